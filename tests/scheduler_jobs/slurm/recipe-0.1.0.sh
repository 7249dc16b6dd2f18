#!/usr/bin/env bash
# Runs a makespan command on all the nodes of a Slurm job:
#   sbatch --nodes 8 cluster/recipes/slurm.sh submit campaign.toml
#   sbatch --nodes 8 cluster/recipes/slurm.sh resume NAME
# `makespan` must be on the PATH of every node. Export MAKESPAN_DATABASE_URL before calling sbatch.
#SBATCH --job-name=makespan
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail
: "${MAKESPAN_DATABASE_URL:?export it, naming a PostgreSQL server that the nodes can reach}"
: "${1:?give the makespan command to run, such as: submit campaign.toml}"

# srun hands the token to the workers in their environment, so it is on no command line.
RAY_AUTH_TOKEN=$(makespan cluster token)
host=$SLURMD_NODENAME
port=$((20000 + SLURM_JOB_ID % 10000))
export RAY_AUTH_TOKEN RAY_ADDRESS=$host:$port

nodes=()
trap 'kill "${nodes[@]}" 2>/dev/null || true; wait' EXIT

makespan cluster head --foreground --host "$host" --port "$port" --dashboard-port 0 &
nodes+=($!)
until makespan cluster nodes --json 2>/dev/null | grep --quiet '"head"'; do
    kill -0 "${nodes[0]}" 2>/dev/null # ends the job if the head has failed
    sleep 2
done

workers=$((SLURM_JOB_NUM_NODES - 1))
if ((workers > 0)); then
    srun --nodes "$workers" --ntasks "$workers" --exclude "$host" --cpu-bind=none --no-kill --kill-on-bad-exit=0 \
        makespan cluster worker "$RAY_ADDRESS" --foreground &
    nodes+=($!)
fi

# Two minutes before the time limit, Slurm signals this shell alone. The coordinator then saves and exits.
makespan "$@" &
coordinator=$!
trap 'kill -TERM "$coordinator" 2>/dev/null || true' TERM
while kill -0 "$coordinator" 2>/dev/null; do
    wait "$coordinator" || true # a signal ends the wait early
done
wait "$coordinator"
