"""What a case puts on each piece of some rows."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from ..geometry import held_density
from ..regions import Angle
from ..schema import Case
from ..shapes import Sites
from .runs import Pieces, runs_of


class Contents:
    """Arrays are [piece], or [component, piece]."""

    def __init__(self, case: Case, pieces: Pieces, runs: dict[str, np.ndarray]) -> None:
        self.case, self.pieces, self.faults = case, pieces, []
        self.members = {key: pieces.within(found) for key, found in runs.items()}
        self.angles = np.zeros((3, len(pieces)))
        for n, wall in enumerate(case.wall):
            self.angles[:, self.members[f"wall.{n}"]] = [[wall.angle(kind)] for kind in get_args(Angle)]
        self.solid = self.angles[0] > 0
        for key, inside in self.members.items():
            self.members[key] = inside if key.startswith("wall") else inside[~self.solid[inside]]

        names = case.fluid.components
        self.density = np.array([case.fluid.density[name] * ~self.solid for name in names])
        for n, fill in enumerate(case.fill):
            for name, value in fill.density.items():
                self.density[names.index(name)][self.members[f"fill.{n}"]] = value

        self.held, self.reservoir = self.density.copy(), np.full(len(pieces), -1)  # the last that acts
        for n, reservoir in enumerate(case.evaporation):
            self.reservoir[self.members[f"evaporation.{n}"]] = n
            if (lowest := self._hold(n, self.held).min(initial=0)) < -1e-12:
                self.faults.append(
                    f"evaporation.{n}.density: exceeds a site's initial total by {-lowest:.4g}, which would "
                    f"make {reservoir.balance!r} negative; lower it, or write balance = false"
                )

    def _hold(self, n: int, state: np.ndarray) -> np.ndarray:
        inside = self.members[f"evaporation.{n}"]
        state[:, inside] = held = held_density(self.case, self.case.evaporation[n], state.take(inside, 1))
        return held

    def to_be_mirrored(self) -> dict[str, np.ndarray]:
        # Reservoirs are known by what they make of a probe, since unlike regions may mirror each other.
        probe = np.sqrt(np.arange(len(self.density)) + np.pi)[:, None].repeat(len(self.pieces), axis=1)
        for n in range(len(self.case.evaporation)):
            self._hold(n, probe)
        return {"walls": self.angles, "fills": self.density, "reservoirs": probe}


def contents_of(case: Case, copies: Sequence[Sites]) -> list[Contents]:
    """Of sets of sites with one shape, all cut into the same pieces so that they can be compared."""
    runs = [{key: runs_of(region, sites) for key, region in case.regions()} for sites in copies]
    pieces = Pieces.of(copies[0], (found for copy in runs for found in copy.values()))
    return [Contents(case, pieces, copy) for copy in runs]
