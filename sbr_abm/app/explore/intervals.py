"""The heat map: a row for each day or, in a run without days, for each class."""

from collections.abc import Callable
from typing import Any, NamedTuple

import polars as pl
import solara

from analysis.common.errors import printable
from analysis.common.units import DAY, SECONDS, parse_time
from analysis.figures.days import day_and_time, day_name, has_days
from analysis.figures.terms import USUAL_THRESHOLD
from analysis.figures.wording import METRICS, duration, percent, plural
from analysis.pages.charts.days import SHADES, USUAL_TARGET
from analysis.pages.opened_run import OpenedRun
from sbr_abm.app.context import Text
from sbr_abm.app.explore.controls import Choice
from sbr_abm.app.explore.selection import Change, Selection

WORST, JUST_BAD, JUST_GOOD, BEST = SHADES
NEUTRAL = ("#eeecf4", "#54478c")
"""From none to the most, where nothing is good or bad."""
MEASURES = {name: METRICS[name] for name in ("service_level", "abandoned_fraction", "mean_wait")}
MEASURES |= {"occupancy": "occupancy", "arrivals": "arrivals"}
TARGET_KEYS = {
    "service_level": "service_level",
    "abandoned_fraction": "max_abandoned",
    "mean_wait": "max_mean_wait",
}
MOST_CELLS, MOST_TICKS = 6000, 12
"""More cells would slow the browser, so the classes then share a row."""
DARKEST_QUANTILE = 0.98
"""Not the very largest figure, beside which the rest would all be pale."""
Row = dict[str, Any]


@solara.component_vue("intervals.vue")
def HeatMap(
    rows: list[Row], ticks: list[Row], chosen: list[Any], event_pick: Callable[[Row], None]
) -> None: ...


class Scale(NamedTuple):
    """From blue to red at the target, if there is one, and otherwise from pale to dark."""

    measure: str
    target: float | None
    largest: float

    def colour(self, value: float | None) -> str:
        if value is None:
            return "var(--wash)"
        if self.target is None:
            near, far = NEUTRAL
            share = value / (self.largest or 1)
        else:
            end = self.largest if value > self.target else 0
            is_bad = value < self.target if self.measure == "service_level" else value > self.target
            near, far = (JUST_BAD, WORST) if is_bad else (JUST_GOOD, BEST)
            share = abs(value - self.target) / (abs(end - self.target) or 1)
        return f"color-mix(in srgb, {far} {min(1, share):.0%}, {near})"


def _target(run: OpenedRun, measure: str, name: str | None) -> float | None:
    """A class's own. For everybody, the centre's, or else one that all classes share."""
    if (key := TARGET_KEYS.get(measure)) is None:
        return None
    own = {getattr(c, key) for each, c in run.centre.classes.items() if name in (None, each)}
    overall = getattr(run.centre, key, None) if name is None else None
    return overall if overall is not None else own.pop() if len(own) == 1 else None


def _first_judged(run: OpenedRun) -> str:
    names = (None, *run.centre.classes)
    judged = (m for m in TARGET_KEYS if any(_target(run, m, name) is not None for name in names))
    return next(judged, "service_level")


def _scale(run: OpenedRun, measure: str, name: str | None) -> Scale:
    target = _target(run, measure, name)
    if measure == "service_level":
        return Scale(measure, target or USUAL_TARGET, 1)
    drawn = pl.col("customer_class").eq_missing(name) | (not has_days(run.centre))
    values = run.intervals.filter(drawn, pl.col("arrivals") > 0)[measure]
    return Scale(measure, target, values.quantile(DARKEST_QUANTILE, "higher") or 0)


def _figure(run: OpenedRun, measure: str, value: float | None) -> str:
    return duration(value, run.clock.unit) if measure == "mean_wait" else percent(value)


def _summary(run: OpenedRun, row: Row) -> str:
    figures = [
        f"{MEASURES[m]} {_figure(run, m, row[m])}" for m in (*TARGET_KEYS, "occupancy") if row[m] is not None
    ]
    return f"{row['interval']}: {', '.join([plural(row['arrivals'], run.nouns.customer), *figures])}"


def _cells(run: OpenedRun, measure: str, name: str | None) -> list[Row]:
    scale, own = _scale(run, measure, name), pl.col("customer_class").eq_missing(name)
    return [
        {"start": row["start"], "end": row["end"], "name": name}
        | {"colour": scale.colour(row[measure]), "words": _summary(run, row)}
        for row in run.intervals.filter(own, pl.col("arrivals") > 0).iter_rows(named=True)
    ]


