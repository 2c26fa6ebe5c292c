#!/usr/bin/env bash
#SBATCH --job-name=hdecc-report
# Merges the shards' logs; `submit` starts this. It names each log, so that none can go unnoticed.
set -euo pipefail
shards=$1 logs=$2
files=()
for ((shard = 0; shard < shards; shard++)); do
    files+=("$logs/shard-$shard.jsonl")
done
exec hdecc report --html "$logs/report.html" "${files[@]}"
