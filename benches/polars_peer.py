"""Does four of the benchmark's jobs with polars, which has no command line of its own.

    polars_peer.py FILE uniform K
    polars_peer.py FILE weighted K COLUMN
    polars_peer.py FILE grouped K COLUMN...
    polars_peer.py FILE split COLUMN TRAIN VALIDATION TEST

Every column is read as text, which saves parsing values and printing them again.
"""

import random
import sys

import polars as pl  # type: ignore[import-not-found, unused-ignore]


def main(file: str, job: str, first: str, *more: str) -> None:
    rows = pl.scan_csv(file, infer_schema=False)
    if job == "uniform":
        rows.collect().sample(int(first)).write_csv(sys.stdout)
    elif job == "weighted":
        # polars has no weighted sample, so this keeps the smallest exponential keys as it streams.
        # A hash of the row's number stands in for a random number.
        uniform = pl.col("index").hash(random.getrandbits(63)) / 2.0**64
        key = -uniform.log() / pl.col(more[0]).cast(pl.Float64)
        drawn = rows.with_row_index().bottom_k(int(first), by=key).drop("index")
        drawn.collect(engine="streaming").write_csv(sys.stdout)
    elif job == "grouped":
        rank = pl.int_range(pl.len()).shuffle().over(more)
        rows.filter(rank < int(first)).collect().write_csv(sys.stdout)
    else:
        # The parts get exactly 80%, 10% and 10% of the users, as they do with rsample.
        # One join gives each row its part, which is several times faster than three `is_in` tests.
        table = rows.collect()
        users = table[first].unique().shuffle().to_frame()
        tenth = pl.int_range(pl.len()) * 10 // pl.len()
        users = users.with_columns(part=(tenth - 7).clip(0))
        parts = table.select(first).join(users, on=first, how="left", maintain_order="left")["part"]
        for part, path in enumerate(more):
            table.filter(parts == part).write_csv(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