def _placed(cell: Row, begins: float, first: float, last: float) -> Row:
    length = min(cell["end"] - cell["start"], last - begins)
    return cell | {"left": 100 * (begins - first) / (last - first), "width": 100 * length / (last - first)}


def _by_day(run: OpenedRun, measure: str, name: str | None) -> tuple[list[Row], list[Row]]:
    cells, hour = _cells(run, measure, name), SECONDS["hour"] / SECONDS[run.clock.unit]
    places = [day_and_time(run.clock, cell["start"]) for cell in cells]
    ends = [time + cell["end"] - cell["start"] for cell, (_, time) in zip(cells, places, strict=True)]
    first = int(min((time for _, time in places), default=0) // hour)
    last = int(min(-(-max(ends, default=hour) // hour), DAY / SECONDS["hour"]))
    days: dict[int, Row] = {}
    for cell, (day, time) in zip(cells, places, strict=True):
        row = days.setdefault(day, {"label": day_name(run.clock, cell["start"]), "cells": []})
        row["cells"].append(_placed(cell, time, first * hour, last * hour))
    hours = range(first, last, 1 + (last - first) // (MOST_TICKS + 1))
    return list(days.values()), [
        {"left": 100 * (h - first) / (last - first), "label": f"{h:02}:00"} for h in hours
    ]


def _by_class(run: OpenedRun, measure: str, name: str | None) -> tuple[list[Row], list[Row]]:
    first, last, classes = run.centre.warmup, run.centre.horizon, list(run.centre.classes)
    names = [name] if len(classes) == 1 or run.intervals.height > MOST_CELLS else [None, *classes]
    rows = [
        {
            "label": printable(each or run.nouns.everyone),
            "cells": [_placed(cell, cell["start"], first, last) for cell in _cells(run, measure, each)],
        }
        for each in names
    ]
    ticks = run.clock.ticks(first, last, MOST_TICKS).items()
    return rows, [{"left": 100 * (time - first) / (last - first), "label": label} for time, label in ticks]


def _key(run: OpenedRun, measure: str, name: str | None) -> str:
    """What the colours mean."""
    names = [name] if has_days(run.centre) else [None, *run.centre.classes]
    targets = {_target(run, measure, each) for each in names}
    usual = f"under {USUAL_TARGET:.0%}" if measure == "service_level" else ""
    if usual and all(c.answer_within is None for c in run.folder.centre.classes.values()):
        usual += f" answered within {duration(parse_time(USUAL_THRESHOLD, run.clock.unit), run.clock.unit)}"
    if targets == {None}:
        return f"Red is {usual}; there is no target." if usual else "Darker is higher."
    if len(targets) == 1:
        return f"Red misses the target of {_figure(run, measure, targets.pop())}."
    others = f" In a row with none, {f'red is {usual}' if usual else 'darker is higher'}." * (None in targets)
    return f"Red misses that row's target.{others}"


@solara.component
def Intervals(run: OpenedRun, selection: Selection, change: Change) -> None:
    measure, set_measure = solara.use_state(_first_judged(run))
    name, layout = selection.customer_class, _by_day if has_days(run.centre) else _by_class
    rows, ticks = solara.use_memo(lambda: layout(run, measure, name), [run, measure, name])

    def pick(cell: Row) -> None:
        change(interval=(cell["start"], cell["end"]), customer_class=cell["name"], search="")

    with solara.Div(classes=["sbr-card", "sbr-stack"]):
        with solara.Div(classes=["sbr-row"]):
            with solara.Div(classes=["flex-grow-1"]):
                whose = f" of {name}" if name and layout is _by_day else ""
                Text(f"{MEASURES[measure].capitalize()}{whose}, by interval", "sbr-heading", "h2")
                count = len(run.replications)
                together = f" The {count:,} replications are counted together." * (count > 1)
                advice = f"Click an interval to list its {run.nouns.customer}s."
                Text(f"{_key(run, measure, name)}{together} {advice}", "sbr-quiet")
            Choice("Colour by", MEASURES, measure, set_measure)
        chosen = [selection.interval[0], name] if selection.interval else []
        HeatMap(rows=rows, ticks=ticks, chosen=chosen, event_pick=pick)
