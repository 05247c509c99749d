"""Questions to an opened run of ten million events, beside a bare polars read of the same files."""

import tempfile
from functools import partial
from pathlib import Path

import sbr_abm
from analysis.figures.customer_table import Filters
from analysis.pages.opened_run import OpenedRun
from benchmarks.measure import heading, peak_megabytes, race, seconds, show
from benchmarks.reading import bare_read

HORIZON = 22_400
"""Of the N model, which then has ten million events."""


def measure(run: str) -> None:
    opened = OpenedRun(run)
    page = partial(opened.customers, limit=25)
    late = opened.intervals.row(-1, named=True)
    last = page(Filters(), sort="-customer").rows["customer"][0] - 1000
    questions = {
        "the last interval, longest wait first": partial(
            page, Filters(start=late["start"], stop=late["end"]), sort="-wait"
        ),
        "a filter over the whole run": partial(page, Filters(outcome="served", min_wait="1s"), sort="-wait"),
        "everybody, longest wait first": partial(page, Filters(), sort="-wait"),
        "a search": partial(opened.search, str(last), limit=25),
        "a story near the end": partial(opened.story, 0, last),
        "a replay near the end": partial(opened.replay, 0, last),
    }
    times = race(5, read=partial(bare_read, run), **questions)
    show(f"a bare read of {bare_read(run):,} events", times["read"], "s")
    for question in questions:
        show(f"  {question}, as a multiple", times[question] / times["read"], most=2)
    show("  opening the run, as a multiple", seconds(partial(OpenedRun, run)) / times["read"])
    show("peak memory of opening it", peak_megabytes(OpenedRun, run), "MB", most=2000)


def main() -> None:
    heading("polars")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        measure(sbr_abm.run("n-model", out=out, horizon=HORIZON, replications=1, engine="compiled").run)


if __name__ == "__main__":
    main()
