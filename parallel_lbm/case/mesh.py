"""The `mesh` shape: what a closed surface of triangles encloses."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .file_shape import FileShape, Size
from .plane_cache import Source
from .readers import Unreadable, read_stl
from .surface import Surface, closed_surface, solid_sites
from .values import Point, Positive

FARTHEST = 1e9  # sites from the origin; beyond it, doubles cannot tell on which side of a facet a centre lies


class Mesh(FileShape):
    scale: Positive = 1.0
    offset: Point = (0.0, 0.0, 0.0)

    def open(self, size: Size) -> Source:
        triangles = read_stl(self.file)
        with np.errstate(over="ignore"):
            low, high = self.scale * np.array([triangles.min((0, 1)), triangles.max((0, 1))]) + self.offset
        spans = ", ".join(f"{axis} = {a:.4g} to {b:.4g}" for axis, a, b in zip("xyz", low, high, strict=True))
        outside = (high < 0).any() or (low > size).any()
        if outside or (high - low).max() < 1 or np.abs([low, high]).max() > FARTHEST:
            raise Unreadable(
                f"spans {spans}, in a domain of {list(size)} sites; "
                "set scale and offset, which put a point p at scale × p + offset"
            )
        return PlacedMesh(self, closed_surface(triangles, self.scale, self.offset))


class PlacedMesh(Source):
    depth = 4

    def __init__(self, mesh: Mesh, surface: Surface) -> None:
        self.files, self.surface = (mesh.file,), surface

    def planes(self, z: np.ndarray, y: np.ndarray, x: np.ndarray) -> Iterator[np.ndarray]:
        for layer in np.split(z, np.flatnonzero(np.diff(z // self.depth)) + 1):
            inside = np.zeros((len(layer), len(y), len(x)), bool)
            for rows, columns in product(_runs(y), _runs(x)):
                indices = (x[columns], y[rows], layer)
                low, high = np.array([(index[0], index[-1] + 1) for index in indices]).T
                box = solid_sites(self.surface, low, high)
                for axis, index in enumerate(reversed(indices)):
                    box = box if len(index) == box.shape[axis] else box.take(index - index[0], axis)
                inside[:, rows, columns] = box
            yield from inside

    def warnings(self) -> list[str]:
        if self.surface.oriented:
            return []
        return [
            "has facets that face the wrong way, so where its bodies overlap is left out; repair its normals"
        ]


def _runs(indices: np.ndarray) -> list[slice]:
    """Splits indices that wrap round a face, so that the sites between them are not worked out."""
    gaps = np.flatnonzero(np.diff(indices) > max(8, (indices[-1] - indices[0]) // 4)) + 1
    return [slice(*ends) for ends in zip([0, *gaps], [*gaps, len(indices)], strict=True)]
