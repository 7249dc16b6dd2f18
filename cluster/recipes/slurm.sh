#!/usr/bin/env bash
# Runs a makespan command on all the nodes of one Slurm job, which does not requeue itself as `--slurm` does:
#   sbatch --nodes 8 cluster/recipes/slurm.sh submit campaign.toml
#   sbatch --nodes 8 cluster/recipes/slurm.sh resume NAME
# `makespan` must be on the PATH. Without MAKESPAN_DATABASE_URL, the job runs the embedded database.
#SBATCH --job-name=makespan
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --time=24:00:00
: "${1:?give the makespan command to run, such as: submit campaign.toml}"
exec makespan cluster slurm -- "$@"
