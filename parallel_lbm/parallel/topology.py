"""Which ranks hold the halos of a block, and the messages that are under way to and from them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .decomposition import Decomposition
from .team import Team, mpi
from .waiting import sleep_until, spin_until


class Topology:
    def __init__(self, team: Team, decomposition: Decomposition) -> None:
        self.team, self.decomposition = team, decomposition
        self._under_way: list[Any] = []
        self.node = team.node  # collective, so it is asked for before anything that one rank does alone
        if team.size > 1:
            periodic = [axis not in decomposition.closed for axis in range(3)]
            self.cartesian = team.communicator.Create_cart(decomposition.grid, periodic, reorder=False)

    def __del__(self) -> None:
        # MPI libraries have room for only a few thousand communicators.
        if hasattr(self, "cartesian") and not mpi().Is_finalized():
            self.cartesian.Free()

    def neighbours(self, axis: int) -> tuple[int | None, ...]:
        """The ranks on the low and the high side, along an axis that is split; None at a mirror."""
        return tuple(None if rank == mpi().PROC_NULL else rank for rank in self.cartesian.Shift(axis, 1))

    def send(self, message: np.ndarray, rank: int, tag: int) -> Any:
        """Returns MPI's request. Messages with one tag keep their order."""
        self._under_way.append(request := self.cartesian.Isend(message, rank, tag))
        return request

    def receive(self, room: np.ndarray, rank: int, tag: int) -> Any:
        self._under_way.append(request := self.cartesian.Irecv(room, rank, tag))
        return request

    def progress(self) -> None:
        """MPI moves a long message on only while it is called."""
        if self._under_way and mpi().Request.Testall(self._under_way):
            self._under_way.clear()

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        """For what is no message. The rank that is waited for may itself wait for one of this rank's."""

        def poll() -> bool:
            self.progress()
            return is_done()

        if not is_done():
            (sleep_until if self.node.is_crowded else spin_until)(poll)
