#!/usr/bin/env bash
# One run:  sbatch jobs/run.sbatch CASE.toml [OPTIONS...]
# If time runs out, it leaves a checkpoint, and submitting it again without --overwrite goes on from there.
# If SLURM requeues it, it goes on too, and does not repeat --overwrite.
#SBATCH --job-name=lbm
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --open-mode=append
#SBATCH --signal=USR1@300
set -euo pipefail

# Load the site's MPI and activate the Python environment here, or before calling sbatch.

srun python -m parallel_lbm "$@"
