"""Reads parts of a TIFF stack or a .npy file, never the whole."""

import hashlib
from pathlib import Path

import numpy as np

from .errors import CaseError


def read_voxels(path: Path, size: tuple[int, ...], indices: tuple[np.ndarray, ...]) -> np.ndarray:
    """The values at these x, y and z indices, as [z, y, x]."""
    x, y, z = indices
    try:
        if path.suffix.lower() == ".npy":
            stack = np.load(path, mmap_mode="r", allow_pickle=False)
            _check(path, stack.shape, stack.dtype, size)
            return np.asarray(stack.reshape(size[::-1])[np.ix_(z, y, x)])
        return _read_tiff(path, size, indices)
    except CaseError:
        raise
    except Exception as error:  # decoders raise all kinds on a damaged file
        raise CaseError(f"voxels.file: cannot read {path} as a TIFF stack or .npy: {error}") from None


def _read_tiff(path: Path, size: tuple[int, ...], indices: tuple[np.ndarray, ...]) -> np.ndarray:
    import tifffile

    x, y, z = indices
    with tifffile.TiffFile(path) as tiff:
        first = tiff.pages[0]
        if len(tiff.pages) == 1:
            # Thin stacks get saved as one page of several samples, and huge ones without further headers.
            series = tiff.series[0]
            _check(path, series.shape, series.dtype, size)
            whole = tifffile.memmap(path, mode="r") if series.dataoffset else series.asarray()
            return np.asarray(whole.reshape(size[::-1])[np.ix_(z, y, x)])
        _check(path, (len(tiff.pages), *first.shape), first.dtype, size)
        return np.array([tiff.pages[int(k)].asarray().reshape(size[1], size[0])[np.ix_(y, x)] for k in z])


def _check(path: Path, shape: tuple[int, ...], kind: np.dtype, size: tuple[int, ...]) -> None:
    wanted = tuple(size[::-1])
    if shape != wanted and shape != tuple(n for n in wanted if n > 1) and (1, *shape) != wanted:
        raise CaseError(
            f"voxels.file: {path} has the shape {shape}, but the domain needs (nz, ny, nx) = {wanted}; "
            "change domain.size, which is [nx, ny, nz], or the file"
        )
    if kind.kind not in "buif":
        raise CaseError(f"voxels.file: {path} holds values of type {kind}; save it as numbers or booleans")


def fingerprint(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise CaseError(f"voxels.file: cannot read {path}: {error.strerror}") from None
