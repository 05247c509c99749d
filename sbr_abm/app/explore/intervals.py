"""The heat map: a row for each day or, in a run without days, for each class."""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl
import solara

from analysis.common.errors import printable
from analysis.common.units import parse_time
from analysis.figures.terms import USUAL_THRESHOLD
from analysis.figures.wording import METRICS, duration, percent, plural
from analysis.pages.heat import USUAL_TARGET, HeatScale, on_days, open_hours
from analysis.pages.opened_run import OpenedRun
from sbr_abm.app.context import Text
from sbr_abm.app.explore.controls import Choice
from sbr_abm.app.explore.selection import Change, Selection

MEASURES = {name: METRICS[name] for name in ("service_level", "abandoned_fraction", "mean_wait")}
MEASURES |= {"occupancy": "occupancy", "arrivals": "arrivals"}
TARGET_KEYS = {
    "service_level": "service_level",
    "abandoned_fraction": "max_abandoned",
    "mean_wait": "max_mean_wait",
}
MOST_CELLS = 6000
"""More would slow the browser, so the classes then share a row."""
MOST_TICKS = 12
DARKEST_QUANTILE = 0.98
"""Not the very largest figure, beside which the rest would all be pale."""
Row = dict[str, Any]


@solara.component_vue("intervals.vue")
def HeatMap(
    rows: list[Row], ticks: list[Row], chosen: list[Any], event_pick: Callable[[Row], None]
) -> None: ...


def _target(run: OpenedRun, measure: str, name: str | None) -> float | None:
    """A class's own. For everybody, the centre's, or else one that all classes share."""
    if (key := TARGET_KEYS.get(measure)) is None:
        return None
    own = {getattr(c, key) for each, c in run.centre.classes.items() if name in (None, each)}
    overall: float | None = getattr(run.centre, key, None) if name is None else None
    if overall is not None:
        return overall
    return own.pop() if len(own) == 1 else None


def _first_judged(run: OpenedRun) -> str:
    names = (None, *run.centre.classes)
    judged = (m for m in TARGET_KEYS if any(_target(run, m, name) is not None for name in names))
    return next(judged, "service_level")


def _scale(run: OpenedRun, measure: str, name: str | None) -> HeatScale:
    drawn = pl.col("customer_class").eq_missing(name) | (not run.centre.has_days)
    values = run.intervals.filter(drawn, pl.col("arrivals") > 0)[measure]
    return HeatScale.of(
        measure, _target(run, measure, name), values.quantile(DARKEST_QUANTILE, "higher") or 0
    )


def _figure(run: OpenedRun, measure: str, value: float | None) -> str:
    return duration(value, run.clock.unit) if measure == "mean_wait" else percent(value)


def _summary(run: OpenedRun, row: Row) -> str:
    figures = [
        f"{MEASURES[m]} {_figure(run, m, row[m])}" for m in (*TARGET_KEYS, "occupancy") if row[m] is not None
    ]
    return f"{row['interval']}: {', '.join([plural(row['arrivals'], run.nouns.customer), *figures])}"


def _cells(run: OpenedRun, name: str | None) -> pl.DataFrame:
    return run.intervals.filter(pl.col("customer_class").eq_missing(name), pl.col("arrivals") > 0)


def _lane(
    run: OpenedRun, measure: str, scale: HeatScale, cells: pl.DataFrame, first: float, last: float
) -> list[Row]:
    """Each cell lies between its `from` and `to`, on an axis from `first` to `last`."""
    return [
        {
            "start": row["start"],
            "end": row["end"],
            "name": row["customer_class"],
            "colour": "var(--wash)" if row[measure] is None else scale.css(row[measure]),
            "words": _summary(run, row),
            "left": 100 * (row["from"] - first) / (last - first),
            "width": 100 * (row["to"] - row["from"]) / (last - first),
        }
        for row in cells.iter_rows(named=True)
    ]


def _ticks(labels: Mapping[float, str], first: float, last: float) -> list[Row]:
    return [{"left": 100 * (at - first) / (last - first), "label": label} for at, label in labels.items()]


def _by_day(run: OpenedRun, measure: str, name: str | None) -> tuple[list[Row], list[Row]]:
    cells = on_days(_cells(run, name), run.clock)
    scale = _scale(run, measure, name)
    first, last = open_hours(cells)
    rows = [
        {"label": day["label"][0], "cells": _lane(run, measure, scale, day, first, last)}
        for day in cells.partition_by("day")
    ]
    hours = range(first, last, 1 + (last - first) // (MOST_TICKS + 1))
    return rows, _ticks({hour: f"{hour:02}:00" for hour in hours}, first, last)


def _by_class(run: OpenedRun, measure: str, name: str | None) -> tuple[list[Row], list[Row]]:
    first = run.centre.warmup
    last = run.centre.horizon
    classes = list(run.centre.classes)
    names = [name] if len(classes) == 1 or run.intervals.height > MOST_CELLS else [None, *classes]
    rows = []
    for each in names:
        cells = _cells(run, each).with_columns(pl.col("start").alias("from"), to="end")
        lane = _lane(run, measure, _scale(run, measure, each), cells, first, last)
        rows.append({"label": printable(each or run.nouns.everyone), "cells": lane})
    return rows, _ticks(run.clock.ticks(first, last, MOST_TICKS), first, last)


def _key(run: OpenedRun, measure: str, name: str | None) -> str:
    """What the colours mean."""
    names = [name] if run.centre.has_days else [None, *run.centre.classes]
    targets = {_target(run, measure, each) for each in names}
    usual = f"under {USUAL_TARGET:.0%}" if measure == "service_level" else ""
    if usual and all(c.answer_within is None for c in run.folder.centre.classes.values()):
        usual += f" answered within {duration(parse_time(USUAL_THRESHOLD, run.clock.unit), run.clock.unit)}"
    if targets == {None}:
        return f"Red is {usual}; there is no target." if usual else "Darker is higher."
    if len(targets) == 1:
        return f"Red misses the target of {_figure(run, measure, targets.pop())}."
    if None not in targets:
        return "Red misses that row's target."
    otherwise = f"red is {usual}" if usual else "darker is higher"
    return f"Red misses that row's target. In a row with none, {otherwise}."


@solara.component
def Intervals(run: OpenedRun, selection: Selection, change: Change) -> None:
    measure, set_measure = solara.use_state(_first_judged(run))
    name = selection.customer_class
    layout = _by_day if run.centre.has_days else _by_class
    rows, ticks = solara.use_memo(lambda: layout(run, measure, name), [run, measure, name])

    def pick(cell: Row) -> None:
        change(interval=(cell["start"], cell["end"]), customer_class=cell["name"], search="")

    with solara.Div(classes=["sbr-card", "sbr-stack"]):
        with solara.Div(classes=["sbr-row"]):
            with solara.Div(classes=["flex-grow-1"]):
                whose = f" of {name}" if name and layout is _by_day else ""
                Text(f"{MEASURES[measure].capitalize()}{whose}, by interval", "sbr-heading", "h2")
                count = len(run.replications)
                together = f" The {count:,} replications are counted together." if count > 1 else ""
                advice = f"Click an interval to list its {run.nouns.customer}s."
                Text(f"{_key(run, measure, name)}{together} {advice}", "sbr-quiet")
            Choice("Colour by", MEASURES, measure, set_measure)
        chosen = [selection.interval[0], name] if selection.interval else []
        HeatMap(rows=rows, ticks=ticks, chosen=chosen, event_pick=pick)
