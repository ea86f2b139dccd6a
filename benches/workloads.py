"""Lists the jobs that run.py times, and the commands that do the same jobs in other tools.

Those other tools are called peers. A `Workload` is timed relative to `wc -l`, and a `Contest`
relative to a baseline command of its own.
"""

import shlex
import sys
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

# The start of a polars command. It runs with the same Python as the benchmark.
POLARS = shlex.join([sys.executable, str(Path(__file__).with_name("polars_peer.py"))]) + " {}"


class Output(Enum):
    """What a command prints, which decides how its records are counted."""

    LINES = "lines"
    TABLE = "a header and CSV rows"
    ABOUT_LINES = "lines, give or take 5%"
    SEQUENCES = "FASTA records"
    LOG_ENTRIES = "lines, each perhaps followed by lines that start with a tab"


@dataclass(frozen=True)
class Workload:
    """A job that is timed relative to `wc -l`. Its output must have `count` records or lines."""

    name: str
    file: str
    flags: str
    count: int
    output: Output
    peers: list[str]
    """The peers' commands for this job. The file's name replaces `{}`, or else is appended."""
    piped: bool = False

    def command(self, start: str) -> str:
        """Returns the full shell command that runs `start` on this workload's file."""
        if self.piped:
            return f"cat {self.file} | {start}"
        return start.replace("{}", self.file) if "{}" in start else f"{start} {self.file}"


@dataclass(frozen=True)
class Contest:
    """A job that is timed against `baseline`, because `wc -l` would not be a fair comparison.

    For example, sampling a gzip file is compared with only decompressing it. The files' names are
    appended to both commands.
    """

    name: str
    files: list[str]
    flags: str
    baseline: str
    rounds: int = 7


def duckdb(query: str) -> str:
    """Returns a DuckDB command. In `query`, the word CSV or JSON stands for the input file."""
    query = query.replace("CSV", "read_csv('{}', header = true)")
    query = query.replace("JSON", "read_ndjson_objects('{}')")
    return f'duckdb {"-list -noheader" if "json" in query else "-csv"} -c "{query}"'


def by_weight(source: str, weight: str) -> str:
    return duckdb(
        f"from {source} where {weight} > 0 order by -ln(1 - random()) / {weight} limit 1000"
    )


def by_group(source: str, key: str) -> str:
    return duckdb(
        f"select * exclude (u) from (select *, random() as u from {source}) "
        f"qualify row_number() over (partition by {key} order by u) <= 10"
    )


def lines(k: int) -> list[str]:
    """Returns the peers' commands that draw `k` lines with equal chances."""
    miller = f"mlr --inidx --ifs tab --onidx sample -k {k}"
    return [f"shuf -n {k}", f"tsv-sample -n {k}", miller]


UNIFORM = [
    "xan sample 1000",
    "xsv sample 1000",
    "qsv sample 1000",
    f"{POLARS} uniform 1000",
    "mlr --csv sample -k 1000",
    duckdb("from CSV using sample 1000 rows"),
]
WEIGHTED = ["xan sample 1000 -w weight", by_weight("CSV", "weight")]
WEIGHTED += ["qsv sample --weighted weight 1000", f"{POLARS} weighted 1000 weight"]
GROUPED = ["xan sample 10 -g store", "mlr --csv sample -k 10 -g store", by_group("CSV", "store")]
GROUPED += ["qsv sample --stratified store 10", f"{POLARS} grouped 10 store"]
REPLACING = ["shuf -r -n 1000", "tsv-sample -r -n 1000"]
RATE = ["tsv-sample -p 0.01", "mlr --inidx --ifs tab --onidx filter 'urand() < 0.01'"]
# tsv-sample does not parse CSV quoting, so it is timed only on the file that has no quotes.
BLIND_TO_QUOTES = "tsv-sample -H -d , -n 1000"
SEQTK = ["seqtk sample {} 1000"]
REST = "--rest /dev/null"
LARGE_SPLIT = f"--split /dev/null=80% --split /dev/null=10% {REST}"
BY_USER = f"{LARGE_SPLIT} --cluster-by user"
LINES, TABLE, ABOUT_LINES, SEQUENCES, LOG_ENTRIES = Output

# fmt: off
# The everyday jobs, which the chart shows.
COMMON = [
    Workload("log", "app.log", "-k 10", 10, LINES, lines(10)),
    Workload("log", "app.log", "-r -k 1000", 1000, LINES, REPLACING),
    Workload("log", "app.log", "-p 0.01", 54_000, ABOUT_LINES, RATE),
    Workload("log", "app.log", "-k 1e6", 1_000_000, LINES, lines(1_000_000)),
    Workload("log through cat", "app.log", "-k 10", 10, LINES, lines(10), piped=True),
    Workload("seq 50000000", "seq.txt", "-k 10", 10, LINES, lines(10)[:2]),
    Workload("plain CSV", "plain.csv", "-k 1000", 1000, TABLE, [*UNIFORM, BLIND_TO_QUOTES]),
    Workload("quoted CSV", "quoted.csv", "-k 1000", 1000, TABLE, UNIFORM),
    Workload("plain CSV", "plain.csv", "-k 1000 -w 3", 1000, TABLE,
             [*WEIGHTED, f"{BLIND_TO_QUOTES} -w 3"]),
    Workload("quoted CSV", "quoted.csv", "-k 1000 -w 3", 1000, TABLE, WEIGHTED),
    Workload("plain CSV", "plain.csv", "-k 10 -g 2", 10_000, TABLE, GROUPED),
]

