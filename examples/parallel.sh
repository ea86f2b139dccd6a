#!/usr/bin/env bash
# Draws one exact sample of K records from many files. GNU parallel runs `rsample --shard` on each
# file, and `rsample --merge` combines the resulting partial samples.
# Usage: parallel.sh K SEED FILE...
set -euo pipefail
k=${1:?usage: parallel.sh K SEED FILE...} seed=${2:?give a seed}
shift 2
: "${1:?give some files}"

# A failed job prints no partial sample, and the merge cannot detect a missing one. So the partial
# samples are collected in a file, and the merge starts only once every job has succeeded.
partials=$(mktemp)
trap 'rm -f "$partials"' EXIT
# Without --workdir, a job on another machine would look for its file in the login folder.
printf '%s\0' "$@" |
    parallel --null --quote --halt now,fail=1 --workdir "$PWD" \
        rsample -k "$k" --seed="$seed" --shard={} -- {} > "$partials"
rsample --merge "$partials"
