"""`analyze`, `audit` and `explain` on ten million events, beside a bare polars read of the same files."""

import tempfile
from functools import partial
from pathlib import Path

import polars as pl

import analysis
import sbr_abm
from benchmarks.measure import heading, peak_megabytes, race, show

HORIZON = 22_400
"""Of the N model, which then has ten million events."""


def bare_read(run: str) -> int:
    return pl.read_parquet(f"{run}/events/*/*.parquet").height


def main() -> None:
    heading("polars")
    with tempfile.TemporaryDirectory() as folder:
        long, many, few = (
            sbr_abm.run(
                "n-model",
                out=Path(folder, name),
                horizon=horizon,
                replications=replications,
                engine="compiled",
            )
            for name, horizon, replications in (
                ("long", HORIZON, 1),
                ("many", HORIZON / 100, 100),
                ("few", HORIZON / 100, 10),
            )
        )
        for label, results in {"one replication": long, "100 replications": many}.items():
            run = results.run
            last = results.overall.arrivals - 1 if results is long else 0
            times = race(
                read=partial(bare_read, run),
                analyze=partial(analysis.analyze, run),
                audit=partial(analysis.audit, run),
                explain=partial(analysis.explain, run, last),
            )
            show(f"{label}: a bare read of {bare_read(run):,} events", times["read"], "s")
            show("  analyze, as a multiple", times["analyze"] / times["read"], most=10)
            show("  audit, as a multiple", times["audit"] / times["read"], most=30)
            show("  explain, as a multiple of analyze", times["explain"] / times["analyze"], most=1)
            show("  the report", analysis.report(run).stat().st_size / 1e6, "MB", most=5)
        for work in (analysis.analyze, analysis.audit, analysis.report):
            peaks = [peak_megabytes(work, results.run) for results in (long, many, few)]
            show(f"peak memory of {work.__name__}", max(peaks), "MB", most=2000)
            show("  100 replications, as a multiple of 10", peaks[1] / peaks[2])


if __name__ == "__main__":
    main()
