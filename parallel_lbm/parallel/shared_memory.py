"""Memory that two ranks of one node both see, so that a halo needs no call of MPI.

MPI's own shared windows must be freed collectively, which garbage collection cannot do. This memory is an
anonymous file, which goes with its last user however that ends, and which a small /dev/shm does not limit.
"""

import mmap
import os
import platform
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .memory import CACHE_LINE
from .peers import swapped
from .team import Team


class Address(NamedTuple):
    path: Path
    name: str  # in a container, that path may be another process's


def is_available() -> bool:
    """A `Mailbox` relies on stores being seen in their order, which x86 alone promises."""
    return hasattr(os, "memfd_create") and platform.machine() == "x86_64"


def shared_with(team: Team, sizes: Mapping[int, int]) -> dict[int, np.ndarray]:
    """So many zero bytes in common with each of these ranks, which ask the same of this one.

    Ranks are left out, at both ends, where the system does not allow it.
    """
    with ExitStack() as open_files:
        made = {rank: _create(size, open_files) if team.rank < rank else None for rank, size in sizes.items()}
        addresses = (own or other for own, other in zip(made.values(), swapped(team, made), strict=True))
        maps = {rank: address and _map(address) for rank, address in zip(sizes, addresses, strict=True)}
        agreed = swapped(team, {rank: memory is not None for rank, memory in maps.items()})
    return {
        rank: np.frombuffer(memory, np.uint8)
        for (rank, memory), other_has_it in zip(maps.items(), agreed, strict=True)
        if memory is not None and other_has_it
    }


def _create(size: int, open_files: ExitStack) -> Address | None:
    if not is_available():
        return None
    name = f"parallel_lbm-{os.urandom(8).hex()}"
    try:
        descriptor = os.memfd_create(name)
        open_files.callback(os.close, descriptor)
        os.ftruncate(descriptor, size)
    except OSError:
        return None
    return Address(Path(f"/proc/{os.getpid()}/fd/{descriptor}"), name)


def _map(address: Address) -> mmap.mmap | None:
    try:
        if address.name not in str(address.path.readlink()):
            return None
        with address.path.open("r+b", buffering=0) as file:
            return mmap.mmap(file.fileno(), 0)
    except OSError:
        return None


class Mailbox:
    """Room for one message in shared memory. One rank fills it, and the other empties it."""

    HEAD = 2 * CACHE_LINE

    @classmethod
    def size_for(cls, message_bytes: int) -> int:
        return cls.HEAD + -(-message_bytes // CACHE_LINE) * CACHE_LINE

    def __init__(self, memory: np.ndarray, dtype: np.dtype) -> None:
        self._flag, self.values = memory[:1].data, memory[self.HEAD :].view(dtype)

    def is_full(self) -> bool:
        return self._flag[0] == 1

    def is_empty(self) -> bool:
        return self._flag[0] == 0

    def mark_full(self) -> None:
        self._flag[0] = 1

    def mark_empty(self) -> None:
        self._flag[0] = 0
