"""Runs a study's cases as ordinary runs, which can be stopped and continued."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from math import prod
from pathlib import Path
from typing import Any, TypeVar

from ...case import Case, CaseError, build_case
from ...parallel.team import Team, shared
from ...running.run import Outcome, Run, Watcher
from ...stepping.plan import Plan
from ...storage.results import Results, open_results
from .findings import Findings

Table = dict[str, Any]
Key = TypeVar("Key")

LIQUID, VAPOUR = {"liquid": 0.70, "gas": 0.04}, {"liquid": 0.04, "gas": 0.70}
WORTH_SHARING = 100_000  # computed sites; smaller cases run side by side, one to a rank


class Stopped(Exception):
    """A signal has stopped the study. Raised on every rank."""


@cache
def _solver_fingerprint() -> str:
    package = Path(__file__).parents[2]
    sources = sorted(
        path
        for part in ("case", "kernels", "parallel", "stepping", "measuring", "features", "running")
        for path in (package / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class Lab:
    def __init__(
        self,
        team: Team,
        directory: Path,
        full: bool = False,
        watch: Callable[[Team], Watcher] = lambda _: Watcher(),
    ) -> None:
        self.team, self.directory, self.full, self.watch = team, directory, full, watch

    def case(self, study: str, table: Table) -> Case:
        """Its directory is named after the case and the solver's source, so no stale run is ever judged."""
        name = hashlib.sha256(f"{_solver_fingerprint()}{table}".encode()).hexdigest()[:10]
        directory = self.directory / "runs" / f"{study}_{name}"
        return build_case(table | {"output": table.get("output", {}) | {"directory": directory}})

    def run(self, study: str, tables: Mapping[Key, Table]) -> dict[Key, Results]:
        """Collective."""
        cases = {key: self.case(study, table) for key, table in tables.items()}
        alone = sorted(
            (case for case in cases.values() if not self._is_shared(case)), key=_cost, reverse=True
        )
        loads, own = [0] * self.team.size, []
        for case in alone:
            rank = loads.index(min(loads))
            loads[rank] += _cost(case)
            own += [case] if rank == self.team.rank else []
        finished = all(
            self.team.gather(self.team.together(lambda: all(self._finish(case, Team()) for case in own)))
        )
        if not (
            finished
            and all(self._finish(case, self.team) for case in cases.values() if self._is_shared(case))
        ):
            raise shared(Stopped())
        return {key: open_results(case.output.directory) for key, case in cases.items()}

    def conclude(self, judge: Callable[[Findings], None]) -> Findings:
        """Collective. Rank 0 does the reading and the theory."""

        def by_leader() -> Findings:
            judge(findings := Findings())
            return findings

        return self.team.by_leader(by_leader)

    def _is_shared(self, case: Case) -> bool:
        try:
            return prod(Plan.of(case, self.team.size).decomposition.computed) > WORTH_SHARING
        except CaseError:  # such as a large prime number of ranks
            return False

    def _finish(self, case: Case, team: Team) -> bool:
        with Run(case, team, self.watch(team)) as run:
            return not run.prepare() or run.advance() is Outcome.FINISHED


def _cost(case: Case) -> int:
    return (prod(case.domain.size) >> len(case.domain.mirrors)) * (case.run.equilibrate + case.run.steps)
