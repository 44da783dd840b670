"""A run's outputs, read back. Needs no MPI."""

from functools import cached_property
from pathlib import Path

import numpy as np

from ..case import Case, CaseError, load_case
from .directory import RunDirectory
from .fields import read_fields
from .series import parse_series


class Results:
    """The outputs of a run, finished or not."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._files = RunDirectory(directory)

    @cached_property
    def case(self) -> Case:
        return load_case(self._files.case)

    @cached_property
    def series(self) -> dict[str, np.ndarray]:
        """The columns of series.csv by name. An empty cell is NaN."""
        path = self._files.series
        try:
            return parse_series(path.read_text(encoding="utf-8-sig")) if path.exists() else {}
        except ValueError as error:
            raise CaseError(f"{path} is not as the run wrote it ({error})") from None

    @property
    def field_steps(self) -> list[int]:
        return self._files.field_steps()

    def fields(self, step: int) -> dict[str, np.ndarray]:
        """`density_<component>` and `solid` as [z, y, x], and `velocity` as [z, y, x, axis]."""
        if step not in self.field_steps:
            raise CaseError(f"{self.directory} has no fields at step {step}; it has {self.field_steps}")
        return read_fields(self._files.fields(int(step)))


def open_results(directory: str | Path) -> Results:
    """Open the output directory of a run."""
    files = RunDirectory(Path(directory))
    if not (files.has_own_case_file() or files.series.is_file()):
        raise CaseError(f"{directory} is not the output directory of a run: it has no series.csv")
    return Results(Path(directory))
