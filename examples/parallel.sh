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
# A job on another machine starts in the login folder, so each job changes to this one. The values
# travel in variables, because GNU parallel would act on any braces in the command. The file named -
# is given as ./-, because it would otherwise stand for the job's empty standard input.
# shellcheck disable=SC2016
for file in "$@"; do [ "$file" != - ] || file=./-; printf '%s\0' "$file"; done |
    folder=$PWD k=$k seed=$seed parallel --null --halt now,fail=1 --env folder,k,seed \
        'cd "$folder" && rsample -k "$k" --seed="$seed" --shard={} -- {}' > "$partials"
if [ "$(awk '$4 == "head"' "$partials" | wc -l)" -ne $# ]; then
    echo "parallel.sh: a job printed no partial sample; check that each machine can run rsample" >&2
    exit 1
fi
rsample --merge "$partials"
