"""Measures commands for run.py: their run time, peak memory and disk reads.

Times come from hyperfine, and the other figures from GNU time. `check_count` confirms that a
command prints the expected number of records, so that a broken command cannot look fast.
"""

import csv
import io
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from workloads import Output


class WrongOutput(Exception):
    """A command did not do the job that it was to be timed on."""


def median_times(
    commands: list[str], rounds: int, runs: int, warmup: int = 1, seconds: float = 30
) -> list[float]:
    """Returns each command's median wall-clock time, in seconds.

    In each round, every command is run `runs` times. Alternating between the commands in this way
    means that a temporary slowdown of the machine affects all of them about equally. No round
    starts after `seconds` have passed, so slow commands get fewer rounds.
    """
    deadline = time.perf_counter() + seconds
    times: list[list[float]] = [[] for _ in commands]
    shell = "sh" if any(" | " in command for command in commands) else "none"
    options = [f"--shell={shell}", f"--warmup={warmup}", f"--runs={runs}", "--export-json=t.json"]
    for _ in range(rounds):
        done = subprocess.run(
            ["hyperfine", *options, *commands], capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            sys.exit(done.stderr)
        results = json.loads(Path("t.json").read_text())["results"]
        for so_far, result in zip(times, results, strict=True):
            so_far += result["times"]
        if time.perf_counter() > deadline:
            break
    return [statistics.median(each) for each in times]


def check_count(command: str, expected: int, output: Output = Output.LINES) -> None:
    """Runs `command`, and raises `WrongOutput` unless it prints `expected` records."""
    printed = subprocess.run(command, shell=True, check=True, stdout=subprocess.PIPE).stdout
    if output is Output.TABLE:
        count = sum(1 for _ in csv.reader(io.StringIO(printed.decode(), newline=""))) - 1
    elif output is Output.SEQUENCES:
        count = printed.count(b">")
    elif output is Output.LOG_ENTRIES:
        count = printed.count(b"\n") - printed.count(b"\n\t")
    else:
        count = printed.count(b"\n")
    if abs(count - expected) > (expected / 20 if output is Output.ABOUT_LINES else 0):
        raise WrongOutput(f"{command} printed {count} records, not {expected}")


def time_and_memory(command: str) -> tuple[float, float]:
    """Runs `command` three times. Returns the median seconds, and the peak memory in MiB."""
    runs = []
    for _ in range(3):
        timed = ["time", "--format=%e %M", "--output=t.txt", *command.split()]
        subprocess.run(timed, check=True, stdout=subprocess.DEVNULL)
        runs.append([float(figure) for figure in Path("t.txt").read_text().split()])
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs) / 1024


def bytes_from_disk(command: str, file: Path) -> int:
    """Evicts `file` from the page cache, and returns how many bytes `command` reads from disk."""
    subprocess.run(["sync", file], check=True)
    subprocess.run(["dd", f"if={file}", "iflag=nocache", "count=0", "status=none"], check=True)
    timed = ["time", "--format=%I", "--output=t.txt", *command.split()]
    subprocess.run(timed, check=True, stdout=subprocess.DEVNULL)
    # GNU time counts reads in blocks of 512 bytes.
    return 512 * int(Path("t.txt").read_text())
