"""Whether a case can run on a team, found out before anything is allocated."""

from collections.abc import Sequence

from ..case import Case
from ..case.geometry import Census, take_census
from ..parallel.team import Team
from ..stepping.plan import Plan


def checked_plan(case: Case, team: Team, grid: Sequence[int] | None = None) -> Plan:
    """Collective. Raises `CaseError` on every rank if the case cannot run on this team."""
    plan = team.together(lambda: Plan.of(case, team.size, grid))
    ranks_on_node = team.ranks_on_node()
    team.together(lambda: plan.require_memory(ranks_on_node))
    parts = team.gather(team.together(lambda: take_census(case, plan.decomposition.block(team.rank))))
    team.together(lambda: sum(parts, Census()).require_sound(case))
    return plan
