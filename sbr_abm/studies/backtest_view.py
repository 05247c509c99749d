"""What `backtest` returns, and its tables for the terminal and the page."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.common.record import Record
from analysis.common.result import Result, flat, frame_of
from analysis.common.table import Kind, Table
from analysis.common.units import TimeUnit
from analysis.figures.results import TIMES, Estimate
from analysis.figures.tables import difference_cell, kind_of
from analysis.figures.wording import METRICS, percent, plural
from analysis.log.nouns import RECORDED
from sbr_abm.fitting.fitted import FittedRouting

if TYPE_CHECKING:
    import polars as pl

FEW_CALLS = 500
"""With fewer on either side of the split, chance alone may put the twin near, or far out."""


class Beside(Record):
    records: float | None
    predicted: Estimate


class BacktestDay(Record):
    day: str
    start: float
    calls: int
    overall: dict[str, Beside]


class Backtest(Result):
    name: str
    time_unit: TimeUnit
    split: float
    split_shown: str
    calls_fitted: int
    calls: dict[str, int]
    """After the split, by class."""
    replications: int
    overall: dict[str, Beside]
    classes: dict[str, dict[str, Beside]]
    days: list[BacktestDay]
    routing: FittedRouting | None
    trusted: bool
    warnings: list[str]
    page: str | None = None

    def _headline(self) -> str:
        return f"{self.name}, split at {self.split_shown}. {backtest_verdict(self)}"

    def _parts(self) -> Iterator[Table | str]:
        yield from backtest_tables(self)
        yield from backtest_notes(self)

    def to_frame(self) -> "pl.DataFrame":
        """A row for each figure: of all calls, of each class, and of each day."""
        groups: list[tuple[str | None, str | None, dict[str, Beside]]] = [(None, None, self.overall)]
        groups += [(name, None, figures) for name, figures in self.classes.items()]
        groups += [(None, each.day, each.overall) for each in self.days]
        return frame_of(
            [
                {"customer_class": name, "day": day, "metric": metric, **flat(pair)}
                for name, day, figures in groups
                for metric, pair in figures.items()
            ]
        )


def _tables(found: Backtest) -> Iterator[tuple[str, Table]]:
    """One for each metric by class, and then by day, with its metric."""
    groups = {"class": [(RECORDED.everyone, sum(found.calls.values()), found.overall)]}
    classes = [(name, found.calls[name], own) for name, own in found.classes.items() if found.calls[name]]
    if len(classes) > 1:
        groups["class"] += classes
    if len(found.days) > 1:
        groups["day"] = [(each.day, each.calls, each.overall) for each in found.days]
    for by, metric in product(groups, found.overall):
        rows = []
        for name, calls, figures in groups[by]:
            real = figures[metric].records
            predicted = figures[metric].predicted.value
            gap = None if real is None or predicted is None else predicted - real
            rows.append((name, calls, real, predicted, difference_cell(metric, gap, found.time_unit)))
        kind = kind_of(metric, found.time_unit)
        kinds: dict[str, Kind] = {
            by: "text",
            "calls": "count",
            "records": kind,
            "predicted": kind,
            "difference": kind,
        }
        yield metric, Table.of_rows(f"{METRICS[metric].capitalize()}, by {by}", kinds, rows)


def backtest_tables(found: Backtest) -> list[Table]:
    return [table for _, table in _tables(found)]


def routing_sentence(routing: FittedRouting | None) -> list[str]:
    if routing is None or routing.explained is None:
        return []
    return [
        f"The fitted routing explains {percent(routing.explained)} of the "
        f"{plural(routing.decisions, 'decision')} between classes. "
        f"Taking the longest wait first would explain {percent(routing.explained_by_longest_wait)}."
    ]


def backtest_notes(found: Backtest) -> list[str]:
    return [
        f"The twin was fitted on {plural(found.calls_fitted, 'call')} before {found.split_shown}. "
        f"The later calls were replayed {found.replications:,} times, with their agents' duty. "
        "A class with no threshold of its own is measured at 20 s.",
        *routing_sentence(found.routing),
    ]


def backtest_verdict(found: Backtest) -> str:
    if found.trusted:
        return "The twin predicted the later calls well enough to trust."
    if min(found.calls_fitted, sum(found.calls.values())) < FEW_CALLS:
        return "There are too few calls to tell whether the twin can be trusted."
    return "The twin is too far from the later records to trust."


def write_backtest(found: Backtest, path: Path) -> Backtest:
    from analysis.pages.charts.estimates import paired_dots
    from analysis.pages.study import Exhibit, Headline, write_study

    exhibits = []
    for metric, table in _tables(found):
        names, _, real, predicted, _ = (column.cells for column in table.columns)
        dots = list(zip(names, real, predicted, strict=True))
        unit = found.time_unit if metric in TIMES else None
        exhibits.append(Exhibit(table, paired_dots(dots, ("records", "predicted"), unit)))
    headline = Headline(backtest_verdict(found), found.trusted, found.warnings)
    write_study(path, f"{found.name}: backtest", backtest_notes(found), exhibits, headline)
    return found.model_copy(update={"page": str(path)})
