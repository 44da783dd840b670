"""Many copies between strided views in one call. NumPy takes longer to set each one up than to make it."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .routines import routine

DIMENSIONS = 4


class Copy(NamedTuple):
    """Between views of one shape and type, which do not overlap."""

    target: np.ndarray
    source: np.ndarray
    sign: int = 1


def copy_all(targets: np.ndarray, sources: np.ndarray, table: np.ndarray) -> None:
    """`table` is [copy, start and then each dimension, (sign or count, in the target, in the source)]."""
    for n in range(table.shape[0]):
        sign, count = table[n, 0, 0], table[n, 4, 0]
        target_step, source_step = table[n, 4, 1], table[n, 4, 2]
        for i in range(table[n, 1, 0]):
            for j in range(table[n, 2, 0]):
                for k in range(table[n, 3, 0]):
                    to = table[n, 0, 1] + i * table[n, 1, 1] + j * table[n, 2, 1] + k * table[n, 3, 1]
                    at = table[n, 0, 2] + i * table[n, 1, 2] + j * table[n, 2, 2] + k * table[n, 3, 2]
                    # Unsigned indices are not tested for a count from the end, so this loop is vectorised.
                    if sign == target_step == source_step == 1:
                        for x in range(count):
                            targets[np.uintp(to + x)] = sources[np.uintp(at + x)]
                    else:
                        for x in range(count):
                            value = sources[np.uintp(at + x * source_step)]
                            targets[np.uintp(to + x * target_step)] = value if sign > 0 else -value


@cache
def _compiled(_dtype: np.dtype) -> Callable[..., None]:
    return routine(copy_all)


def calls_for(copies: Sequence[Copy]) -> list[Callable[[], None]]:
    """They make the copies in this order. Those in a row between the same two arrays share a call."""
    calls: list[Callable[[], None]] = []
    for _, group in groupby(copies, lambda copy: (id(_owner(copy.target)), id(_owner(copy.source)))):
        alike = list(group)
        targets, sources = (_owner(view).reshape(-1) for view in alike[0][:2])
        table = np.array([_row(copy) for copy in alike], np.int64)
        calls.append(partial(_compiled(targets.dtype), targets, sources, table))
    return calls


def _owner(view: np.ndarray) -> np.ndarray:
    return _owner(view.base) if isinstance(view.base, np.ndarray) else view


def _row(copy: Copy) -> list[list[int]]:
    """Dimensions without gaps between them are joined, so that the innermost loop is long."""
    views, item = copy[:2], copy.target.itemsize
    loops: list[list[int]] = []
    for count, *strides in zip(copy.target.shape, *(view.strides for view in views), strict=True):
        steps = [stride // item for stride in strides]
        if loops and loops[-1][1:] == [count * step for step in steps]:
            loops[-1] = [loops[-1][0] * count, *steps]
        elif count != 1:
            loops.append([count, *steps])
    starts = [(view.ctypes.data - _owner(view).ctypes.data) // item for view in views]
    return [[copy.sign, *starts], *[[1, 0, 0]] * (DIMENSIONS - len(loops)), *loops]
