"""`check`: validate a case and print what it will cost. Imports neither Numba nor Matplotlib."""

from argparse import Namespace
from math import prod

from ..case import Case
from ..case.geometry import take_census
from ..parallel.decomposition import times
from ..parallel.team import Team
from ..running.advice import try_fluid, warnings_about
from ..stepping.plan import Plan, human_bytes
from .messages import case_from, say, say_table, say_warning
from .status import FINISHED


def execute(options: Namespace, team: Team) -> int:
    ranks = options.processes or (prod(options.ranks) if options.ranks else team.size)
    with case_from(options.case, options.set, team) as case:
        team.by_leader(lambda: _check(case, Plan.of(case, ranks, options.ranks)))
    if team.leads:
        say(f"{options.case} is valid")
    return FINISHED


def _check(case: Case, plan: Plan) -> None:
    plan.require_memory(ranks_on_node=1)  # how many will share a node is not known here
    decomposition, sites = plan.decomposition, prod(case.domain.size)
    census = take_census(case, [range(n) for n in decomposition.computed])
    census.require_sound(case)
    solid = census.sites["solid"]
    rows = [
        ("lattice", f"{times(case.domain.size)}, of which {times(decomposition.computed)} is computed"),
        ("blocks", f"{times(decomposition.grid)}, each at most {times(decomposition.largest_block)} sites"),
        ("scheme", case.scheme),
        ("memory per rank", f"{human_bytes(plan.memory_per_rank())}, beyond the interpreter"),
        ("disk", f"at most {human_bytes(plan.disk())}"),
        (
            "sites",
            f"{sites} in all: {sites - solid} fluid, {solid} solid, {census.sites['reservoir']} reservoir",
        ),
        *((f"  {key}", str(census.sites[key])) for key, _ in case.regions()),
    ]
    trial = try_fluid(case)
    if trial and trial.holds:
        for label, phase in (
            ("droplet settles at", trial.droplet),
            ("surroundings settle at", trial.surroundings),
        ):
            densities = zip(case.fluid.components, phase, strict=True)
            rows.append((label, ", ".join(f"{name} {density:.4f}" for name, density in densities)))
    say_table(rows)
    for message in warnings_about(case, trial):
        say_warning(message)
