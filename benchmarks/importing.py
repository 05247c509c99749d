"""`import` beside a bare polars read of the same file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import sbr_abm
from benchmarks.measure import heading, peak_megabytes, race, show

MILLION = 1_000_000


def write_calls(path: Path, count: int) -> None:
    """Made-up calls, one a second, with a timestamp and two durations."""
    random = np.random.default_rng(0)
    served = pl.lit(pl.Series(random.random(count) < 0.9))
    pl.select(
        call_id=pl.format("c{}", pl.int_range(count)),
        start_time=pl.from_epoch(
            pl.lit(pl.Series(1_770_000_000 + random.exponential(1, count).cumsum().astype(int)))
        ),
        queue=pl.Series(["sales", "support", "billing"]).gather(random.integers(3, size=count)),
        wait_time=random.exponential(20, count).astype(int),
        talk_time=pl.when(served).then(pl.Series(random.exponential(180, count).astype(int))),
        outcome=pl.when(served).then(pl.lit("Answered")).otherwise(pl.lit("Abandoned")),
        agent=pl.when(served).then(pl.format("agent {}", pl.int_range(count) % 400)),
    ).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")


def import_calls(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sbr_abm.import_records(path, folder)


def main() -> None:
    heading("polars")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        write_calls(small, MILLION)
        write_calls(large, 10 * MILLION)
        times = race(5, read=partial(pl.read_csv, small), ours=partial(import_calls, small))
        show("a million calls", times["ours"], "s")
        show("  as a multiple of a bare read", times["ours"] / times["read"], most=20)
        show("  peak memory", peak_megabytes(import_calls, small), "MB", most=2000)
        show(
            "ten million, as a multiple of one",
            race(1, large=partial(import_calls, large))["large"] / times["ours"],
        )
        show("  peak memory", peak_megabytes(import_calls, large), "MB")


if __name__ == "__main__":
    main()
