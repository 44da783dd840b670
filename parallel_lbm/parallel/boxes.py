"""Blocks of a periodic domain as boxes in space, and the points that lie in or near them."""

from collections.abc import Sequence

import numpy as np


class Boxes:
    def __init__(self, blocks: Sequence[Sequence[range]], size: Sequence[int]) -> None:
        self.size = np.array(size, float)
        bounds = np.array([[(span.start, span.stop) for span in block] for block in blocks], float)
        self.low, self.high = bounds.reshape(-1, 1, 3, 2).transpose(3, 0, 1, 2)  # [box, 1, axis]

    def hold(self, points: np.ndarray) -> np.ndarray:
        """[box, point], for points that are wrapped into the domain."""
        return ((self.low <= points) & (points < self.high)).all(axis=2)

    def reach(self, points: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        """[box, point]: whether an image of the point is within this distance along every axis."""
        offset = abs(points - (self.low + self.high) / 2)
        return (np.minimum(offset, self.size - offset) <= (self.high - self.low) / 2 + distance).all(axis=2)
