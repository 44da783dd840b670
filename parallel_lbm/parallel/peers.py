"""Messages between ranks that share things which move, so that who needs what keeps changing."""

from collections.abc import Mapping, Sequence

import numpy as np

from .team import Team, mpi

SWAP, SUM = 101, 102  # tags


def swapped(team: Team, outgoing: Mapping[int, np.ndarray]) -> list[np.ndarray]:
    """Send an array of any length to each of these ranks, which all do the same, and return theirs."""
    sends = [team.communicator.isend(array, rank, SWAP) for rank, array in outgoing.items()]
    received = [team.communicator.recv(source=rank, tag=SWAP) for rank in outgoing]
    for send in sends:
        send.wait()
    return received


def dealt(team: Team, outgoing: Sequence[np.ndarray]) -> np.ndarray:
    """Collective. Send rows to every rank, and return those that came."""
    return np.concatenate(outgoing if team.size == 1 else team.communicator.alltoall(outgoing))


def add_shared(team: Team, shared: Mapping[int, np.ndarray], tables: Sequence[np.ndarray]) -> None:
    """Add to the rows of integer tables what other ranks have in theirs.

    `shared` has, by rank, the numbers of the rows that it holds too, in an order that both agree on.
    """
    requests, messages = [], []
    for rank, rows in shared.items():
        outgoing = np.concatenate([table[rows] for table in tables], axis=1)
        incoming = np.empty_like(outgoing)
        requests += [
            team.communicator.Irecv(incoming, rank, SUM),
            team.communicator.Isend(outgoing, rank, SUM),
        ]
        messages.append((rows, incoming, outgoing))
    mpi().Request.Waitall(requests)
    for rows, incoming, _ in messages:
        first = 0
        for table in tables:
            table[rows] += incoming[:, first : first + table.shape[1]]
            first += table.shape[1]


def largest(team: Team, value: float) -> float:
    """Collective, and quick enough for every few steps."""
    if team.size == 1:
        return value
    values = np.array([value], float)
    team.communicator.Allreduce(mpi().IN_PLACE, values, mpi().MAX)
    return float(values[0])
