"""A single droplet on a flat wall, as the case describes it."""

from dataclasses import dataclass
from math import acos, degrees

import numpy as np

from ...case import Case
from ...case.regions import Wall
from ...case.shapes import Sphere
from .coverage import NotCovered, only_droplet, require


@dataclass(frozen=True)
class Substrate:
    """The face of a wall that spans the domain."""

    axis: int
    position: int
    outward: int  # +1 or -1: the way to the fluid

    @classmethod
    def of(cls, case: Case, wall: Wall) -> "Substrate | None":
        """The face that looks toward the larger part of the domain."""
        if not wall.box or wall.outside or wall.within:
            return None
        size = case.domain.size
        layers = [
            np.ceil(np.subtract(limits or (0, n), 0.5)).clip(0, n).astype(int).tolist()
            for (_, limits), n in zip(wall.box, size, strict=True)
        ]
        limited = [axis for axis in range(3) if layers[axis] != [0, size[axis]]]
        if len(limited) != 1 or (case.domain.axisymmetric and limited != [1]):
            return None
        [axis] = limited
        low, high = layers[axis]
        return cls(axis, high, 1) if low <= size[axis] - high else cls(axis, low, -1)

    def height(self, point: np.ndarray) -> float:
        return float(self.outward * (point[self.axis] - self.position))

    def foot(self, point: np.ndarray) -> np.ndarray:
        return np.where(np.arange(3) == self.axis, self.position, point)


def centre_of(case: Case, sphere: Sphere) -> np.ndarray:
    return np.array(sphere.center or np.divide(case.domain.size, 2))


def substrate_under_droplet(case: Case) -> Substrate:
    """Later walls may be patches in the first, which change only its contact angle."""
    droplet = only_droplet(case)
    if not (substrate := Substrate.of(case, case.wall[0])):
        raise NotCovered("the theory needs a flat wall that spans the domain, or none")
    for patch in case.wall[1:]:
        limits = [
            list(box)[substrate.axis][1]
            for box in (patch.within, None if patch.outside else patch.box)
            if box
        ]
        require(
            any(
                span and max(substrate.outward * (x - substrate.position) for x in span) < 0.5
                for span in limits
            ),
            "the theory needs one flat wall, with nothing on it but the droplet",
        )
    require(
        abs(substrate.height(centre_of(case, droplet))) < droplet.radius, "the droplet is not on the wall"
    )
    return substrate


def filled_angle(case: Case, substrate: Substrate) -> float:
    """In degrees, of the cap that the fill makes."""
    droplet = only_droplet(case)
    return degrees(acos(-substrate.height(centre_of(case, droplet)) / droplet.radius))
