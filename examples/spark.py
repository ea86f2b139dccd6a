"""Draws one exact sample from many CSV files with Spark.

The executors run `rsample --shard` on each file to get a partial sample. The driver combines the
partial samples with `rsample --merge`. docs/shards.md has the details.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pyspark import SparkFiles
from pyspark.sql import SparkSession


def shard_name(url: str, root: str) -> str:
    """Returns the file's path relative to `root`, the folder that contains all the files.

    A shard's name affects its random numbers. With a relative name, the same seed gives the same
    sample after the data is moved.
    """
    return url.removeprefix(root)


def partial_sample(name: str, content: bytes, flags: list[str]) -> bytes:
    """Runs rsample on one file, on an executor, and returns the partial sample.

    rsample receives the file's raw bytes, not rows parsed by Spark, so records come out unchanged.
    """
    command = [SparkFiles.get("rsample"), *flags, "--csv", f"--shard={name}"]
    done = subprocess.run(command, input=content, capture_output=True, check=False)
    messages = done.stderr.decode(errors="replace").replace("standard input", name)
    if done.returncode != 0:
        raise RuntimeError(messages)
    sys.stderr.write(messages)
    return done.stdout


def session(master: str) -> SparkSession:
    builder = SparkSession.Builder().master(master).appName("rsample")
    builder = builder.config("spark.ui.showConsoleProgress", "false")
    if master.startswith("local"):
        builder = builder.config("spark.ui.enabled", "false")
        builder = builder.config("spark.driver.host", "127.0.0.1")
        builder = builder.config("spark.driver.bindAddress", "127.0.0.1")
    return builder.getOrCreate()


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

    with tempfile.TemporaryDirectory() as folder, session(args.master) as spark:
        # Spark would send a symbolic link to the executors under its target's name. Sending a copy
        # makes sure that the file is called "rsample".
        spark.sparkContext.addFile(str(shutil.copy(binary, Path(folder, "rsample"))))
        files = spark.read.format("binaryFile").load(args.files)
        urls = [row.path for row in files.select("path").collect()]
        root = os.path.commonprefix(urls).rpartition("/")[0] + "/"
        # Each file is one shard. If Spark's partitions were the shards, the sample would depend on
        # the number of cores.
        partials = files.rdd.map(
            lambda row: partial_sample(shard_name(row.path, root), bytes(row.content), flags)
        )
        # Collect every partial sample before merging, so that a failed task cannot result in a
        # sample of only some of the files.
        lines = b"".join(partials.collect())
    sys.exit(subprocess.run([binary, "--merge"], input=lines, check=False).returncode)


if __name__ == "__main__":
    main()