# Jobs with other formats, irregular input or the dataset options.
HARDER = [
    Workload("FASTQ", "reads.fq", "-k 1000", 4000, LINES, SEQTK),
    Workload("FASTQ", "reads.fq", "-k 1000 -L 4", 4000, LINES, []),
    Workload("wrapped FASTA", "contigs.fa", "-k 1000", 1000, SEQUENCES, SEQTK),
    Workload("JSON documents", "documents.jsonl", "-k 1000 -w score", 1000, LINES,
             [by_weight("JSON", "(json->>'score')::double")]),
    Workload("JSON events", "events.jsonl", "-k 10 -g level", 30, LINES,
             [by_group("JSON", "json->>'level'")]),
    Workload("CSV with inch marks", "inches.csv", "-k 1000", 1000, TABLE, []),
    Workload("CSV with inch marks", "inches.csv", "-k 1000 -w 3", 1000, TABLE, []),
    Workload("`uniq -c` output", "counts.txt", "-k 10 -w 1", 10, LINES, []),
    Workload("access log", "access.log", "-k 10 -g 9", 40, LINES, []),
    Workload("plain CSV", "plain.csv", "-k 10 -g 2,5", 120_000, TABLE,
             ["xan sample 10 -g store,item", f"{POLARS} grouped 10 store item"]),
    Workload("plain CSV", "plain.csv", "-k 1000 -w 3 --pps", 1000, TABLE, []),
    Workload("plain CSV", "plain.csv", f"-k 20% {REST}", 1_560_000, ABOUT_LINES, []),
    Workload("plain CSV", "plain.csv", f"-k 20% -g 5 {REST}", 1_560_000, ABOUT_LINES, []),
    Workload("plain CSV", "plain.csv", f"--split /dev/null=10% --split /dev/null=10% {REST}",
             0, LINES, []),
]

# Jobs with untidy input, and splits that keep most of the input.
UNTIDY = [
    Workload("CSV, short weights", "orders.csv", "-k 1000 -w 5", 1000, TABLE, WEIGHTED),
    Workload("CSV, 17-digit weights", "precise.csv", "-k 1000 -w 5", 1000, TABLE, WEIGHTED),
    Workload("CSV with empty rows", "gaps.csv", "-k 1000", 1000, TABLE, []),
    Workload("CSV with empty rows", "gaps.csv", "-k 1000 -w 5", 1000, TABLE, []),
    Workload("ragged CSV", "ragged.csv", "-k 1000 -w 5", 1000, TABLE, [f"{BLIND_TO_QUOTES} -w 5"]),
    Workload("VCF", "calls.vcf", "-k 10 -w QUAL", 12, LINES, []),
    Workload("log with stack traces", "traces.log", r"-k 10 --record-start '^\d{4}-'",
             10, LOG_ENTRIES, []),
    Workload("access log", "access.log", r"""-k 10 --fields '" (?<s>\d{3}) ' -g s""",
             40, LINES, []),
    Workload("nested JSON events", "users.jsonl", "-k 10 -g kind", 150, LINES,
             [by_group("JSON", "json->>'kind'")]),
    Workload("CSV, 15,000 groups", "orders.csv", "-k 10 -g 3,4", 150_000, TABLE,
             ["xan sample 10 -g city,kind", f"{POLARS} grouped 10 city kind"]),
    Workload("CSV", "orders.csv", LARGE_SPLIT, 0, LINES, []),
    Workload("CSV", "orders.csv", f"{LARGE_SPLIT} --keep-order", 0, LINES, []),
    Workload("CSV", "orders.csv", f"{LARGE_SPLIT} --stable --cluster-by 2", 0, LINES, []),
]

# Jobs with computed columns or weights that have a unit, and splits over 600,000 users.
MANY_KEYS = [
    Workload("syslog", "service.log", "-g @shape", 900, LINES, []),
    Workload("syslog", "service.log", "-k 10 -g @hour", 240, LINES, []),
    Workload("logfmt", "pairs.log", "-k 10 -g level", 30, LINES, []),
    Workload("logfmt", "pairs.log", "-k 10 -w took", 10, LINES, []),
    Workload("CSV with dollar amounts", "ledger.csv", "-k 1000 -w 5", 1000, TABLE, []),
    Workload("JSON with changing keys", "drifting.jsonl", "-k 10 -g kind", 150, LINES, []),
    Workload("visits", "visits.csv", f"{BY_USER} --keep-order", 0, LINES,
             [f"{POLARS} split user /dev/null /dev/null /dev/null"]),
    Workload("visits", "visits.csv", BY_USER, 0, LINES, []),
    Workload("visits", "visits.csv", f"{BY_USER} --balance --keep-order", 0, LINES, []),
    Workload("visits", "visits.csv", f"{LARGE_SPLIT} -g user --keep-order", 0, LINES, []),
]

# Each table's title and workloads, under the name that chooses it on the command line.
SCANS = {
    "common": ("Lines and CSV", COMMON),
    "harder": ("Other formats and designs", HARDER),
    "untidy": ("Untidy input and large splits", UNTIDY),
    "keys": ("Logs, amounts and many keys", MANY_KEYS),
}

SEED = "--seed 1"
CONTESTS = [
    Contest("gzip log", ["app.log.gz"], f"-k 10 {SEED}", "igzip -dc"),
    Contest("four gzip logs", ["app.log.gz"] * 4, "-k 10", "igzip -dc", rounds=5),
    Contest("bgzip FASTQ", ["reads.fq.gz"], f"-k 1000 {SEED}", "bgzip -@2 -dc"),
    Contest("log", ["app.log"], f"-k all {SEED}", "shuf"),
    Contest("seq 50000000", ["seq.txt"], f"-k all {SEED}", "shuf", rounds=5),
    Contest("log", ["app.log"], f"-r -k 5e6 {SEED}", "shuf -r -n 5000000"),
]
# fmt: on
