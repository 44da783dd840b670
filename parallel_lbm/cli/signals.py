"""Signals that ask a run to stop at its next opportunity, with a checkpoint."""

import signal

STOPPING = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
received: list[int] = []


def listen_for_stop() -> None:
    for number in STOPPING:
        signal.signal(number, lambda number, _frame: received.append(number))
