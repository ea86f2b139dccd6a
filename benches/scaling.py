"""Runs every design on a job and on one ten times as large, to find growth worse than linear.

The other benchmarks use one size each, at which a quadratic step can pass for a slow linear one.
"""

import random
import subprocess
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from inputs import drifting_event, ensure, shards, visits
from measure import heading, row, time_and_memory
from workloads import LARGE_SPLIT, REST

# The sizes of the smaller job. Its keys are users, shapes of messages, or names in JSON.
ROWS, KEYS = 300_000, 30_000
# Linear growth is 10, and quadratic growth is 100. The limit leaves room for sorting, for noise,
# and for tables that outgrow the processor's cache.
LIMIT = 20
# Growth is measured from at least these many seconds and MiB, because less is mostly noise.
FLOORS = (0.005, 2)

# In these flags, {k} stands for the number of keys, and FOLDER for a temporary folder.
# fmt: off
DESIGNS = [
    "-k {k}", "-k {k} -w weight", "-k {k} -r", "-k {k} -r -w weight", "-k 20%", f"-k 20% {REST}",
    "-k 250%", "-k all", "-k 2 -g user", "-k 2 -g user -w weight", "-k 20% -g user",
    "-k min -g user", "-k max -g label", "-k max -g user",
    "-k {k} -g user --allocate proportional", "-k {k} -g user --allocate equal",
    "-k 2 -g user --quota user5=3", "-k 20% --cluster-by user",
    "-k 20% --cluster-by user -g label", "-k 20% --cluster-by user -w weight",
    "-k 20% --cluster-by user --add chance", "-k 2 -g user --add count",
    "-p 0.1", "-p 0.1 --cluster-by user", "--every 10", "--budget weight={k}000",
    "-k {k} -w weight --pps", "-k 100 -w weight --chances", "-k 2 -g user --chances",
    "-k {k} --shard a", "-k {k} --algorithm keys", "-k {k} --algorithm r",
    "-k {k} -r -w weight --algorithm running-total", "-k {k} --lines --algorithm seek",
]
DESIGNS += map(" ".join, product(
    [LARGE_SPLIT, "--folds 5 -o FOLDER/{{}}.csv"],
    ["", "-g user", "--cluster-by user", "--cluster-by user --balance",
     "--cluster-by user --balance -g label", "--cluster-by user --stable", "--keep-order"],
))
# fmt: on


def lines(name: str, text: Iterator[str]) -> Path:
    """Returns the named input. `text` is generated only if the file is missing."""
    return ensure(name, lambda path: path.write_text("".join(text)))


def jobs(scale: int) -> Iterator[tuple[str, str]]:
    """Yields the name and the arguments of each job, with its sizes multiplied by `scale`."""
    rows, keys, rng = ROWS * scale, KEYS * scale, random.Random(1)
    table = ensure(f"visits-{rows}.csv", lambda path: visits(path, rows, keys))
    for flags in DESIGNS:
        yield f"`{flags.format(k='KEYS').strip()}`", f"{flags.format(k=keys)} {table}"

    def partials(count: int, k: int) -> Path:
        name = f"{count}-shards-of-{k}.part"
        return ensure(name, lambda path: shards(path, count, k, b"record\n" * 2 * k))

    yield "`--merge` of more records", f"--merge {partials(2, keys)}"
    yield "`--merge` of more shards", f"--merge {partials(keys // 100, 1000)}"

    weights = lines(f"weights-{keys}.txt", (f"{rng.lognormvariate(0, 2)}\n" for _ in range(keys)))
    yield "`--chances`, with more distinct weights", f"--chances -k 100 -w 1 {weights}"

    events = (drifting_event(rng, index * 10) for index in range(rows))
    yield "JSON with changing keys", f"-k 10 -g kind {lines(f'drifting-{rows}.jsonl', events)}"

    # A shape ignores numbers, so each key is spelled with letters.
    spell = str.maketrans("0123456789", "ghijklmnop")
    log = (f"queue {str(rng.randrange(keys)).translate(spell)} took {n}ms\n" for n in range(rows))
    yield "`-g @shape`, with more shapes", f"-g @shape {lines(f'shapes-{rows}.log', log)}"

    # The input stays the same in the last two jobs, and the number of options grows.
    uneven = (f"g{group}\n" * rng.randint(1, 200) for group in range(1000))
    parts = f"--split=/dev/null={5 / scale}% " * (20 * scale)
    yield "20 and 200 parts of 1,000 groups", f"{parts} -g 1 {lines('uneven.txt', uneven)}"

    groups = lines("50k-groups.txt", (f"g{group}\n" for group in range(50_000)))
    quotas = " ".join(f"--quota=g{group}=1" for group in range(4000 * scale))
    yield "4,000 and 40,000 quotas for 50,000 groups", f"{quotas} -g 1 {groups}"


def cost(arguments: str, runs: int, timeout: float) -> list[float]:
    """Returns the least seconds and MiB that rsample took. A run is stopped after `timeout`."""
    with TemporaryDirectory(dir=".") as folder:
        command = ["rsample", "-q", *arguments.replace("FOLDER", folder).split()]
        # These two options draw nothing, so they refuse a seed.
        command += [] if {"--chances", "--merge"} & set(command) else ["--seed=1"]
        measured = [time_and_memory(command, timeout) for _ in range(runs)]
    return [min(figures) for figures in zip(*measured, strict=True)]


def compare(name: str, smaller: str, larger: str, idle: list[float]) -> bool:
    """Prints one job's row, and returns whether it is flagged. `idle` is the cost of start-up."""
    small = cost(smaller, 3, 10)
    bases = [
        max(used - start, floor) for used, start, floor in zip(small, idle, FLOORS, strict=True)
    ]
    timeout = idle[0] + 3 * LIMIT * bases[0]
    # Noise only adds time, so one run within the limit is enough. So is one that has to be stopped.
    for runs in (1, 2):
        large = cost(larger, runs, timeout)
        growth = [
            (used - start) / base for used, start, base in zip(large, idle, bases, strict=True)
        ]
        if max(growth) <= LIMIT or large[0] >= timeout:
            break
    flagged = max(growth) > LIMIT or small[0] >= 10
    verdict = "**stopped**" if large[0] >= timeout else "**worse than linear**" if flagged else ""
    times = [f"{each[0] * 1000:.0f} ms" for each in (small, large)]
    peaks = [f"{each[1]:.0f} MiB" for each in (small, large)]
    row(name, *times, f"{growth[0]:.1f}", *peaks, f"{growth[1]:.1f}", verdict)
    return flagged


def flagged_jobs() -> int:
    """Prints the table, and returns how many jobs grew too fast or failed."""
    pairs = zip(list(jobs(1)), list(jobs(10)), strict=True)
    idle = cost("/dev/null", 5, 10)
    title = f"Growth from {ROWS:,} rows and {KEYS:,} keys to ten times as many"
    heading(title, "job", "time", "tenfold", "growth", "memory", "tenfold", "growth", "flag")
    flagged = 0
    for (name, smaller), (_, larger) in pairs:
        try:
            flagged += compare(name, smaller, larger, idle)
        except subprocess.CalledProcessError:
            row(name, *[""] * 6, "**failed**")
            flagged += 1
    return flagged
