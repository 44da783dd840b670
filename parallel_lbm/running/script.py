"""What `run` and `Simulation` share, as the guests of a user's script."""

import warnings
from typing import Any

from ..case import Case, CaseError
from ..parallel.team import Team


def team_of(communicator: Any) -> Team:
    team = Team.world() if communicator is None else Team(communicator)
    team.abort_on_uncaught_exception()
    return team


def require_case(case: object) -> None:
    if not isinstance(case, Case):
        raise CaseError(
            f"a {type(case).__name__} is not a case; make one with build_case(tables) or load_case(path)"
        )


def warn_from(team: Team, message: str) -> None:
    if team.leads:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
