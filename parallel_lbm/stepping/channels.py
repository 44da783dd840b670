"""The ways by which a piece of a halo gets to another rank: a message, a compressed one, or shared memory."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..kernels.compression import Decoder, Encoder
from ..parallel.shared_memory import Mailbox
from ..parallel.topology import Topology


class Peer(NamedTuple):
    topology: Topology
    rank: int
    tag: int


class Sender:
    """Each exchange calls `claim`, fills `values`, and calls `seal`, later `send`, and at last `finish`."""

    def __init__(self, peer: Peer, values: np.ndarray) -> None:
        self.peer, self.values, self.message = peer, values, values
        self._request: Any = None

    def claim(self) -> None:
        """Wait until `values` may be filled."""

    def seal(self) -> None:
        """Take them in."""

    def send(self) -> None:
        self._request = self.peer.topology.send(self.message, self.peer.rank, self.peer.tag)

    def finish(self) -> None:
        self.peer.topology.team.wait([self._request])


class Receiver:
    """Each exchange calls `listen`, later `wait` and `unseal`, reads `values`, and calls `release`."""

    def __init__(self, peer: Peer, values: np.ndarray) -> None:
        self.peer, self.values, self.message = peer, values, values
        self.request: Any = None

    def listen(self) -> None:
        self.request = self.peer.topology.receive(self.message, self.peer.rank, self.peer.tag)

    def wait(self) -> None:
        self.peer.topology.team.wait([self.request])

    def unseal(self) -> None:
        """Put what has come into `values`."""

    def release(self) -> None:
        """Let the next piece come."""


class CompressingSender(Sender):
    def __init__(self, peer: Peer, scratch: np.ndarray, count: int) -> None:
        """The first values of `scratch` are needed only until they are sealed, so pieces may share it."""
        super().__init__(peer, scratch)
        self._encoder = Encoder(scratch, count)

    def seal(self) -> None:
        self.message = self._encoder()


class CompressedReceiver(Receiver):
    def __init__(self, peer: Peer, count: int, dtype: np.dtype) -> None:
        self._decoder = Decoder(count, dtype)
        super().__init__(peer, self._decoder.values)
        self.message = self._decoder.code

    def unseal(self) -> None:
        self._decoder()


class MailboxSender(Sender):
    def __init__(self, peer: Peer, mailbox: Mailbox) -> None:
        super().__init__(peer, mailbox.values)
        self._mailbox = mailbox

    def claim(self) -> None:
        self.peer.topology.wait_until(self._mailbox.is_empty)

    def send(self) -> None:
        self._mailbox.mark_full()

    def finish(self) -> None:
        pass


class MailboxReceiver(Receiver):
    def __init__(self, peer: Peer, mailbox: Mailbox) -> None:
        super().__init__(peer, mailbox.values)
        self._mailbox = mailbox

    def listen(self) -> None:
        pass

    def wait(self) -> None:
        self.peer.topology.wait_until(self._mailbox.is_full)

    def release(self) -> None:
        self._mailbox.mark_empty()


Ends = tuple[list[Sender], list[Receiver]]


class Sizes(NamedTuple):
    """The bytes in each piece to a peer, and in each from it."""

    sent: Sequence[int]
    received: Sequence[int]

    @property
    def of_mailboxes(self) -> int:
        return sum(map(Mailbox.size_for, (*self.sent, *self.received)))


def by_messages(peer: Peer, sizes: Sizes, dtype: np.dtype) -> Ends:
    sent, received = ([np.zeros(size // dtype.itemsize, dtype) for size in each] for each in sizes)
    return list(map(partial(Sender, peer), sent)), list(map(partial(Receiver, peer), received))


def by_compressed_messages(peer: Peer, sizes: Sizes, dtype: np.dtype) -> Ends:
    sent, received = ([size // dtype.itemsize for size in each] for each in sizes)
    scratch = Encoder.room_for(max(sent), dtype)
    return (
        [CompressingSender(peer, scratch, count) for count in sent],
        [CompressedReceiver(peer, count, dtype) for count in received],
    )


def by_mailboxes(peer: Peer, sizes: Sizes, dtype: np.dtype, memory: np.ndarray) -> Ends:
    """Those that the lower rank fills come first in their `memory`."""
    order = 1 if peer.topology.team.rank < peer.rank else -1
    first, second = sizes[::order]
    ends = list(accumulate(map(Mailbox.size_for, (*first, *second))))
    mailboxes = [Mailbox(part, dtype) for part in np.split(memory, ends[:-1])]
    sent, received = (mailboxes[: len(first)], mailboxes[len(first) :])[::order]
    return list(map(partial(MailboxSender, peer), sent)), list(map(partial(MailboxReceiver, peer), received))
