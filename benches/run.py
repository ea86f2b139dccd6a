#!/usr/bin/env python3
"""Builds rsample, generates about 18 GB of inputs, and prints benchmark results as Markdown.

The benchmark needs hyperfine, GNU time and bgzip. It also times the other sampling tools ("peers")
that it finds on PATH, and polars if this Python can import it. Keep the machine otherwise idle
while it runs.
"""

import argparse
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import chart
from inputs import ensure
from measure import (
    WrongOutput,
    bytes_from_disk,
    check_count,
    heading,
    median_times,
    row,
    time_and_memory,
)
from probe import check_job
from scaling import flagged_jobs
from workloads import BY_USER, CONTESTS, POLARS, SCANS, Contest, Workload

ROOT = Path(__file__).resolve().parent.parent
SEEDED = "rsample --seed 1"


def scan(workload: Workload, with_peers: bool) -> chart.Result:
    """Times one workload relative to `wc -l` on the same file, and prints its row of the table."""
    ensure(workload.file)
    ours = [workload.command(f"{SEEDED} {workload.flags}{more}") for more in ("", " -j 1")]
    if workload.peers:
        check_job(workload, f"{SEEDED} {workload.flags}")
    for command in ours:
        check_count(command, workload.count, workload.output)
    baseline, *times = median_times([workload.command("wc -l"), *ours], rounds=6, runs=3, seconds=4)
    ratio, one_thread = (time / baseline for time in times)

    peers, refused = [], []
    for start in workload.peers:
        name = "polars" if start.startswith(POLARS) else start.split()[0]
        if not with_peers or not (find_spec(name) if name == "polars" else shutil.which(name)):
            continue
        command = workload.command(start)
        try:
            check_job(workload, start)
            check_count(command, workload.count, workload.output)
        except (WrongOutput, subprocess.CalledProcessError) as fault:
            refused.append(
                f"{name}: {'not the same job' if type(fault) is WrongOutput else 'failed'}"
            )
            print(f"`{command}` is not timed: {fault}", file=sys.stderr)
        else:
            [time] = median_times([command], rounds=3, runs=1, warmup=0, seconds=2)
            peers.append((time / baseline, name))
    row(
        f"{workload.name}, `{workload.flags}`",
        f"{baseline * 1000:.0f} ms",
        f"**{ratio:.2f}**",
        f"{one_thread:.2f}",
        ", ".join([f"{name} {ratio:.1f}" for ratio, name in sorted(peers)] + refused),
    )
    return chart.Result(f"{workload.name}, {workload.flags}", ratio, min(peers, default=None))


def compare(
    what: str, command: str, baseline: str, rounds: int, runs: int, warmup: int = 1
) -> None:
    """Times `command` and `baseline`, and prints a table row with both times and their ratio."""
    ours, theirs = median_times([command, baseline], rounds, runs, warmup)
    row(what, f"{ours * 1000:.1f} ms", f"{theirs * 1000:.1f} ms", f"**{ours / theirs:.3g}**")


def contest(job: Contest) -> None:
    """Times rsample against the job's own baseline command, and prints a table row.

    The two commands alternate after every run. A command that ran twice in a row could gain by
    reusing the memory that it had just freed.
    """
    files = " ".join(str(ensure(file)) for file in job.files)
    # Load the files into the page cache.
    median_times([f"cat {files}"], rounds=1, runs=1)
    what = f"{job.name}, `{job.flags}`, over `{job.baseline}`"
    compare(what, f"rsample {job.flags} {files}", f"{job.baseline} {files}", job.rounds, 1, 0)


def comparisons() -> None:
    log, small, large = ensure("app.log"), ensure("small.log"), ensure("10x.log")
    check_count(f"{SEEDED} -k all {log}", log.read_bytes().count(b"\n"))
    check_count(f"rsample -k 10 {large}", 10)
    sample = f"{SEEDED} -k 1000"
    heading(
        "Compressed input, large samples and start-up", "comparison", "first", "second", "ratio"
    )
    for job in CONTESTS:
        if shutil.which(job.baseline.split()[0]):
            contest(job)
    merge, write = f"rsample --merge {ensure('1m.part')}", f"{SEEDED} -k 1e6 --shard a {log}"
    compare("`--merge` of a million records, over writing them", merge, write, 5, 1)
    compare("100 lines, over `shuf -n 1`", f"rsample {small}", f"shuf -n 1 {small}", 8, 300)
    compare("5 GB over 500 MB, `-k 1000`", f"{sample} {large}", f"{sample} {log}", 4, 4)
    compare("`-j 8` over `-j 2`", f"{sample} -j 8 {log}", f"{sample} -j 2 {log}", 8, 4)
    seek = "Seeking, not scanning: unseeded `-k 10` of 5 GB, over `wc -l`"
    compare(seek, f"rsample -k 10 {large}", f"wc -l {large}", 2, 5)
    read = bytes_from_disk(f"rsample -k 10 {large}", large)
    share = read / large.stat().st_size
    print(f"\nFrom a cold cache, that seek reads {read / 1e6:.1f} MB, or {share:.2%} of the file.")


