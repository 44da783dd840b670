"""Waiting without using the core. MPI polls, which starves the ranks that work where ranks share cores."""

import os
import time
from collections.abc import Callable

SHORTEST, LONGEST = 2e-5, 0.03  # seconds asleep
SHARE = 0.1  # of the time waited so far, which is by how much a sleeper may be late
LONGEST_SPIN = 1e-3  # seconds
POLLS = 4  # at each waking: one poll of MPI takes only one step of a protocol


def usable_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def sleep_until(is_done: Callable[[], bool], longest: float = LONGEST) -> None:
    started = time.perf_counter()
    while not any(is_done() for _ in range(POLLS)):
        time.sleep(min(max(SHARE * (time.perf_counter() - started), SHORTEST), longest))


def spin_until(is_done: Callable[[], bool]) -> None:
    """Sleep takes longer than most waits for a halo. Other programs may still need the core, though."""
    started = time.perf_counter()
    while not is_done():
        os.sched_yield()
        if time.perf_counter() - started > LONGEST_SPIN:
            return sleep_until(is_done, longest=LONGEST_SPIN)
