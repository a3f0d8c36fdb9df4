#!/bin/bash
# One shard of a sweep for each task of a job array:
#   sbatch --array=1-N sweep.sbatch N DIR SWEEP-ARGUMENTS...
# Without --array, it merges the N shards into DIR. submit.sh queues both.
# I915SIM is the command, if that is not i915sim.
#SBATCH --job-name=i915sim
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if [[ $# -lt 2 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: sbatch --array=1-N sweep.sbatch N DIR SWEEP-ARGUMENTS..." >&2
  exit 2
fi
# N is not taken from the array's size, so that one shard can be sent again alone, with --array=3.
shards=$1 out=$2
shift 2
read -ra sim <<<"${I915SIM:-i915sim}"

if [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
  exec "${sim[@]}" merge "$out"/shard-*-of-"$shards" --out "$out"
fi
exec "${sim[@]}" sweep "$@" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
  --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$out/shard-$SLURM_ARRAY_TASK_ID-of-$shards"
