"""Fills a halo, in pieces that may travel while a step is computed."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from ..kernels.copies import Lines, copying
from ..parallel.shared_memory import shared_with
from ..parallel.topology import Topology
from . import channels
from .channels import Peer, Receiver, Sender, Sizes
from .halos import Halo
from .pieces import HaloPiece, departures, pieces
from .stopwatch import Activity, Stopwatch

Call = Callable[[], Any]
Task = tuple[int, list[Call]]  # with its time


class Tag(IntEnum):
    """Tells apart the messages of exchanges that may be under way together. Ghost cells have 0 to 5."""

    AT_ONCE = 6
    MOMENTS = 7
    DISTRIBUTIONS = 8


class Timetable:
    """Calls in the order of their times."""

    def __init__(self, tasks: list[Task], end: int) -> None:
        self._calls = [call for _, calls in sorted(tasks, key=itemgetter(0)) for call in calls]
        counts = np.bincount([time for time, calls in tasks for _ in calls], minlength=end + 1)
        self._before = [0, *counts.cumsum().tolist()]

    def between(self, first: int, last: int) -> list[Call]:
        return self._calls[self._before[first] : self._before[last + 1]]


class Exchange:
    """A call does it all. Or `start` is followed by `advance` to later and later times, and by `finish`."""

    def __init__(
        self, halo: Halo, topology: Topology, stopwatch: Stopwatch, tag: Tag, every_step: bool = False
    ) -> None:
        """For `every_step`, it shares memory within a node and compresses beyond it. That is collective."""
        self.halo, self.topology, self._switch = halo, topology, stopwatch.switch
        self._packing, self._waiting = (
            partial(self._switch, to) for to in (Activity.PACKING, Activity.WAITING)
        )
        routes, team = halo.routes(topology.decomposition, topology.team.rank), topology.team
        peers = [Peer(topology, rank, tag) for rank in sorted(set(routes.ranks.tolist()) - {team.rank})]
        self._own, self.is_local, self.is_empty = (
            routes.from_rank(team.rank),
            not peers,
            not len(routes.ranks),
        )
        self._remote = {peer.rank for peer in peers if every_step and peer.rank not in topology.node.members}
        self._outgoing: list[tuple[HaloPiece, Sender]] = []
        self._incoming: list[tuple[HaloPiece, Receiver]] = []
        self._connect(peers, every_step)
        self.bytes_sent = sum(piece.nbytes for piece, _ in self._outgoing)
        self._timetables = [
            [Timetable(list(tasks(parity)), halo.end) for tasks in (self._sending, self._receiving)]
            for parity in range(halo.stored.parities)
        ]
        self._parity, self._next = 0, halo.end + 1  # the first time whose calls have yet to be made

    def __call__(self, parity: int = 0) -> None:
        self.start(parity)
        self.finish()

    def start(self, parity: int = 0) -> None:
        self._parity, self._next = parity, 0

    def advance(self, time: int) -> None:
        """Send what is to leave by this time, and wait for what is due."""
        if self._next <= time:
            (sending, receiving), first = self._timetables[self._parity], self._next
            self._next, activity = time + 1, self._switch(Activity.PACKING)
            for call in sending.between(first, time) + receiving.between(first, time):
                call()
            self._switch(activity)

    def finish(self) -> None:
        self.advance(self.halo.end)

    @property
    def network_bytes(self) -> int:
        """What the last exchange sent to other nodes, compressed."""
        return sum(sender.message.nbytes for _, sender in self._outgoing if sender.peer.rank in self._remote)

    def _connect(self, peers: list[Peer], every_step: bool) -> None:
        team, dtype = self.topology.team, self.halo.stored.array.dtype
        cut = partial(pieces, self.halo, self.topology.decomposition)
        both_ways = {
            rank: [
                list(cut(*ends, short=rank in self._remote))
                for ends in ((team.rank, rank), (rank, team.rank))
            ]
            for _, rank, _ in peers
        }
        sizes = {rank: Sizes(*([p.nbytes for p in way] for way in ways)) for rank, ways in both_ways.items()}
        near = [rank for rank in sizes if every_step and rank not in self._remote]
        memory = shared_with(team, {rank: sizes[rank].of_mailboxes for rank in near})
        for peer in peers:
            connect = channels.by_compressed_messages if peer.rank in self._remote else channels.by_messages
            if peer.rank in memory:
                connect = partial(channels.by_mailboxes, memory=memory[peer.rank])
            (sent, received), (senders, receivers) = (
                both_ways[peer.rank],
                connect(peer, sizes[peer.rank], dtype),
            )
            self._outgoing += zip(sent, senders, strict=True)
            self._incoming += zip(received, receivers, strict=True)
        self._outgoing.sort(key=lambda pair: (pair[0].ready, pair[0].due))

    def _lines(self, lines: np.ndarray, parity: int) -> Lines:
        return self.halo.stored.lines(lines, parity, self.halo.along)

    def _sending(self, parity: int) -> Iterator[Task]:
        """A piece is packed once it is ready, since the sweep may overwrite its lines before it leaves."""
        halo, packing, waiting = self.halo, self._packing, self._waiting
        if not self.is_local:
            yield 0, [waiting, *(receiver.listen for _, receiver in self._incoming)]
        paced = departures([piece for piece, to in self._outgoing if to.peer.rank in self._remote], halo.end)
        for piece, sender in self._outgoing:
            packed = Lines(sender.values, halo.length * np.arange(len(piece.sources)))
            pack = copying(packed, self._lines(piece.sources, parity), halo.length)
            yield piece.ready, [waiting, sender.claim, packing, pack, sender.seal]
            yield next(paced) if sender.peer.rank in self._remote else piece.ready, [waiting, sender.send]
        targets, _, sources, signs = self._own
        if len(targets):
            copy = copying(self._lines(targets, parity), self._lines(sources, parity), halo.length, signs)
            shape = self.topology.decomposition.shape(self.topology.team.rank)
            yield int(halo.ready(shape, sources).max()), [packing, copy]

    def _receiving(self, parity: int) -> Iterator[Task]:
        halo, packing, waiting = self.halo, self._packing, self._waiting
        for piece, receiver in self._incoming:
            packed = Lines(receiver.values, halo.length * piece.numbers)
            unpack = copying(self._lines(piece.targets, parity), packed, halo.length, piece.signs)
            yield piece.due, [waiting, receiver.wait, packing, receiver.unseal, unpack, receiver.release]
        if not self.is_local:
            yield halo.end, [waiting, *(sender.finish for _, sender in self._outgoing)]
            for time in range(halo.end + 1):
                yield time, [waiting, self.topology.progress]
