"""A run's output directory: the names in it, and the lock that keeps a second run out."""

import errno
import fcntl
import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path

from ..case import Case, CaseError
from .files import PARTIAL, write_text
from .particle_table import is_particle_table

AT_A_STEP = re.compile(r"(fields|particles)_(\d{9,})\.vtkhdf")
FIGURES = ("series", "profiles", "slices", "theory", "modes", "flow", "flux", "drying", "droplets", "deposit")
REPORT_FILES = (
    *(f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")),
    *("theory.csv", "flow.csv", "flux.csv", "drying.csv", "droplets.csv", "deposit.csv", "movie.gif"),
)
CASE_MARK = "# Written by parallel_lbm"
LOCK_PATIENCE = 3.0  # seconds: the ranks of a job that was just killed take a moment to go


def _index(path: Path, by_step: dict[int, Path]) -> None:
    """ParaView takes the steps as the files' times."""
    files = [{"name": file.name, "time": step} for step, file in by_step.items()]
    text = json.dumps({"file-series-version": "1.0", "files": files}, indent=1) + "\n"
    if not files:
        path.unlink(missing_ok=True)
    elif not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)


class RunDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.case, self.series, self.summary = path / "case.toml", path / "series.csv", path / "summary.png"
        self.checkpoint, self.start, self.report = path / "checkpoint.h5", path / "start.h5", path / "report"
        self.field_index = path / "fields.vtkhdf.series"
        self.particles, self.companion_index = path / "particles.csv", path / "particles.vtkhdf.series"
        self._lock, self._descriptor = path / ".lock", -1

    def fields(self, step: int) -> Path:
        return self.path / f"fields_{step:09d}.vtkhdf"

    def field_steps(self) -> list[int]:
        return self._steps_of("fields")

    def companion(self, step: int) -> Path:
        """Of a field file: the spheres at its step."""
        return self.path / f"particles_{step:09d}.vtkhdf"

    def companion_steps(self) -> list[int]:
        return self._steps_of("particles")

    def _steps_of(self, kind: str) -> list[int]:
        matches = (AT_A_STEP.fullmatch(file.name) for file in self.path.iterdir())
        return sorted(int(match[2]) for match in matches if match and match[1] == kind)

    def index_fields(self) -> None:
        """List the field files that are here, and their companions."""
        _index(self.field_index, {step: self.fields(step) for step in self.field_steps()})
        _index(self.companion_index, {step: self.companion(step) for step in self.companion_steps()})

    def results(self) -> list[Path]:
        """The files here that runs and reports write, other than the case. The checkpoints come first."""
        named = [
            self.checkpoint,
            self.start,
            self.series,
            self.summary,
            self.field_index,
            *map(self.fields, self.field_steps()),
            *[self.particles] * is_particle_table(self.particles),
            self.companion_index,
            *map(self.companion, self.companion_steps()),
        ]
        return [path for path in (*named, *(self.report / name for name in REPORT_FILES)) if path.exists()]

    def clear(self) -> None:
        for path in self.results():
            path.unlink()
        with suppress(OSError):  # it stays if the user has put something there
            self.report.rmdir()

    def remove_partial_files(self) -> None:
        fixed = (self.case, self.series, self.summary, self.checkpoint, self.start, self.field_index)
        of_particles = (self.particles, self.companion_index)
        for path in self.path.glob(f".*{PARTIAL}"):
            name = path.name[1 : -len(PARTIAL)]
            if self.path / name in (*fixed, *of_particles) or AT_A_STEP.fullmatch(name):
                path.unlink()

    def has_own_case_file(self) -> bool:
        return self.case.is_file() and CASE_MARK in self.case.read_text(encoding="utf-8", errors="replace")

    def require_own_case_file(self) -> None:
        if self.case.exists() and not self.has_own_case_file():
            raise CaseError(
                f"output.directory: {self.case} was not written by this program, and would be replaced; "
                "rename it, or choose another directory with --output"
            )

    def write_case(self, case: Case) -> None:
        write_text(
            self.case, f"{CASE_MARK}: the case as it ran, with defaults filled in.\n\n{case.to_toml()}"
        )

    def require_writable(self) -> None:
        """Without making anything."""
        nearest = next(path for path in (self.path, *self.path.parents) if os.path.lexists(path))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            raise self._unwritable(f"{nearest} is not a directory that you may write to")

    def _unwritable(self, reason: object) -> CaseError:
        return CaseError(
            f"output.directory: cannot write to {self.path} ({reason}); choose another with --output"
        )

    def lock(self) -> bool:
        """Make and claim the directory. The system frees the lock when its holder dies, however it dies.

        Returns False on a file system without locks.
        """
        deadline = time.monotonic() + LOCK_PATIENCE
        while True:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(self._lock, os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise self._unwritable(error.strerror) from None
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.path.samestat(
                    os.fstat(descriptor), self._lock.stat()
                ):  # else its last holder removed it
                    self._descriptor = descriptor
                    return True
            except (BlockingIOError, PermissionError, FileNotFoundError):
                pass
            except OSError:
                self._descriptor = descriptor
                return False
            os.close(descriptor)
            if time.monotonic() > deadline:
                raise CaseError(
                    f"output.directory: another run is using {self.path}; "
                    "wait for it, or choose another with --output"
                )
            time.sleep(0.1)

    def unlock(self) -> None:
        if self._descriptor >= 0:
            with suppress(OSError):
                self._lock.unlink()
            os.close(self._descriptor)
            self._descriptor = -1
