"""`analyze`, `audit` and `explain` on one thread, beside a bare polars read of the same files."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

import analysis
import sbr_abm
from benchmarks.measure import heading, one_core, peak_megabytes, race, show, with_one_thread
from benchmarks.peers import model

MODELS = {"M/M/150+M": model(), "the N model": "n-model"}
HORIZON = 11_200
"""Each model then has five million events."""
REPLICATIONS = (1, 100)
LONGER = 3
"""Memory is also measured on a run so many times as long."""
MOST_GROWTH = 1.25
"""Allocators keep some of what is freed, so even flat memory creeps up a little."""


def simulated(scenario: Any, out: Path, time: float, replications: int) -> analysis.Results:
    """So much time in all, shared among the replications."""
    horizon = time / replications
    return sbr_abm.run(scenario, out=out, horizon=horizon, replications=replications, engine="compiled")


def bare_read(run: str) -> int:
    return pl.read_parquet(f"{run}/events/*/*.parquet").height


def show_times(label: str, run: str, customer: int) -> None:
    with one_core():
        times = race(
            read=partial(bare_read, run),
            analyze=partial(analysis.analyze, run),
            audit=partial(analysis.audit, run),
            explain=partial(analysis.explain, run, customer),
        )
    show(f"{label}: a bare read of {bare_read(run):,} events", times["read"], "s")
    show("  analyze, as a multiple", times["analyze"] / times["read"], most=4)
    show("  audit, as a multiple", times["audit"] / times["read"], most=10)
    show("  explain, as a multiple of analyze", times["explain"] / times["analyze"], most=1)


def show_memory(run: str, longer: str) -> None:
    for work in (analysis.analyze, analysis.audit, analysis.report):
        peak, longer_peak = (peak_megabytes(work, each) for each in (run, longer))
        show(f"  peak memory of {work.__name__}", peak, "MB", most=2000)
        show(f"    on {LONGER} times the events, as a multiple", longer_peak / peak, most=MOST_GROWTH)
    show("  the report", analysis.report(run).stat().st_size / 1e6, "MB", most=5)


def main() -> None:
    heading("polars")
    for name, scenario in MODELS.items():
        for count in REPLICATIONS:
            with tempfile.TemporaryDirectory() as folder:
                results = simulated(scenario, Path(folder, "run"), HORIZON, count)
                last = results.overall.arrivals - 1 if count == 1 else 0
                show_times(f"{name} × {count}", results.run, last)
                if scenario == "n-model":
                    more = 1 if count == 1 else LONGER * count
                    longer = simulated(scenario, Path(folder, "longer"), LONGER * HORIZON, more)
                    show_memory(results.run, longer.run)


if __name__ == "__main__":
    with_one_thread(main)
