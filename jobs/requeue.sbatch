#!/usr/bin/env bash
# A run that requeues itself until it is finished:  sbatch jobs/requeue.sbatch CASE.toml [OPTIONS...]
# With --overwrite, only its first start replaces earlier results.
#SBATCH --job-name=lbm
#SBATCH --ntasks=64
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# The ranks get this signal 300 s before the limit. That must be enough to write a checkpoint.
#SBATCH --signal=USR1@300
set -euo pipefail

# Load the site's MPI and activate the Python environment here, or before calling sbatch.

# scancel ends this script too, so a cancelled job is not requeued.
status=0
srun python -m parallel_lbm "$@" || status=$?
if [ "$status" -eq 75 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
