"""The `voxels` shape: a scan, where it lies, and which of its values count."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from .file_shape import FileShape, Size
from .placed_scan import PlacedScan
from .readers import open_raw, open_scan
from .values import Number, PositiveCount, Whole, refuse


def _dtype(name: str) -> str:
    try:
        if np.dtype(name).kind in "buif":
            return name
    except (TypeError, ValueError, SyntaxError):
        pass
    raise ValueError(f'must be a NumPy type of number, such as "uint8", ">u2" or "float32", not {name!r:.60}')


class Voxels(FileShape):
    threshold: Number | None = None
    values: Annotated[tuple[Whole, ...], Field(min_length=1)] | None = None
    offset: tuple[Whole, Whole, Whole] | None = None
    dataset: Annotated[str, Field(min_length=1)] | None = None
    shape: tuple[PositiveCount, PositiveCount, PositiveCount] | None = None
    dtype: Annotated[str, AfterValidator(_dtype)] | None = None

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        if self.values and self.threshold is not None:
            refuse("values", "selects labels, and threshold selects grey values; give one of them")
        if self.dtype and not self.shape:
            refuse("dtype", "describes raw bytes, which need shape = [nx, ny, nz] too")
        if self.dataset and self.shape:
            refuse("dataset", "names an array in a file, and shape describes raw bytes; give one of them")
        return self

    def open(self, size: Size) -> PlacedScan:
        if self.shape:
            scan = open_raw(self.file, self.shape[::-1], np.dtype(self.dtype or "uint8"))
        else:
            scan = open_scan(self.file, self.dataset, None if self.offset else tuple(size[::-1]))
        return PlacedScan(scan, size, self.offset, self.threshold, self.values)
