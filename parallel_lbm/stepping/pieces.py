"""How the part of a halo that one rank sends to another is cut into pieces, and when each leaves."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..parallel.decomposition import Decomposition
from .halos import Halo, Routes

# A burst would fill the network's queues with what is needed last. So it gets short messages, evenly spread.
SHORT, MOST_PARTS = 60_000, 8  # bytes, and parts of what is ready and due at the same times
LEAD = 0.125  # the share of a step by which each leaves before it is due, if it is ready by then

MEMORY_ORDER = [2, 1, 0, 3]  # of a line's (x, y, z, field), and back


class HaloPiece(NamedTuple):
    ready: int
    due: int
    nbytes: int
    sources: np.ndarray  # its lines, in the sender's block
    targets: np.ndarray  # in the receiver's halo, which may need a line in several places
    numbers: np.ndarray  # for each target, which of the lines it takes
    signs: np.ndarray


def pieces(
    halo: Halo, decomposition: Decomposition, sender: int, receiver: int, needed: Routes, short: bool
) -> Iterator[HaloPiece]:
    """Of what is `needed` by the receiver. Both ranks work out the same, in the order of sending."""
    routes = needed.from_rank(sender)
    sources, numbers = np.unique(routes.sources[:, MEMORY_ORDER], axis=0, return_inverse=True)
    sources, numbers = sources[:, MEMORY_ORDER], numbers.ravel()
    due = np.full(len(sources), halo.end)
    np.minimum.at(due, numbers, halo.due(decomposition.shape(receiver), routes.targets))
    ready = halo.ready(decomposition.shape(sender), sources)
    line_bytes = halo.length * halo.stored.array.itemsize
    for times in sorted(set(zip(ready.tolist(), due.tolist(), strict=True))):
        group = np.flatnonzero((ready == times[0]) & (due == times[1]))
        parts = min(-(-len(group) * line_bytes // SHORT), MOST_PARTS, len(group)) if short else 1
        for lines in np.array_split(group, parts):
            taken = np.isin(numbers, lines)
            unpacking = routes.targets[taken], np.searchsorted(lines, numbers[taken]), routes.signs[taken]
            yield HaloPiece(*times, len(lines) * line_bytes, sources[lines], *unpacking)


def departures(in_order: Sequence[HaloPiece], end: int) -> Iterator[int]:
    """When to send these over the network, in a step of so many stretches."""
    total, time = sum(piece.nbytes for piece in in_order), 0.0
    for piece in in_order:
        time = max(min(time, piece.due - LEAD * end), piece.ready)
        yield int(time)
        time += end * piece.nbytes / total
