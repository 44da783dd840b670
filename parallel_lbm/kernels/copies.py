"""Many short copies in one call. NumPy takes longer to set each one up than to make it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .compiler import compiled_for_type
from .vector import Index, Pointer, Target, branch, loop


class Lines(NamedTuple):
    """Evenly spaced values in a flat array."""

    array: np.ndarray
    starts: np.ndarray
    step: int = 1


def copy_lines(
    targets: Pointer,
    sources: Pointer,
    table: Pointer,
    lines: Index,
    length: Index,
    steps: tuple[Index, Index],
) -> None:
    """`table` is [line, (its start in the target, in the source, sign)]."""
    target_step, source_step = steps
    has_vectors = target_step.equals(1) & source_step.equals(1) & (length >= Target.lanes)
    for n in loop(0, lines):
        to, at, sign = (table.integer(3 * n + item) for item in range(3))
        target, source = targets + to, sources + at
        for by_vectors in branch(has_vectors & (sign >= 0)):
            if by_vectors:
                last = length - Target.lanes  # that vector may overlap the one before it
                for x in loop(0, last, Target.lanes):
                    target[x] = source[x]
                target[last] = source[last]
            else:
                for x in loop(0, length):
                    value = source.broadcast(x * source_step)
                    target.set_item(x * target_step, (sign < 0).where(-value, value))


def copying(target: Lines, source: Lines, length: int, signs: np.ndarray | int = 1) -> Callable[[], None]:
    """A call that copies lines of this length. No target may overlap a source."""
    table = np.column_stack(np.broadcast_arrays(target.starts, source.starts, signs)).astype(np.int64)
    arguments = target.array, source.array, table, len(table), length, (target.step, source.step)
    return compiled_for_type(copy_lines, target.array.dtype, *arguments).bind(*arguments)
