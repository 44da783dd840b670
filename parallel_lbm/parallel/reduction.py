"""Sums and extremes over the ranks, without bringing every rank's part to every rank."""

from collections.abc import Callable

import numpy as np

from .team import Team


def reduced(
    team: Team, own: np.ndarray, combine: Callable[[np.ndarray, np.ndarray], np.ndarray] = np.add
) -> np.ndarray:
    """Collective. Every rank's array combined into one. A rank receives at most log2(ranks) + 1 arrays.

    mpi4py's `allreduce` combines along a tree that only the number of ranks decides, and broadcasts the
    result, so its bits are the same on every rank and after a restart on other nodes. MPI's own
    `Allreduce` promises neither for floats.
    """
    return own if team.size == 1 else team.communicator.allreduce(own, op=combine)
