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

"$root/examples/parallel.sh" 100 42 ./*.csv > sample
expect 100 . < sample
for file in ./*.csv; do rsample -k 100 -s 42 --shard "$file" "$file"; done | rsample --merge | cmp - sample
"$root/examples/parallel.sh" 9999 42 ./*.csv | expect 4000 .
mkdir named
cp some.csv $'named/line\nbreak.csv'
"$root/examples/parallel.sh" 9999 42 named/* | expect 1000 .

# This stand-in for ssh starts each job in a login folder, where another file has the same name. The
# seed has characters that a shell would act on.
mkdir login
table 5001 5010 > login/some.csv
cat > login/ssh << 'END'
#!/bin/sh
cd "$(dirname "$0")" && touch used || exit
shift
[ "$1" != -- ] || shift
exec sh -c "$*"
END
chmod +x login/ssh
PARALLEL="--ssh $work/login/ssh --sshlogin 2/east" "$root/examples/parallel.sh" 9 'a; b' some.csv > sample
rsample -k 9 -s 'a; b' --shard some.csv some.csv | rsample --merge | cmp - sample
[ -e login/used ]
echo "GNU parallel: ok"

python "$root/examples/spark.py" 100 42 ./*.csv --weight-col weight | expect 100 '[02468]$'

# Check that Spark prints the same bytes as a direct merge, on one core and on three. The input has
# bytes that a CSV parser would change, and the rsample on PATH is a symbolic link.
mkdir odd bin
ln -s "$root/target/debug/rsample" bin/rsample
printf ',id\n0,caf\351\n1,"b",extra\n' > odd/a.csv
{ echo ,id; seq -f '%g,x' 2 999; } > odd/b.csv
(cd odd && for file in *; do rsample -k all -s 42 --shard "$file" "$file"; done) | rsample --merge > sample
[ "$(grep -ac . sample)" = 1001 ]
for master in 'local[1]' 'local[3]'; do
    PATH="$work/bin:$PATH" python "$root/examples/spark.py" all 42 odd --master "$master" | cmp - sample
done
echo "Spark: ok"
