"""Exit statuses."""

FINISHED = 0
FAILED = 1
BAD_INPUT = 2
STOPPED_EARLY = 75  # EX_TEMPFAIL: there is a checkpoint, to go on from
INTERRUPTED = 130
