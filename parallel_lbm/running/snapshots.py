"""Moves an engine's state to and from files, which always cover the whole domain."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..case import CaseError
from ..case.physics_record import START, first_difference, physics_of
from ..storage.checkpoint import Checkpoint, DamagedError, Header, write_checkpoint
from ..storage.directory import RunDirectory
from ..storage.hdf5 import Piece
from .engine import Engine
from .layers import images, state_layers
from .origin import start_record


def save_state(
    engine: Engine, path: Path, physics: dict[str, Any], series: str, origin: dict[str, Any]
) -> None:
    engine.check()  # never replace a good checkpoint with a bad one
    block, case, layers = engine.block, engine.case, list(state_layers(engine, engine.step))
    shapes = {
        layer.dataset: (*(i + 1 for i in layer.place), *case.domain.size[::-1])
        for layer in sorted(layers, key=lambda layer: layer.place)  # the last place gives the shape
    }

    def pieces() -> Iterator[Piece]:
        for layer in layers:
            for planes in block.slabs():
                values = layer.values[planes] * layer.share
                if layer.fluid_only:
                    values = np.where(block.solid(planes), 0, values)
                for image in images(block, planes):
                    place = layer.mirrored_place(image.signs) if layer.mirrored_place else layer.place
                    data = image.of(values) * (1 if layer.axis is None else image.signs[layer.axis])
                    yield Piece(layer.dataset, (*place, *image.start), data[(None,) * len(place)])

    evaporated = engine.team.gather((block.evaporated * len(case.domain.reflections)).tolist())
    level = float(engine.surveyor.level[0])
    features = {feature.name: feature.saved() for feature in engine.features}
    header = Header(engine.step, case.to_toml(), physics, evaporated, level, series, origin, features)
    write_checkpoint(engine.team, path, header, shapes, pieces())


def load_state(engine: Engine, saved: Checkpoint) -> int:
    """Each rank reads its block, and its mirror images to verify them. Returns the values' checksum."""
    block, scheme, team, header = engine.block, engine.scheme, engine.team, saved.header
    x, y, z = block.ranges
    with saved.suspected():
        layers = team.together(lambda: list(state_layers(engine, header.step)))
    targets = {
        (layer.dataset, (*layer.place, z[planes].start, y.start, x.start)): (
            layer.values[planes],
            layer.share,
        )
        for layer in layers
        for planes in block.slabs()
    }

    def take(piece: Piece) -> None:
        if (piece.name, piece.start) in targets:
            target, share = targets[piece.name, piece.start]
            target[:] = piece.data.reshape(target.shape) / share

    checksum = saved.read([image.region for planes in block.slabs() for image in images(block, planes)], take)
    if "distributions" not in saved.shapes:
        team.together(lambda: scheme.set_to_equilibrium(header.step % 2))
    evaporated = np.array(header.evaporated[team.rank :: team.size]).reshape(-1, len(block.evaporated))
    block.evaporated[:] = (evaporated / len(engine.case.domain.reflections)).sum(axis=0)
    engine.surveyor.level[0] = header.level
    engine.jump_to(header.step)
    for feature in engine.features:
        feature.restore(header.features.get(feature.name))
    return checksum


def load_start(engine: Engine, directory: Path) -> dict[str, str]:
    """Take step 0 from another run. Returns a record by which that start can be known again."""
    team, path = engine.team, RunDirectory(directory).start

    def require_file() -> None:
        if not path.is_file():
            raise CaseError(f"run.start_from: there is no {path}; first run a case there that equilibrates")

    def require_match() -> None:
        before, now = (
            {key: record[key] for key in START} for record in (saved.header.physics, physics_of(engine.case))
        )
        if found := first_difference(before, now):
            raise CaseError(
                f"run.start_from: {path} is of another case: {found}; size, fluid, walls and fills must match"
            )

    team.by_leader(require_file)
    try:
        saved = Checkpoint(team, path)
        with saved.suspected():
            team.by_leader(require_match)
        return start_record(saved, load_state(engine, saved))
    except DamagedError as error:
        error.add_note(
            "Put a good copy in its place, or equilibrate again in a new directory and name that in "
            "run.start_from."
        )
        raise
