"""Collective writes of each rank's part of an array that lies contiguously in a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .team import Team, mpi


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except mpi().Exception as error:
        raise OSError(" ".join(error.Get_error_string().split())) from None


class SharedFile:
    """Every rank opens it, makes the same number of calls, and closes it."""

    @_as_os_error()
    def __init__(self, team: Team, path: Path) -> None:
        self.file = mpi().File.Open(team.communicator, str(path), mpi().MODE_WRONLY)

    @_as_os_error()
    def write(self, offset: int, shape: tuple[int, ...], start: tuple[int, ...], part: np.ndarray) -> None:
        """`part` is contiguous, and may be empty. The whole array has `shape` and begins at byte `offset`."""
        item = {"float64": mpi().DOUBLE, "int64": mpi().INT64_T, "uint8": mpi().BYTE}[part.dtype.name]
        view = item.Create_subarray(shape, part.shape, start) if part.size else item.Dup()
        view.Commit()
        self.file.Set_view(offset, item, view)
        status = mpi().Status()
        self.file.Write_all([part, item], status)
        view.Free()
        if status.Get_count(item) != part.size:
            raise OSError("only part of the data was written; the disk may be full")

    @_as_os_error()
    def close(self) -> None:
        self.file.Sync()
        self.file.Close()
