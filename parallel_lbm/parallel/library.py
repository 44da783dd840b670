"""Starting the MPI library, or keeping it from starting."""

import atexit
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from .launcher import launch


class LauncherError(Exception):
    """The launcher started ranks that the MPI library does not see."""


@cache
def mpi() -> Any:
    """mpi4py's MPI module, started, or None where no MPI library can be loaded."""
    try:
        import mpi4py

        # Only the main thread calls MPI. The default, "multiple", makes some libraries slow or fail.
        vars(mpi4py.rc).setdefault("thread_level", "funneled")
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    if not MPI.Is_initialized():  # it was first imported under mpi_held_back
        MPI.Init_thread(MPI.THREAD_FUNNELED)
        atexit.register(lambda: None if MPI.Is_finalized() else MPI.Finalize())
    return MPI


@contextmanager
def mpi_held_back() -> Iterator[None]:
    """Importing a parallel build of h5py would otherwise start MPI."""
    try:
        import mpi4py
    except ImportError:
        yield
        return
    before, mpi4py.rc.initialize = mpi4py.rc.initialize, False
    try:
        yield
    finally:
        mpi4py.rc.initialize = before


def world() -> Any:
    """The communicator of every rank that was started; None without a library."""
    communicator, started = mpi() and mpi().COMM_WORLD, launch()
    # A library that cannot talk to the launcher takes each rank for the only one. One that sees
    # several has talked to it, whatever the environment says.
    if started.size > 1 and (communicator is None or communicator.Get_size() == 1):
        library = mpi().Get_library_version().splitlines()[0].strip("\0 ") if mpi() else "none found"
        raise LauncherError(
            f"the launcher started {started.size} ranks ({started.variable}), but the MPI library sees 1 "
            f"(library: {' '.join(library.split())}). Use the mpirun that belongs to this library, try "
            "`srun --mpi=pmi2`, or point MPI4PY_LIBMPI at the launcher's library. If one process is "
            "what you meant, start it with `mpirun -n 1`."
        )
    return communicator
