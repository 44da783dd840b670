"""What a kernel knows at compile time, and the arrays that it is given at run time."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from .lattice import DIRECTIONS, LINKS, REST, Direction, Stencil
from .physics import Model

HALO = 2  # a step needs the collisions of the neighbours, and they need their own neighbours' ψ


def link_flag(e: Direction) -> int:
    """The bit of a site's flags that says that its link `e` leads into a wall."""
    return 1 << DIRECTIONS.index(e)


SOLID = link_flag(REST)
ANY_LINK = sum(map(link_flag, LINKS))


class Work(IntEnum):
    """The parts of a step. Each has its own runs of sites in a row, and skips the rest."""

    PSI = 0
    COLLIDE = 1
    GATHER = 2


@dataclass(frozen=True)
class Layout:
    """Fields are stored [z, y, field, x], so that all that a row of sites needs lies together."""

    model: Model
    lanes: int
    width: int  # sites in a row, rounded up to whole vectors
    reach: tuple[int, int, int]  # how far a link leads: 0 along a y or z of size 1, which needs no halo
    walls: bool
    wetting: bool
    axisymmetric: bool
    particles: bool = False
    wetting_particles: bool = False  # whether any has a contact angle other than 90°

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float32 if self.model.single else np.float64)

    @property
    def stencil(self) -> Stencil:
        return self.model.stencil

    @property
    def components(self) -> int:
        return len(self.model.tau)

    @property
    def fields(self) -> int:
        """The densities, and then the total momentum."""
        return self.components + 3

    @property
    def live_fields(self) -> list[int]:
        """All but the momentum along a still axis, which stays 0."""
        return [n for n in range(self.fields) if n - self.components != self.stencil.still]

    @property
    def pitch(self) -> int:
        """From one field's row to the next."""
        return self.width + max(self.lanes, 2 * HALO)


class Arrays(NamedTuple):
    """One rank's block: NumPy arrays outside a kernel, and pointers to their first items inside."""

    moments: Any  # [z, y, field, x], with halo
    psi: Any  # [3 planes, y, component, x]: scratch, refilled just ahead of its use
    flags: Any  # [z, y, x], with halo: SOLID and link_flag
    wall_rows: Any  # [z, y], with halo: whether the row has a flag set
    slopes: Any  # [z, y, x], with halo: see wetting.py
    normals: Any  # [z, y, axis, x], with halo: into the wall, of any length
    affinity: Any  # [z, y, axis, x], with halo: Σ s w e / EDGE over the links into particles
    impacts: Any  # [z, y, vector, field, lane], with halo: see impacts.py
    curvatures: Any  # [x], with halo: 1 / r, see axisymmetry.py
    rings: Any  # [x], with halo: 2π r
    runs: Any  # [run, (start, stop)]: sites of a row that are computed, from the start of a vector
    first_run: Any  # [z, y, Work], with halo: these runs end where the next ones begin
    patches: Any  # [patch, (start, stop, rule, lanes, counted lanes)]: like vectors that a reservoir resets
    first_patch: Any  # [z, y], with halo: a row's patches end where the next row's begin
    rules: Any  # [rule, (kept, given, balance), component]: see physics.reservoir
    x_halo: Any  # [4, (target, source, sign of the x momentum)]: copies within a row
    x_copies: Any  # how many of those apply: none where x is split between ranks
    tremor: Any  # [1]: added to each part of gravity that is not 0, in single precision
    evaporated: Any  # [component]
    nx: Any
    ny: Any
    nz: Any
