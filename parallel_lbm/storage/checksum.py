"""A checksum of arrays that comes out the same however they are shared among ranks."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np

from .hdf5 import Piece

WORD = 1 << 64


def checksum(piece: Piece, shape: Sequence[int]) -> int:
    """A sum over the values, each mixed with its place, so that pieces add up in any order."""
    place = np.zeros((), np.uint64)
    for span, n in zip(piece.region, shape, strict=True):
        place = place[..., None] * np.uint64(n) + np.arange(span.start, span.stop, dtype=np.uint64)
    words = np.ascontiguousarray(piece.data, np.float64).view(np.uint64) + place
    words *= np.uint64(0x9E3779B97F4A7C15)
    words ^= words >> np.uint64(32)
    words *= place * np.uint64(2) + np.uint64(1)
    return int(words.sum())


def total(checksums: Iterable[int]) -> int:
    return sum(checksums) % WORD


def digest(header: bytes, values_checksum: int) -> bytes:
    return hashlib.sha256(header + values_checksum.to_bytes(8, "little")).digest()
