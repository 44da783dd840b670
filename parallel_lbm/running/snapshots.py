"""Moves an engine's state to and from files, which always cover the whole domain."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..case import CaseError
from ..case.physics_record import START, first_difference, physics_of
from ..kernels.lattice import DIRECTIONS
from ..stepping.block import Block
from ..stepping.schemes import DistributionScheme
from ..storage import checkpoint
from ..storage.checkpoint import Header
from ..storage.directory import RunDirectory
from ..storage.fields import write_fields
from ..storage.hdf5 import Piece
from .engine import Engine


def _images(
    block: Block, planes: slice, data: np.ndarray
) -> Iterator[tuple[np.ndarray, tuple[int, ...], np.ndarray]]:
    """A slab [z, y, x, …] and its mirror images: the signs of x, y and z, the start and the values."""
    domain = block.case.domain
    spans = (*block.ranges[:2], block.ranges[2][planes])
    for axes in domain.reflections:
        start = [domain.size[a] - span.stop if a in axes else span.start for a, span in enumerate(spans)]
        yield (
            np.array([-1 if a in axes else 1 for a in range(3)]),
            tuple(start[::-1]),
            np.flip(data, tuple(2 - a for a in axes)),
        )


def save_fields(engine: Engine, path: Path) -> None:
    block = engine.block

    def pieces() -> Iterator[Piece]:
        for planes, velocity in engine.surveyor.velocities():
            scalars = {
                f"density_{n}": rho
                for n, rho in zip(block.case.fluid.components, block.density[:, planes], strict=True)
            }
            for name, values in (scalars | {"solid": block.solid(planes)}).items():
                yield from (Piece(name, start, image) for _, start, image in _images(block, planes, values))
            for signs, start, image in _images(block, planes, velocity):
                yield Piece("velocity", (*start, 0), image * signs)

    write_fields(engine.team, path, engine.case, engine.step, pieces())


def save_state(engine: Engine, path: Path, physics: dict[str, Any], series: str) -> None:
    engine.check()  # never replace a good checkpoint with a bad one
    block, scheme, count = engine.block, engine.scheme, engine.block.layout.components
    shapes: dict[str, tuple[int, ...]] = {"moments": (block.layout.fields, *engine.case.domain.size[::-1])}
    if isinstance(scheme, DistributionScheme):
        shapes["distributions"] = (count, len(DIRECTIONS), *engine.case.domain.size[::-1])

    def pieces() -> Iterator[Piece]:
        for planes in block.slabs():
            for field, values in enumerate(block.moments[:, planes]):
                for signs, start, image in _images(block, planes, values):
                    yield Piece("moments", (field, *start), image[None] * [*[1] * count, *signs][field])
            if isinstance(scheme, DistributionScheme):
                solid = block.solid(planes)
                for e in DIRECTIONS:
                    for c, values in enumerate(scheme.along(engine.step % 2, e)[:, planes]):
                        for signs, start, image in _images(block, planes, np.where(solid, 0, values)):
                            yield Piece(
                                "distributions",
                                (c, DIRECTIONS.index(tuple(signs * e)), *start),
                                image[None, None],
                            )

    evaporated = engine.team.gather((block.evaporated * len(engine.case.domain.reflections)).tolist())
    header = Header(
        engine.step, engine.case.to_toml(), physics, evaporated, float(engine.surveyor.level[0]), series
    )
    checkpoint.write_checkpoint(engine.team, path, header, shapes, pieces())


def load_state(engine: Engine, path: Path, header: Header) -> None:
    block, scheme, team = engine.block, engine.scheme, engine.team

    def read() -> None:
        with checkpoint.opened(path) as file:
            for planes in block.slabs():
                region = tuple(
                    slice(s.start, s.stop) for s in (block.ranges[2][planes], *block.ranges[1::-1])
                )
                block.moments[:, planes] = file["moments"][(slice(None), *region)]
                if isinstance(scheme, DistributionScheme) and "distributions" in file:
                    for i, e in enumerate(DIRECTIONS):
                        scheme.along(header.step % 2, e)[:, planes] = file["distributions"][
                            (slice(None), i, *region)
                        ]
            if isinstance(scheme, DistributionScheme) and "distributions" not in file:
                scheme.set_to_equilibrium(header.step % 2)

    team.together(read)
    evaporated = np.array(header.evaporated) / len(engine.case.domain.reflections)
    block.evaporated[:] = evaporated[team.rank :: team.size].sum(axis=0)
    engine.surveyor.level[0] = header.level
    engine.jump_to(header.step)


def load_start(engine: Engine, directory: Path) -> None:
    """Take step 0 from another run."""
    team, path = engine.team, RunDirectory(directory).start

    def require_file() -> None:
        if not path.is_file():
            raise CaseError(f"run.start_from: there is no {path}; first run a case there that equilibrates")

    def require_match() -> None:
        before, now = (
            {key: record[key] for key in START} for record in (header.physics, physics_of(engine.case))
        )
        if found := first_difference(before, now):
            raise CaseError(
                f"run.start_from: {path} is of another case: {found}; size, fluid, walls and fills must match"
            )

    team.by_leader(require_file)
    header = checkpoint.verified_header(team, path)
    team.by_leader(require_match)
    load_state(engine, path, header)
