"""Errors of a run, and what `check` shares with its warnings. Importing these imports no kernels."""

FAST = 0.3  # sites a step: errors grow with the square of the speed, and are large from here on
SPEED_OF_SOUND = 3**-0.5
DISSOLVED = 0.5  # the share of its volume that a droplet may lose while it equilibrates

TOUCHING = "It takes the liquid away with no air between them, so the rate is many times too high."


class InstabilityError(RuntimeError):
    """The state is no longer physical. Raised on every rank."""
