"""An engine's fields, as its outputs hold them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..case.geometry import contact_angles, sites_of
from ..case.pressure import bulk_pressure
from ..stepping.block import Block
from ..storage.fields import IN_SPHERE, write_fields
from ..storage.hdf5 import Piece
from .engine import Engine
from .layers import images


def _solids(block: Block, planes: slice) -> np.ndarray:
    """0 in the fluid, 1 in a wall, and `IN_SPHERE`."""
    solid = block.solid(planes).astype(np.uint8)
    if block.case.particles:
        in_wall = (
            contact_angles(block.case, sites_of(block.case, (*block.ranges[:2], block.ranges[2][planes]))) > 0
        )
        solid[~in_wall] *= IN_SPHERE
    return solid


def field_pieces(engine: Engine) -> Iterator[Piece]:
    """This rank's share of every field, as [z, y, x] or [z, y, x, axis]. All ranks' cover the domain once."""
    block, fluid = engine.block, engine.case.fluid
    for planes, velocity in engine.surveyor.velocities():
        density = block.density[:, planes].astype(float)
        scalars = {f"density_{name}": rho for name, rho in zip(fluid.components, density, strict=True)}
        scalars |= {"pressure": bulk_pressure(fluid, density), "solid": _solids(block, planes)}
        for name, values in scalars.items():
            yield from (Piece(name, image.start, image.of(values)) for image in images(block, planes))
        for image in images(block, planes):
            yield Piece("velocity", (*image.start, 0), image.of(velocity) * image.signs)


def save_fields(engine: Engine, path: Path) -> None:
    write_fields(engine.team, path, engine.case, engine.step, field_pieces(engine), ["pressure"])
