"""Messages that are set up once and exchanged every step."""

import atexit
from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple
from weakref import WeakSet

import numpy as np

from .team import mpi
from .topology import Topology


class Message(NamedTuple):
    buffer: np.ndarray  # contiguous
    rank: int  # at the other end
    tag: int  # tells apart those between the same two ranks, which MPI may start in any order


class Messages:
    def __init__(self, topology: Topology, incoming: Sequence[Message], outgoing: Sequence[Message]) -> None:
        self.requests: list[Any] = []
        self.start = partial(mpi().Prequest.Startall, self.requests)
        self.wait = partial(topology.team.wait, self.requests)
        _unfreed().add(self)
        self.requests += (topology.cartesian.Recv_init(*message) for message in incoming)
        self.requests += (topology.cartesian.Send_init(*message) for message in outgoing)

    def __call__(self) -> None:
        self.start()
        self.wait()

    def free(self) -> None:
        while self.requests:
            self.requests.pop().Free()

    __del__ = free


@cache
def _unfreed() -> WeakSet[Messages]:
    """MPICH prints a line for each request that is left when it ends."""
    unfreed: WeakSet[Messages] = WeakSet()

    def free_all(*_: Any) -> None:
        for messages in list(unfreed):
            messages.free()

    # A script may end MPI itself, which first deletes this attribute. mpi4py ends it after Python.
    mpi().COMM_SELF.Set_attr(mpi().Comm.Create_keyval(delete_fn=free_all), None)
    atexit.register(free_all)
    return unfreed
