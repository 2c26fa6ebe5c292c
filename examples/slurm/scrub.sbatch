#!/usr/bin/env bash
#SBATCH --job-name=hdecc-scrub
#SBATCH --requeue
# One shard of a scrub; `submit` starts these. A task that is requeued goes on where it was.
set -euo pipefail
shards=$1 logs=$2
shift 2
export HDECC_STATE_DIR=$logs/state
exec hdecc scrub --json --resume --shard "$SLURM_ARRAY_TASK_ID/$shards" "$@" \
    >"$logs/shard-$SLURM_ARRAY_TASK_ID.jsonl"
