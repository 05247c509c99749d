"""What `backtest` returns, and its tables for the terminal and the page."""

from pathlib import Path
from typing import NamedTuple

from analysis.common.record import Record
from analysis.common.units import TimeUnit
from analysis.figures.nouns import RECORDED
from analysis.figures.results import TIMES, Estimate
from analysis.figures.wording import METRICS, NOTHING, WordTable, figure, percent, plural, signed
from sbr_abm.fitting.fitted import FittedRouting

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


class Backtest(Record):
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


class Row(NamedTuple):
    name: str
    calls: int
    figures: dict[str, Beside]


def _groups(found: Backtest) -> dict[str, list[Row]]:
    classes = [Row(name, found.calls[name], own) for name, own in found.classes.items() if found.calls[name]]
    everyone = Row(RECORDED.everyone, sum(found.calls.values()), found.overall)
    days = [Row(each.day, each.calls, each.overall) for each in found.days]
    return {"class": [everyone, *classes * (len(classes) > 1)]} | ({"day": days} if len(days) > 1 else {})


def _cells(metric: str, pair: Beside, unit: TimeUnit) -> list[str]:
    real, predicted = pair.records, pair.predicted.value
    gap = NOTHING if real is None or predicted is None else signed(metric, predicted - real, unit)
    return [figure(metric, real, unit), figure(metric, predicted, unit), gap]


def _table(found: Backtest, metric: str, by: str, rows: list[Row]) -> WordTable:
    cells = [
        [row.name, f"{row.calls:,}", *_cells(metric, row.figures[metric], found.time_unit)] for row in rows
    ]
    title = f"{METRICS[metric][0].upper()}{METRICS[metric][1:]}, by {by}"
    return WordTable(title, [by, "calls", "records", "predicted", "difference"], cells)


def backtest_tables(found: Backtest) -> list[WordTable]:
    return [
        _table(found, metric, by, rows) for by, rows in _groups(found).items() for metric in found.overall
    ]


def routing_sentence(routing: FittedRouting | None) -> list[str]:
    if routing is None or routing.explained is None:
        return []
    return [
        f"The fitted routing explains {percent(routing.explained)} of the "
        f"{plural(routing.decisions, 'decision')} "
        "between classes. Taking the longest wait first would explain "
        f"{percent(routing.explained_by_longest_wait)}."
    ]


def backtest_notes(found: Backtest) -> list[str]:
    return [
        f"The twin was fitted on {plural(found.calls_fitted, 'call')} before {found.split_shown}. The "
        "later calls "
        f"were replayed {found.replications:,} times, with their agents' duty. A class with no "
        "threshold of its "
        "own is measured at 20 s.",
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
    from analysis.pages.study import Headline, write_study

    sections = [
        (
            _table(found, metric, by, rows),
            paired_dots(
                [
                    (row.name, row.figures[metric].records, row.figures[metric].predicted.value)
                    for row in rows
                ],
                ("records", "predicted"),
                found.time_unit if metric in TIMES else None,
            ),
        )
        for by, rows in _groups(found).items()
        for metric in found.overall
    ]
    headline = Headline(backtest_verdict(found), found.trusted, found.warnings)
    write_study(path, f"{found.name}: backtest", backtest_notes(found), sections, headline)
    return found.model_copy(update={"page": str(path)})
