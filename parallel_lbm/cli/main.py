"""Runs a verb, and turns whatever goes wrong into one message and an exit status."""

import os
import sys
import time
import traceback
from collections.abc import Sequence
from importlib import import_module

from .arguments import VERBS, parse
from .signals import listen_for_stop
from .status import BAD_INPUT, FAILED, INTERRUPTED


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    verb = words.pop(0) if words and words[0] in VERBS else "run"
    if verb in ("run", "validate"):
        listen_for_stop()  # before the imports: a signal during start-up must not kill the job
    # Ranks already fill the cores, and a thread for each core on each rank exhausts a large node.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from ..case import CaseError
    from ..parallel.team import LauncherError, Team
    from .messages import say_error

    try:
        team = Team.world()
    except LauncherError as error:
        if error.launcher_rank == 0:
            say_error(str(error))
        else:
            time.sleep(5)  # a launcher may kill all when one ends, before the first has spoken
        return BAD_INPUT

    try:
        options = parse(verb, words, speak=team.leads)
        return import_module(f".{verb}", __package__).execute(options, team)
    except KeyboardInterrupt:
        team.abort(INTERRUPTED)
    except Exception as error:
        status = BAD_INPUT if isinstance(error, CaseError) else FAILED
        orderly = team.size == 1 or hasattr(error, "on_every_rank")
        if team.leads or not orderly:
            say_error(_describe(error))
        if not orderly:
            team.abort(status)
        team.gather(None)  # nobody ends before the message is out
        return status


def _describe(error: Exception) -> str:
    from ..case import CaseError
    from ..measuring.errors import InstabilityError

    notes = getattr(error, "__notes__", [])
    if isinstance(error, CaseError | InstabilityError):
        return "\n".join([str(error), *notes])
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        advice = " ".join(notes) or "Once that is mended, the same command goes on."
        return f"{place}{error.strerror or error}. {advice}"
    if isinstance(error, MemoryError):
        return "out of memory; use more nodes, domain.symmetry or a smaller domain.size"
    return "a fault in parallel_lbm; please report it:\n" + "".join(traceback.format_exception(error))
