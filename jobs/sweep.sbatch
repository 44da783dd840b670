#!/usr/bin/env bash
# A job array over reservoir densities that equilibrates once. jobs/submit_sweep submits it.
# Outside an array it equilibrates; as task N of one, it runs the Nth density from that state.
#SBATCH --job-name=lbm-sweep
#SBATCH --ntasks=64
#SBATCH --time=24:00:00
#SBATCH --open-mode=append
#SBATCH --signal=USR1@300
set -euo pipefail

# Load the site's MPI and activate the Python environment here, or before calling sbatch.

case_file=$1 directory=$2 key=$3
shift 3
densities=("$@")

if [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
    srun python -m parallel_lbm "$case_file" --output "$directory/start" --set run.steps=0
else
    density=${densities[SLURM_ARRAY_TASK_ID]}
    srun python -m parallel_lbm "$case_file" --output "$directory/$density" \
        --set "run.start_from=$directory/start" --set "$key=$density"
fi
