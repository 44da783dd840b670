"""What a launcher has told this process through its environment. Reading that needs no MPI."""

import os
from typing import NamedTuple


class Launch(NamedTuple):
    size: int = 1
    rank: int = 0
    variable: str = ""  # that gave the size


def launch() -> Launch:
    """By the innermost launcher. Those around it leave their variables behind."""
    pmi = _told("PMI_SIZE", "PMI_RANK")  # by MPICH's mpirun, which also sets MPI_LOCALNRANKS, or by srun
    mpiruns = _told("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
    if "MPI_LOCALNRANKS" in os.environ:
        mpiruns += pmi
    if mpiruns:  # an mpirun is started inside a job step, not around one
        return max(mpiruns)
    if _typed_in_a_job_step():
        return Launch()
    # Not SLURM_NTASKS, which a batch script has without any launcher.
    return [*pmi, *_told("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"), Launch()][0]


def _told(size_name: str, rank_name: str) -> list[Launch]:
    size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "")
    return [Launch(int(size), int(rank) if rank.isdecimal() else 0, size_name)] if size.isdecimal() else []


def _typed_in_a_job_step() -> bool:
    """`srun -n 4 --pty bash` counts four tasks, but what is typed into that shell runs once."""
    is_the_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    return "SLURM_PTY_PORT" in os.environ and not is_the_task and any(map(os.isatty, range(3)))
