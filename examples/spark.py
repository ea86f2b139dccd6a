"""Draws one exact sample from many files with Spark.

Each task streams one file into `rsample --shard`, and the driver combines the partial samples with
`rsample --merge`. Any option that is not listed here goes to `rsample --shard`, and must come after
the files. docs/shards.md has the details.
"""

import argparse
import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import fsspec  # type: ignore[import-untyped]
from pyspark import SparkFiles
from pyspark.sql import SparkSession

# Hadoop writes these binary formats. rsample does not recognise all of them from their first bytes,
# and would read them as lines.
BINARY_EXTENSIONS = (".avro", ".deflate", ".lz4", ".lzo_deflate", ".orc", ".snappy")


@dataclass(frozen=True)
class Location:
    """A file, in a form that can be sent to an executor."""

    system: fsspec.AbstractFileSystem
    path: str

    @property
    def identity(self) -> str:
        """A text that is the same for all the names that symbolic links give the file."""
        return os.path.realpath(self.path) if self.url.startswith("file://") else self.url

    @property
    def url(self) -> str:
        return str(self.system.unstrip_protocol(self.path))


@dataclass(frozen=True)
class Outcome:
    """What rsample printed for one shard. The partial sample is None if the file is at fault."""

    partial: bytes | None
    messages: bytes


def locate(name: str) -> tuple[fsspec.AbstractFileSystem, str]:
    if "://" in name:
        system, stripped = fsspec.url_to_fs(name)
        return system, stripped.rstrip("/")
    # fsspec gives `::` and `~` meanings of their own, so it is not asked to parse a local name.
    # Each `..` is left to the operating system, because it may follow a symbolic link.
    path = Path(name).absolute()
    if above := next((part for part in (path, *path.parents) if part.name == ".."), None):
        path = above.resolve() / path.relative_to(above)
    return fsspec.filesystem("file"), str(path)


def files_named(name: str, hidden: set[str]) -> list[Location]:
    """Returns the files that an argument stands for, and fails if there are none.

    The hidden files and folders that were passed over are added to `hidden`.
    """
    system, named = locate(name)

    # fsspec's own walk and glob are not used, because they pass over unreadable and linked folders.
    def search(folder: str, patterns: list[str]) -> Iterator[str]:
        """Yields the files under `folder`. Each pattern selects the names at one level."""
        pattern, *deeper = patterns or ["*"]
        expression = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.DOTALL)
        for entry in system.ls(folder, detail=True):
            path = entry["name"].rstrip("/")
            base = PurePosixPath(path).name
            # An object store may list a folder's own marker among its contents.
            if path == folder or not expression.fullmatch(base):
                continue
            if pattern.startswith("*") and base.startswith(("_", ".")):
                hidden.add(path)
            elif entry["type"] == "directory" or (entry.get("islink") and system.isdir(path)):
                yield from search(path, deeper)
            elif not deeper:
                yield path

    if "*" in named and not system.exists(named):
        folder = named.partition("*")[0].rpartition("/")[0]
        paths = list(search(folder or "/", named[len(folder) + 1 :].split("/")))
    elif system.info(named)["type"] == "directory":
        paths = list(search(named, []))
    else:
        paths = [named]
    if not paths:
        raise FileNotFoundError(name)
    return [Location(system, path) for path in paths]


def find_shards(names: list[str]) -> dict[str, Location]:
    """Returns each file under its path from the deepest folder that contains all the files.

    A shard's name affects its random numbers. With a relative name, the same seed gives the same
    sample after the data is moved.
    """
    found: list[Location] = []
    hidden: set[str] = set()
    for name in names:
        if not name:
            sys.exit("spark.py: the name of a file is empty")
        try:
            found += files_named(name, hidden)
        except FileNotFoundError:
            sys.exit(f"spark.py: {name}: no file was found there")
        except (OSError, ImportError, ValueError) as error:
            sys.exit(f"spark.py: {name}: {error}")
    if left_out := sorted(hidden - {file.path for file in found}):
        more = f" and {len(left_out) - 5} more" if len(left_out) > 5 else ""
        print(
            f"spark.py: left out {', '.join(left_out[:5])}{more}; "
            "to read a file or folder whose name starts with _ or a dot, name it",
            file=sys.stderr,
        )
    # A file that has several names is read once, under the name that sorts first.
    files: dict[str, Location] = {}
    for file in sorted(found, key=lambda file: file.url):
        if file.path.endswith(BINARY_EXTENSIONS):
            sys.exit(f"spark.py: {file.url}: convert this file to text, gzip or zstd first")
        if (first := files.setdefault(file.identity, file)).url != file.url:
            print(f"spark.py: left out {file.url}, which is also {first.url}", file=sys.stderr)
    root = os.path.commonprefix([file.url for file in files.values()]).rpartition("/")[0] + "/"
    return {file.url.removeprefix(root): file for file in files.values()}


