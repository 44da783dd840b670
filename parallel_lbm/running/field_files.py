"""An engine's fields, as its outputs hold them."""

from collections.abc import Iterator
from pathlib import Path

from ..storage.fields import write_fields
from ..storage.hdf5 import Piece
from .engine import Engine
from .layers import images


def save_fields(engine: Engine, path: Path) -> None:
    block = engine.block
    names = block.case.fluid.components
    scalars = {f"density_{name}": rho for name, rho in zip(names, block.density, strict=True)}

    def pieces() -> Iterator[Piece]:
        for planes, velocity in engine.surveyor.velocities():
            slab = {name: values[planes] for name, values in scalars.items()} | {"solid": block.solid(planes)}
            for name, values in slab.items():
                yield from (Piece(name, image.start, image.of(values)) for image in images(block, planes))
            for image in images(block, planes):
                yield Piece("velocity", (*image.start, 0), image.of(velocity) * image.signs)

    write_fields(engine.team, path, engine.case, engine.step, pieces(), scalars)
