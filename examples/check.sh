#!/usr/bin/env bash
# Installs what the GNU parallel and Spark examples need, runs both and checks their output.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD

.ci/need parallel:parallel java:default-jre-headless
.ci/python-tools
cargo build --locked
export PATH="$root/target/debug:$root/target/python/bin:$PATH" SPARK_LOCAL_IP=127.0.0.1

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Prints a CSV table with the ids from $1 to $2. Every record spans two lines, and records with an
# odd id have weight 0. The files made from it differ greatly in size, and one has no rows.
table() {
    echo id,weight,note
    seq "$1" "$2" | awk '{ printf "%d,%d,\"says \"\"hi\"\",\nto %d\"\n", $1, $1 % 2 ? 0 : $1, $1 }'
}
table 1 10 > 'a few.csv'
table 11 3000 > many.csv
table 1 0 > none.csv
table 3001 4000 > some.csv

# Checks that standard input is the header and then $1 distinct whole records whose ids match $2.
expect() {
    awk -v count="$1" -v ids="$2" -F , '
        NR == 1 { bad = $0 != "id,weight,note"; next }
        NR % 2 == 0 { id = $1; bad = bad || seen[id]++ || id !~ ids || $3 != "\"says \"\"hi\"\""; next }
        { bad = bad || $0 != "to " id "\"" }
        END { if (bad || NR != 2 * count + 1) { print "wrong sample"; exit 1 } }'
}

# Prints the merge of partial samples that are drawn one at a time. $1 is a folder, $2 holds the
# options, and the other arguments are files in that folder.
by_hand() (
    cd "$1"
    read -ra options <<< "$2"
    for file in "${@:3}"; do rsample "${options[@]}" --shard="$file" -- "$file"; done | rsample --merge
)

"$root/examples/parallel.sh" 100 42 ./*.csv > sample
expect 100 . < sample
by_hand . '-k 100 -s 42' ./*.csv | cmp - sample
"$root/examples/parallel.sh" 9999 42 ./*.csv | expect 4000 .
mkdir named
cp some.csv $'named/line\nbreak.csv'
"$root/examples/parallel.sh" 9999 42 named/* | expect 1000 .

# This stand-in for ssh starts each job in a login folder, where another file has the same name. The
# seed has characters that a shell and GNU parallel would act on.
mkdir login
table 5001 5010 > login/some.csv
cat > login/ssh << 'END'
#!/bin/sh
cd "$(dirname "$0")" && touch used || exit
shift
[ "$1" != -- ] || shift
exec env -i PATH="$PATH" SHELL=/bin/sh sh -c "$*"
END
chmod +x login/ssh
PARALLEL="--ssh $work/login/ssh --sshlogin 2/east" "$root/examples/parallel.sh" 9 'a; {}' some.csv > sample
rsample -k 9 -s 'a; {}' --shard some.csv some.csv | rsample --merge | cmp - sample
[ -e login/used ]
if PARALLEL='--ssh true --sshlogin 2/east' "$root/examples/parallel.sh" 9 1 some.csv 2> /dev/null; then
    echo "GNU parallel: a job that printed nothing went unnoticed" >&2
    exit 1
fi
echo "GNU parallel: ok"

spark() { python "$root/examples/spark.py" "$@"; }

# Checks that the Spark job fails with the arguments from $2 on, prints no sample, and says $1.
refused() {
    if spark "${@:2}" > sample 2> messages || [ -s sample ] || ! grep -qF -e "$1" messages; then
        echo "Spark: the job was expected to fail with: $1" >&2
        cat messages >&2
        return 1
    fi
}

spark --weight-col weight 100 42 ./*.csv | expect 100 '[02468]$'

# Spark must print the same bytes as a direct merge, on one core and on three. The input has bytes
# that a CSV parser would change, and the rsample on PATH is a symbolic link.
mkdir odd bin
ln -s "$root/target/debug/rsample" bin/rsample
printf ',id\n0,caf\351\n1,"b",extra\n' > odd/a.csv
{ echo ,id; seq -f '%g,x' 2 999; } > odd/b.csv
by_hand odd '-k all -s 42' a.csv b.csv > expected
[ "$(grep -ac . expected)" = 1001 ]
PATH="$work/bin:$PATH" spark all 42 odd --master 'local[1]' | cmp - expected
spark all 42 "file://$work/odd/*.csv" --master 'local[3]' | cmp - expected

# Every named file must be read, whatever its name, and so must the files in subfolders.
mkdir -p names/sub linked
ln -s ../../linked names/sub/deep
names=(_a.fq .b.fq 'x[1].fq' '-c%20::{d}?*.fq' sub/e.fq sub/deep/f.fq.gz)
number=0
for name in "${names[@]}" x1.fq sub/_temporary; do
    printf '@read%s\nACGT\n+\nIIII\n' $((++number)){1,2,3} > "names/$name"
done
gzip < names/sub/deep/f.fq.gz > packed && mv packed names/sub/deep/f.fq.gz
spark 2 42 names/{_a.fq,.b.fq,'x[1].fq',-c*,sub,sub/e.fq} -g @file -o sample 2> messages
by_hand names '-k 2 -s 42 -g @file' "${names[@]}" | cmp - sample
[ "$(grep -c @read sample)" = 12 ]
grep -q 'left out .*/sub/_temporary' messages

