#!/usr/bin/env bash
# Strong and weak scaling on 1, 2, 4... ranks, up to all of the job's:
#   sbatch jobs/scaling.sbatch [DIRECTORY [STRONG_SIZE [WEAK_SIZE]]]
#SBATCH --job-name=lbm-scaling
#SBATCH --ntasks=64
#SBATCH --time=00:30:00
#SBATCH --open-mode=append
#SBATCH --exclusive
set -euo pipefail

# Load the site's MPI and activate the Python environment here, or before calling sbatch.

directory=${1:-output/scaling} strong_size=${2:-256} weak_size=${3:-64}
mkdir -p -- "$directory"
per_node=$(((SLURM_NTASKS + SLURM_JOB_NUM_NODES - 1) / SLURM_JOB_NUM_NODES))

for ((ranks = 1; ranks <= SLURM_NTASKS; ranks *= 2)); do
    benchmark=(srun --ntasks="$ranks" --nodes=$(((ranks + per_node - 1) / per_node)) python -m parallel_lbm benchmark)
    "${benchmark[@]}" --size "$strong_size" --json "$directory/strong_$ranks.json"
    "${benchmark[@]}" --size "$weak_size" --weak --json "$directory/weak_$ranks.json"
done
srun --ntasks=1 --nodes=1 python -m parallel_lbm benchmark --plot "$directory"/*.json --output "$directory/scaling.png"
