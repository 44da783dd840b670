"""Regions of the lattice. A site belongs to one when its centre does."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from .values import AXES, Axis, FileBesideCase, Flag, Number, Point, Positive, Table, refuse
from .voxels import read_voxels


@dataclass(frozen=True)
class Sites:
    """The sites at every combination of these indices, in a domain of this size. Both are x, y, z."""

    indices: tuple[np.ndarray, ...]
    size: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(index) for index in reversed(self.indices))

    def centres(self, axis: int) -> np.ndarray:
        """Shaped to broadcast to [z, y, x]."""
        return (self.indices[axis] + 0.5).reshape([-1 if a == axis else 1 for a in (2, 1, 0)])

    def within(self, radius: float, center: Point | None, axes: list[int]) -> np.ndarray:
        point = center or [n / 2 for n in self.size]
        with np.errstate(over="ignore"):
            return sum((self.centres(axis) - point[axis]) ** 2 for axis in axes) < np.square(radius)

    def mirrored(self, axes: tuple[int, ...]) -> "Sites":
        images = (self.size[a] - 1 - index if a in axes else index for a, index in enumerate(self.indices))
        return Sites(tuple(images), self.size)


class Sphere(Table):
    center: Point | None = None
    radius: Positive

    def contains(self, sites: Sites) -> np.ndarray:
        return sites.within(self.radius, self.center, [0, 1, 2])


class Cylinder(Table):
    axis: Axis
    center: Point | None = None
    radius: Positive

    def contains(self, sites: Sites) -> np.ndarray:
        return sites.within(self.radius, self.center, [a for a in range(3) if AXES[a] != self.axis])


class Box(Table):
    x: tuple[Number, Number] | None = None
    y: tuple[Number, Number] | None = None
    z: tuple[Number, Number] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name, limits in self:
            if limits and limits[0] >= limits[1]:
                refuse(name, f"{list(limits)} holds no sites; write [low, high], with low below high")
        return self

    def contains(self, sites: Sites) -> np.ndarray:
        inside = np.ones((1, 1, 1), bool)
        for axis, (_, limits) in enumerate(self):
            if limits:
                inside = inside & (limits[0] <= sites.centres(axis)) & (sites.centres(axis) < limits[1])
        return inside


class Voxels(Table):
    file: FileBesideCase
    threshold: Number | None = None

    def contains(self, sites: Sites) -> np.ndarray:
        values = read_voxels(self.file, sites.size, sites.indices)
        return values != 0 if self.threshold is None else values >= np.float64(self.threshold)


SHAPES = ("sphere", "box", "cylinder", "voxels")


class Region(Table):
    sphere: Sphere | None = None
    box: Box | None = None
    cylinder: Cylinder | None = None
    voxels: Voxels | None = None
    outside: Flag = False
    within: Box | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = [name for name in SHAPES if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(
                f"give exactly one of {', '.join(SHAPES)}; found {' and '.join(given) or 'none'}"
            )
        return self

    @property
    def shape(self) -> Sphere | Box | Cylinder | Voxels:
        return next(getattr(self, name) for name in SHAPES if getattr(self, name) is not None)

    def warnings(self, size: tuple[int, ...]) -> list[str]:
        """What looks wrong with the shape's file, in a domain of this size. For one rank to ask, once."""
        return []

    def contains(self, sites: Sites) -> np.ndarray:
        inside = self.shape.contains(sites) ^ self.outside
        if self.within is not None:
            inside = inside & self.within.contains(sites)
        return np.broadcast_to(inside, sites.shape)