# A wildcard enters linked folders but not hidden ones, and a file with two names is read once.
mkdir -p days/{1,_temporary}
cp 'a few.csv' days/1/a.csv && cp some.csv linked/a.csv && cp many.csv days/_temporary/a.csv
ln -s ../linked days/2 && ln -s 1 days/latest
spark all 42 'days/*/a.csv' 2> messages | cmp - <(by_hand days '-k all -s 42' {1,2}/a.csv)
grep -q 'left out .*/latest/a.csv, which is also .*/1/a.csv' messages

mkdir empty broken
touch part.snappy
ln -s nowhere broken/link.csv
printf 'id,weight,note\n1,2,a\n2,n/a,b\n' > bad.csv
refused 'rsample: bad.csv:3: weight "n/a"' 5 42 many.csv bad.csv broken -w weight
grep -q 'cannot read broken/link.csv' messages
refused 'names/x[2].fq' 5 42 many.csv 'names/x[2].fq'
refused 'empty: no file was found' 5 42 many.csv empty
refused 'give all the files before the options' 5 42 many.csv -r "$work/some.csv"
refused 'the name of a file is empty' 5 42 ''
refused 'part.snappy: convert this file' 5 42 part.snappy
refused 'cannot be used multiple times' 5 42 many.csv -qo unwritten
[ ! -e unwritten ]
refused "unexpected argument '--nonsense'" 5 42 many.csv --nonsense

# The master local-cluster starts each executor as a process of its own. This stand-in for rsample
# spoils the first attempt at two tasks. One prints part of a partial sample and is killed. The other
# kills its whole executor.
mkdir killer
cat > killer/rsample << END
#!/usr/bin/env bash
rsample=$(printf %q "$root/target/debug/rsample") work=$(printf %q "$work")
END
cat >> killer/rsample << 'END'
if [ "${*: -1}" = some.csv ] && mkdir "$work/task-killed" 2> /dev/null; then
    "$rsample" "$@" | head -n 20
    kill -KILL $$
elif [ "${*: -1}" = many.csv ] && mkdir "$work/executor-killed" 2> /dev/null; then
    process=$$
    until grep -qa CoarseGrainedExecutorBackend "/proc/$process/cmdline"; do
        process=$(awk '$1 == "PPid:" { print $2 }' "/proc/$process/status") || exit
    done
    kill -KILL "$process" $$
fi
exec "$rsample" "$@"
END
chmod +x killer/rsample
files=('a few.csv' many.csv none.csv some.csv)
PATH="$work/killer:$PATH" spark 100 42 "${files[@]}" -w weight -r --master 'local-cluster[2,1,1024]' \
    > sample 2> messages || { cat messages >&2; exit 1; }
by_hand . '-k 100 -s 42 -w weight -r' "${files[@]}" | cmp - sample
grep -q 'some.csv: rsample was killed by signal 9' messages
grep -q 'ExecutorLostFailure' messages
echo "Spark: ok"