def memory() -> None:
    """Prints the table of run times and peak memory."""
    visits = "6 million visits by 600,000 users"
    heading("Memory", "run", "time", "peak memory")
    for what, flags, file in [
        ("500 MB log", "-k 1000 --seed 1", ensure("app.log")),
        ("5 GB log", "-k 1000 --seed 1", ensure("10x.log")),
        ("quoted CSV", "-k 1000 -w 3", ensure("quoted.csv")),
        ("500 MB log", "-k all", ensure("app.log")),
        ("2 GB log", "-k all --max-memory 256M", ensure("4x.log")),
        ("5 million rows in 100,000 groups", "-k 2 -g 1", ensure("100k-groups.csv")),
        ("5 million rows in a million groups", "-k 2 -g 1", ensure("1m-groups.csv")),
        ("100,000 distinct weights", "--chances -k 100 -w 1", ensure("weights.txt")),
        ("1,000 shards of 100 records", "--merge", ensure("1k-shards.part")),
        ("10,000 shards of 100 records", "--merge", ensure("10k-shards.part")),
        (visits, f"{BY_USER} --keep-order", ensure("visits.csv")),
        (visits, "-g id --quota 5=3", ensure("visits.csv")),
        (visits, "-k 250%", ensure("visits.csv")),
        (visits, "-k 10 -g label --cluster-by user", ensure("visits.csv")),
        (visits, "-k 10 --cluster-by id --add chance", ensure("visits.csv")),
    ]:
        # Load the file into the page cache.
        median_times([f"wc -l {file}"], rounds=1, runs=1)
        runs = [time_and_memory(f"rsample {flags} {file}".split()) for _ in range(3)]
        times, peaks = zip(*runs, strict=True)
        row(f"{what}, `{flags}`", f"{median(times):.2f} s", f"{max(peaks):.1f} MiB")


def main() -> None:
    sections = [*SCANS, "comparisons", "memory"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"run only these of: {', '.join(sections)}")
    parser.add_argument(
        "--inputs", type=Path, default=ROOT / "target/bench", help="the folder for generated inputs"
    )
    parser.add_argument(
        "--no-peers", action="store_true", help="skip the other tools, which take most of the time"
    )
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    parser.add_argument("--binary", type=Path, help="time this binary instead of building one")
    parser.add_argument(
        "--scaling", action="store_true", help="instead, fail if a design grows worse than linearly"
    )
    args = parser.parse_args()
    if args.scaling and (args.sections or args.chart):
        parser.error("--scaling has no sections and no chart")
    chosen = args.sections or sections
    if unknown := set(chosen) - set(sections):
        parser.error(f"there is no section called {min(unknown)}")
    if args.chart and "common" not in chosen:
        parser.error("--chart needs the section called common")
    if not all(map(shutil.which, ["hyperfine", "time", "bgzip"])):
        sys.exit("install hyperfine, GNU time and bgzip first")
    chart_path = args.chart and args.chart.resolve()

    if not args.binary:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    (args.inputs / "bin").mkdir(parents=True, exist_ok=True)
    # Time a copy of the binary, as an installation would make. The kernel caches the file that the
    # linker wrote in small pages, which makes that file slower to start.
    shutil.copy(args.binary or ROOT / "target/release/rsample", args.inputs / "bin/rsample")
    os.chdir(args.inputs)
    os.environ["PATH"] = f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}"

    if args.scaling:
        flagged = flagged_jobs()
        sys.exit(f"flagged jobs: {flagged}" if flagged else 0)
    for name, (title, workloads) in SCANS.items():
        if name in chosen:
            heading(title, "workload", "`wc -l`", "rsample", "`-j 1`", "peers")
            results = [scan(workload, not args.no_peers) for workload in workloads]
            if chart_path and name == "common":
                chart_path.write_text(chart.svg(results))
    if "comparisons" in chosen:
        comparisons()
    if "memory" in chosen:
        memory()


if __name__ == "__main__":
    main()
