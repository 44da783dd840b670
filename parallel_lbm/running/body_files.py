"""Writes the bodies that a feature has, beside the series and the fields. Without any, it does nothing."""

from collections.abc import Callable

import numpy as np

from ..case import CaseError
from ..parallel.sorting import Columns, even_share, joined
from ..parallel.team import shared
from ..storage.directory import RunDirectory
from ..storage.particle_points import write_points
from ..storage.particle_table import COLUMNS, append_particles, cut_back, is_particle_table
from .engine import Engine


def own_bodies(engine: Engine) -> Columns:
    return {name: column for feature in engine.features for name, column in feature.bodies().items()}


def all_bodies(engine: Engine) -> Columns:
    """Collective. On every rank, with the columns of the files."""
    columns = joined(engine.team.gather(own_bodies(engine)))
    columns["step"] = np.full(len(columns["id"]), engine.step)
    return {name: columns[name] for name in COLUMNS}


class BodyFiles:
    """Every method is collective."""

    def __init__(self, engine: Engine, files: RunDirectory) -> None:
        self.engine, self.team, self.files = engine, engine.team, files

    def require_own_table(self) -> None:
        path = self.files.particles
        if not own_bodies(self.engine):
            return
        if self.team.by_leader(lambda: path.exists() and not is_particle_table(path)):
            raise shared(
                CaseError(
                    f"output.directory: {path} is not as this program writes it, and would be replaced; "
                    "rename it, or choose another directory with --output"
                )
            )

    def append(self) -> None:
        """With a row of the series."""
        if own := own_bodies(self.engine):
            append_particles(self.team, self.files.particles, self.engine.step, even_share(self.team, own))

    def save(self) -> None:
        """With a field file."""
        team, step = self.team, self.engine.step
        if (own := own_bodies(self.engine)) and not team.by_leader(self.files.companion(step).exists):
            write_points(team, self.files.companion(step), step, even_share(team, own))
            team.by_leader(self.files.index_fields)

    def repair(self, last_row: int | None, warn: Callable[[str], None]) -> None:
        """Leave what an unbroken run had written by now, when the series' last row was of that step."""
        if own := own_bodies(self.engine):
            count = sum(self.team.gather(len(own["id"])))
            self.team.by_leader(lambda: self._repair(last_row, count, warn))

    def _repair(self, last_row: int | None, count: int, warn: Callable[[str], None]) -> None:
        files = self.files
        for step in files.companion_steps():
            if step > self.engine.step:
                files.companion(step).unlink()
        files.index_fields()
        if last_row is None:
            files.particles.unlink(missing_ok=True)
        elif not cut_back(files.particles, last_row, count):
            warn(
                f"{files.particles} was cut, changed or removed, and no checkpoint holds its lines: "
                f"those that it lacks up to step {last_row} stay missing"
            )
