"""Halo exchange on a Cartesian communicator, axis by axis so that edges come along."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .decomposition import Decomposition
from .team import Team, mpi


class Layer(NamedTuple):
    """Views that belong to one piece of the halo on one side of a block."""

    halo: np.ndarray
    outgoing: np.ndarray  # from the block's other side: what the same piece of that neighbour's halo needs
    image: np.ndarray  # what a mirror on this side shows
    signs: np.ndarray | float = 1.0  # of that image


class Topology:
    def __init__(self, team: Team, decomposition: Decomposition) -> None:
        self.team, self.decomposition = team, decomposition
        if team.size > 1:
            periodic = [axis not in decomposition.closed for axis in range(3)]
            self.cartesian = team.communicator.Create_cart(decomposition.grid, periodic, reorder=False)

    def __del__(self) -> None:
        # MPI libraries have room for only a few thousand communicators.
        if hasattr(self, "cartesian") and not mpi().Is_finalized():
            self.cartesian.Free()

    def neighbours(self, axis: int) -> tuple[int | None, ...]:
        """The ranks on the low and the high side; None at a mirror."""
        if self.team.size == 1:
            return (None, None) if axis in self.decomposition.closed else (0, 0)
        return tuple(None if rank == mpi().PROC_NULL else rank for rank in self.cartesian.Shift(axis, 1))


class Exchange:
    """A fixed list of copies and messages. Buffers are allocated once, and only for views with gaps."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.actions: list[Callable[[], Any]] = []
        self.bytes_sent = 0

    def __call__(self) -> None:
        for action in self.actions:
            action()

    def add_axis(self, axis: int, sides: Sequence[Sequence[Layer]]) -> None:
        """`sides` lists the layers of the low and of the high halo, innermost first."""
        neighbours = self.topology.neighbours(axis)
        alone = self.topology.decomposition.grid[axis] == 1
        # Inner layers go first, because in a block one site thick the outer ones copy them.
        for layers in zip(*sides, strict=True):
            for neighbour, layer in zip(neighbours, layers, strict=True):
                if neighbour is None:
                    self.actions.append(partial(np.multiply, layer.image, layer.signs, layer.halo))
                elif alone:
                    self.actions.append(partial(np.copyto, layer.halo, layer.outgoing))
        if not alone:
            self._add_messages(neighbours, sides)

    def _add_messages(self, neighbours: Sequence[int | None], sides: Sequence[Sequence[Layer]]) -> None:
        cartesian = self.topology.cartesian
        messages: list[Callable[[], Any]] = []
        unpack: list[Callable[[], Any]] = []
        for side, layers in enumerate(sides):
            if (source := neighbours[side]) is not None:
                for buffer, pairs in _buffers([layer.halo for layer in layers]):
                    messages.append(partial(cartesian.Irecv, buffer, source, side))
                    unpack += [partial(np.copyto, view, part) for view, part in pairs]
            if (destination := neighbours[1 - side]) is not None:
                for buffer, pairs in _buffers([layer.outgoing for layer in layers]):
                    self.actions += [partial(np.copyto, part, view) for view, part in pairs]
                    messages.append(partial(cartesian.Isend, buffer, destination, side))
                    self.bytes_sent += buffer.nbytes
        wait_for = mpi().Request.Waitall
        self.actions += [lambda: wait_for([post() for post in messages]), *unpack]


def _buffers(views: list[np.ndarray]) -> list[tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]]:
    """The messages that carry these views, each with the (view, part of the message) pairs to copy."""
    if all(view.flags.c_contiguous for view in views):
        return [(view, []) for view in views]
    buffer = np.empty(sum(view.size for view in views), views[0].dtype)
    parts = np.split(buffer, np.cumsum([view.size for view in views])[:-1])
    return [(buffer, [(view, part.reshape(view.shape)) for view, part in zip(views, parts, strict=True)])]
