"""Measures the run time, peak memory and disk reads of commands, and prints Markdown tables.

Most times come from hyperfine, and the other figures from GNU time. `check_count` confirms that a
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


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, *cells: str) -> None:
    print(f"\n## {title}\n")
    row(*cells)
    row(*["---"] * len(cells))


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


def gnu_time(field: str, command: list[str], timeout: float = 0) -> int:
    """Runs `command`, and returns one figure from GNU time. A `timeout` of 0 means no limit."""
    timed = ["time", "--quiet", f"--format={field}", "--output=t.txt"]
    timed += ["timeout", "--foreground", str(timeout), *command]
    done = subprocess.run(timed, check=False, stdout=subprocess.DEVNULL)
    # The status is 124 if the command ran out of time.
    if done.returncode != 124:
        done.check_returncode()
    return int(Path("t.txt").read_text())


def time_and_memory(command: list[str], timeout: float = 0) -> tuple[float, float]:
    """Runs `command` once. Returns the seconds that it took, and its peak memory in MiB."""
    start = time.perf_counter()
    peak = gnu_time("%M", command, timeout)
    return time.perf_counter() - start, peak / 1024


def bytes_from_disk(command: str, file: Path) -> int:
    """Evicts `file` from the page cache, and returns how many bytes `command` reads from disk."""
    subprocess.run(["sync", file], check=True)
    subprocess.run(["dd", f"if={file}", "iflag=nocache", "count=0", "status=none"], check=True)
    # GNU time counts reads in blocks of 512 bytes.
    return 512 * gnu_time("%I", command.split())
