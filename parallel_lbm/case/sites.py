"""The sites that a shape is asked about."""

from dataclasses import dataclass

import numpy as np

from .values import Point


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
