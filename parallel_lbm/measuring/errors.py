"""Errors of a run, apart from the code that raises them so that catching them imports no kernels."""


class InstabilityError(RuntimeError):
    """The state is no longer physical. Raised on every rank."""
