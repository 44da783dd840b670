"""Deals the rows of a table out in the order of their ids, so that each rank can write one piece of it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .team import Team

Columns = dict[str, np.ndarray]


class Share(NamedTuple):
    """Consecutive rows of a table. Those of the next rank follow."""

    columns: Columns
    first: int
    total: int


def joined(parts: list[Columns]) -> Columns:
    """In the order of the column `id`."""
    order = np.argsort(np.concatenate([part["id"] for part in parts]))
    return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


def even_share(team: Team, own: Columns) -> Share:
    """Collective. The ids of all ranks together count from 0, and each rank's rise."""
    total = sum(team.gather(len(own["id"])))
    firsts = [total * rank // team.size for rank in range(team.size + 1)]
    parts = [
        {name: column[start:stop] for name, column in own.items()} if start < stop else None
        for start, stop in pairwise(np.searchsorted(own["id"], firsts))
    ]
    received = parts if team.size == 1 else team.communicator.alltoall(parts)
    nothing = {name: column[:0] for name, column in own.items()}
    return Share(joined([nothing, *filter(None, received)]), firsts[team.rank], total)