def sample_shard(name: str, file: Location, options: list[str]) -> Outcome:
    """Streams one file's bytes into rsample, on an executor.

    A failure that may not happen again, such as a lost connection, raises an exception so that
    Spark retries the task. The partial sample of the bytes before the failure is discarded.
    """
    command = [SparkFiles.get("rsample"), *options, f"--shard={name}", "--", name]
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile() as partial,
        tempfile.TemporaryFile() as messages,
    ):
        # rsample opens the pipe through a link that has the file's name. It takes the format from
        # that name, and uses the name in @file and in messages.
        link = Path(folder, name)
        if ".." in link.parts or not link.is_relative_to(folder):
            return Outcome(None, os.fsencode(f"spark.py: {file.url}: .. or // is in its name\n"))
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to("/dev/stdin")
        try:
            with (
                file.system.open(file.path, "rb") as source,
                subprocess.Popen(
                    command, cwd=folder, stdin=subprocess.PIPE, stdout=partial, stderr=messages
                ) as process,
            ):
                assert process.stdin is not None
                # rsample closes the pipe early if it refuses the file.
                with contextlib.suppress(BrokenPipeError), process.stdin as pipe:
                    shutil.copyfileobj(source, pipe, 1 << 20)
        except (FileNotFoundError, PermissionError) as error:
            return Outcome(
                None, os.fsencode(f"spark.py: an executor cannot read {name}: {error}\n")
            )
        except Exception as error:
            raise RuntimeError(f"{file.url}: {error}") from error
        if process.returncode < 0:
            raise RuntimeError(f"{file.url}: rsample was killed by signal {-process.returncode}")
        partial.seek(0)
        messages.seek(0)
        return Outcome(partial.read() if process.returncode == 0 else None, messages.read())


def check_options(binary: str, options: list[str]) -> None:
    """Tries the options on empty input, so that a mistake is reported before Spark starts."""
    # With an output named here, rsample refuses a second one that is hidden in a word such as -qo.
    command = [binary, *options, "--shard=check", "--output=-", "-"]
    trial = subprocess.run(command, input=b"", capture_output=True, check=False)
    if trial.returncode != 0:
        sys.stderr.buffer.write(trial.stderr)
        sys.exit(trial.returncode)
    # The seventh field of a partial sample is its number of records. If that is not 0, a file
    # stands among the options, and every task would read it.
    if trial.stdout.split(b" ")[6:7] != [b"0"]:
        sys.exit("spark.py: give all the files before the options")


def session(master: str) -> SparkSession:
    builder = SparkSession.Builder().master(master).appName("rsample")
    builder = builder.config("spark.ui.showConsoleProgress", "false")
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        builder = builder.config("spark.ui.enabled", "false")
        builder = builder.config("spark.driver.host", "127.0.0.1")
        builder = builder.config("spark.driver.bindAddress", "127.0.0.1")
    return builder.getOrCreate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("k")
    parser.add_argument("seed")
    parser.add_argument("files", nargs="+", help="paths or URLs of files or folders")
    parser.add_argument("--master", default="local[2]", help="the Spark cluster to run on")
    parser.add_argument("--weight-col", help="the same as -w, but it may come before the files")
    parser.add_argument("-o", "--output", default="-", help="the file to write the sample to")
    order = parser.add_mutually_exclusive_group()
    for flag in ("--keep-order", "--shuffle"):
        order.add_argument(flag, dest="order", action="store_const", const=[flag], default=[])
    args, options = parser.parse_known_args()
    binary = shutil.which("rsample") or sys.exit("spark.py: rsample is not on PATH")
    options = ["-k", args.k, f"--seed={args.seed}", *options]
    if args.weight_col:
        options.append(f"--weight-col={args.weight_col}")
    check_options(binary, options)
    shards = find_shards(args.files)

    with tempfile.TemporaryDirectory() as folder, session(args.master) as spark:
        # Spark would send a symbolic link to the executors under its target's name. Sending a copy
        # makes sure that the file is called "rsample".
        spark.sparkContext.addFile(str(shutil.copy(binary, Path(folder, "rsample"))))
        # Each file is one shard. If Spark's partitions were the shards, the sample would depend on
        # the number of cores.
        tasks = spark.sparkContext.parallelize(list(shards.items()), len(shards))
        outcomes = tasks.map(lambda shard: sample_shard(*shard, options)).collect()

    sys.stderr.buffer.writelines(outcome.messages for outcome in outcomes)
    sys.stderr.flush()
    # The merge cannot detect a missing shard, so it runs only if every file was sampled.
    if refused := [name for name, done in zip(shards, outcomes, strict=True) if not done.partial]:
        sys.exit(f"spark.py: no sample was drawn, because of {', '.join(refused)}")
    partials = b"".join(outcome.partial or b"" for outcome in outcomes)
    merge = [binary, "--merge", *args.order, f"--output={args.output}"]
    sys.exit(subprocess.run(merge, input=partials, check=False).returncode)


if __name__ == "__main__":
    main()
