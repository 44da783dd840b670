"""The solver as a Python object."""

import operator
import warnings
from typing import Any

from ..case import Case
from ..parallel.team import Team
from .advice import foreseen_warnings
from .engine import Engine
from .preflight import checked_plan
from .snapshots import load_start


class Simulation:
    """A case in memory, on all ranks of an mpi4py communicator (by default, all that were started).

    Every rank must make every call. Nothing is written to disk. Bad input raises `ValueError`,
    and a run that has become unstable `RuntimeError`, on every rank. Warnings, those of `check` among
    them, are `RuntimeWarning`s on rank 0.
    """

    def __init__(self, case: Case, communicator: Any = None) -> None:
        team = Team.world() if communicator is None else Team(communicator)
        team.abort_on_uncaught_exception()

        def warn(message: str) -> None:
            if team.leads:
                warnings.warn(message, RuntimeWarning, stacklevel=2)

        self._engine = Engine(checked_plan(case, team), team, warn)
        if case.run.start_from:
            load_start(self._engine, case.run.start_from)
        for message in foreseen_warnings(case, team):
            warn(message)

    @property
    def case(self) -> Case:
        return self._engine.case

    @property
    def step(self) -> int:
        """Steps since the end of equilibration; negative before it."""
        return self._engine.step

    def equilibrate(self) -> None:
        """Take the `run.equilibrate` steps without reservoirs, unless they have been taken."""
        self._engine.advance_to(0)

    def advance(self, steps: int) -> None:
        """Take this many steps with the reservoirs on, equilibrating first if that is still to do."""
        if operator.index(steps) < 0:
            raise ValueError(f"cannot advance by {steps} steps")
        self._engine.advance_to(max(self.step, 0) + steps)
        self._engine.check()

    def measure(self) -> dict[str, float]:
        """A row of series.csv, the same on every rank. What does not exist is NaN."""
        return self._engine.measure()
