"""Checks that a command does a workload's job, before run.py times it.

The right number of records is not enough, because a tool can print the first k rows and look fast.
So the command also runs on a small file, the probe, where a fair sample is easy to recognise.
rsample's flags say what the job is. The limits are loose enough that a fair sampler fails less than
once in 100,000 tries.
"""

import json
import re
import statistics
import subprocess
from collections import Counter
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import WrongOutput
from workloads import Workload

ROWS, GROUPS, USERS = 50_000, 20, 5000
# The text of a record in the formats that have no columns. Any other such record is one line.
TEMPLATES = {".fq": "@{}\nACGT\n+\nFFFF", ".fa": ">{}\nACGT"}


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise WrongOutput(fault)


def option(workload: Workload, name: str) -> str:
    """Returns the value of one of rsample's options, or nothing if the workload lacks it."""
    return "".join(re.findall(rf"(?:^| ){name} (\S+)", workload.flags))


def write(path: Path, workload: Workload, heavy: int) -> None:
    """Writes a probe with the workload's format and columns. Each record has a mark such as row7.

    Every tenth record weighs `heavy`, and the others weigh 1.
    """
    with open(workload.file) as file:
        columns = file.readline().strip().split(",") if path.suffix == ".csv" else []
    # A key column cycles through this many keys. The column of weights has no cycle.
    cycles = {
        columns[int(column) - 1] if column.isdigit() else column: cycle
        for name, cycle in [("-g", GROUPS), ("--cluster-by", USERS), ("-w", 0)]
        for column in filter(None, option(workload, name).split(","))
    }
    records = [",".join(columns)] if columns else []
    for index in range(ROWS):
        weight = 1 if index % 10 else heavy
        fields = {name: f"k{index % cycle}" if cycle else weight for name, cycle in cycles.items()}
        fields["id"] = f"row{index}"
        if columns:
            records.append(",".join(str(fields.get(column, "x")) for column in columns))
        elif path.suffix == ".jsonl":
            records.append(json.dumps(fields))
        else:
            records.append(TEMPLATES.get(path.suffix, "{}").format(fields["id"]))
    path.write_text("\n".join(records) + "\n")


def draw(workload: Workload, start: str, heavy: int = 1) -> list[list[int]]:
    """Runs `start` on a probe. Returns the indexes that it printed, and then those of each part."""
    with TemporaryDirectory(dir=".") as folder:
        path = Path(folder, workload.file)
        write(path, workload, heavy)
        # A sample of a million would be the whole probe, which would show nothing.
        command = re.sub(r" (1e6|1000000)\b", " 1000", start)
        parts = [Path(folder, f"{part}.csv") for part in range(command.count("/dev/null"))]
        for part in parts:
            part.touch()
            command = command.replace("/dev/null", str(part), 1)
        command = replace(workload, file=str(path)).command(command)
        printed = subprocess.check_output(command, shell=True, text=True)
        outputs = [printed, *(part.read_text() for part in parts)]
    return [[int(index) for index in re.findall(r"row(\d+)", output)] for output in outputs]


def check_split(parts: list[list[int]]) -> None:
    """Checks a split by user into 80%, 10% and 10% that keeps the order of the input."""
    require(sorted(chain(*parts)) == list(range(ROWS)), "it loses or repeats records")
    users = [{index % USERS for index in part} for part in parts]
    require(sum(map(len, users)) == USERS, "it puts a user in two parts")
    for part, share in zip(parts, [0.8, 0.1, 0.1], strict=True):
        require(abs(len(part) / ROWS - share) < 0.03, "its parts have the wrong shares")
        require(part == sorted(part), "it changes the order of the records")
    for each in users:
        check_spread(list(each), USERS)


def check_spread(drawn: list[int], total: int) -> None:
    """Checks that indexes drawn from `total` have the range and the mean of a uniform sample."""
    require(bool(drawn), "it draws nothing")
    require(max(drawn) - min(drawn) > total / 5, "it draws from only one stretch of the file")
    # The limit is five standard errors of the mean.
    mean, limit = statistics.fmean(drawn) / total, 5 / (12 * len(drawn)) ** 0.5
    require(abs(mean - 0.5) < limit, f"its sample centres on {mean:.0%} of the file, not 50%")


def check_job(workload: Workload, start: str) -> None:
    """Raises `WrongOutput` unless the command `start` does what the workload's flags ask for."""
    drawn, *parts = draw(workload, start)
    if parts:
        return check_split(parts)
    check_spread(drawn, ROWS)
    require("-r" in workload.flags.split() or len(set(drawn)) == len(drawn), "it repeats records")
    if option(workload, "-g"):
        sizes = list(Counter(index % GROUPS for index in drawn).values())
        require(sizes == [int(option(workload, "-k"))] * GROUPS, "it lacks k of every group")
    if option(workload, "-w"):
        # With this weight, the heavy records have half of the total.
        [drawn] = draw(workload, start, heavy=9)
        heavy = sum(index % 10 == 0 for index in drawn)
        require(0.35 * len(drawn) < heavy < 0.6 * len(drawn), "it does not follow the weights")
