"""Which reservoirs have depths that no step can change, and that need no computing."""

from .schema import Case

SHORE = 2  # so far into a reservoir, what streams in still depends on what lies outside it


def idle_reservoirs(case: Case) -> list[int]:
    """Those that set every component. Openings and moving walls would stir their sites after they are set."""
    if case.opening or any(any(wall.velocity or ()) for wall in case.wall) or case.particles:
        return []
    count = len(case.fluid.components)
    return [n for n, reservoir in enumerate(case.evaporation) if len(case.held_by(reservoir)) == count]
