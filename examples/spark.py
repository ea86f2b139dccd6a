"""One exact sample of CSV files, with each Spark partition going through rsample."""

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable

from pyspark import SparkFiles
from pyspark.sql import Row, SparkSession


def partial_sample(
    index: int, rows: Iterable[Row], header: list[str], flags: list[str]
) -> list[str]:
    """Runs on an executor. The name depends only on the partition, so a retry is harmless."""
    command = [SparkFiles.get("rsample"), *flags, "--shard", f"part-{index:07}"]
    # A partition may be too small to detect anything from, so state the layout.
    command += ["--csv", "-d", ",", "--header", "--skip", "0"]
    with tempfile.TemporaryFile("w+") as partial:
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=partial, encoding="utf-8"
        ) as rsample:
            assert rsample.stdin is not None
            writer = csv.writer(rsample.stdin, lineterminator="\n")
            writer.writerow(header)
            writer.writerows(rows)
        if rsample.returncode != 0:
            raise subprocess.CalledProcessError(rsample.returncode, command)
        partial.seek(0)
        return partial.readlines()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("k")
    parser.add_argument("seed")
    parser.add_argument("files", nargs="+", help="files or folders")
    parser.add_argument("--weight-col")
    parser.add_argument("--master", default="local[2]")
    args = parser.parse_args()
    binary = shutil.which("rsample") or sys.exit("rsample is not on PATH")
    flags = ["-k", args.k, "--seed", args.seed]
    if args.weight_col:
        flags += ["--weight-col", args.weight_col]

    builder = SparkSession.Builder().master(args.master).appName("rsample")
    builder = builder.config("spark.ui.showConsoleProgress", "false")
    if args.master.startswith("local"):
        builder = builder.config("spark.ui.enabled", "false")
        builder = builder.config("spark.driver.host", "127.0.0.1")
        builder = builder.config("spark.driver.bindAddress", "127.0.0.1")
    with builder.getOrCreate() as spark:
        spark.sparkContext.addFile(binary)
        table = spark.read.csv(
            args.files, header=True, multiLine=True, escape='"', enforceSchema=False
        )
        header = table.columns
        lines = table.rdd.mapPartitionsWithIndex(
            lambda index, rows: partial_sample(index, rows, header, flags)
        )
        # Collecting first means that a failed job cannot leave a merge of only some partitions.
        partials = "".join(lines.collect())
    sys.exit(subprocess.run([binary, "--merge"], input=partials, text=True, check=False).returncode)


if __name__ == "__main__":
    main()
