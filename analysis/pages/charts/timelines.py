"""Figures over time."""

import json
from typing import Any

import altair as alt
import polars as pl

from analysis.log.centre import Centre
from analysis.log.clock import Clock
from analysis.pages.charts.style import DASHES, INK, PERCENT, WIDTH, Chart, chart, colours, panels, title
from analysis.pages.report_data import ReportData

MOST_LINES = 3  # More would tangle, so each class gets a panel.
DOT_AREAS = (5, 55)  # In square pixels: with no calls, and what the most calls add.


def time_axis(centre: Centre, start: float, stop: float, most_ticks: int = 10) -> alt.X:
    """For a `time` column that counts from `start`, labelled as the run's clock reads."""
    clock = Clock(centre)
    ticks = clock.ticks(start, stop, most_ticks)
    places = [time - start for time in ticks]
    labels = json.dumps(list(ticks.values()))
    axis = alt.Axis(values=places, labelExpr=f"{labels}[indexof({json.dumps(places)}, datum.value)]")
    scale = alt.Scale(domain=[0, stop - start], nice=False)
    return alt.X("time:Q", title=clock.caption, scale=scale, axis=axis)


def over_time(data: ReportData, metric: str, target_key: str, label: str) -> Chart:
    """A point's size shows its calls, since a share of few calls says little."""
    centre = data.centre
    rows = data.points.select(
        "calls",
        time=(pl.col("start") + pl.col("end")) / 2 - centre.warmup,
        name="customer_class",
        value=metric,
    ).with_columns(size=DOT_AREAS[0] + DOT_AREAS[1] * pl.col("calls") / pl.max("calls").clip(1e-9))
    overall = rows.filter(pl.col("name").is_null())
    rows = rows.filter(pl.col("name").is_in(data.classes))
    names = [name for name in data.classes if name in rows.drop_nulls()["name"]] or data.classes
    is_apart = len(names) > MOST_LINES
    x = time_axis(centre, centre.warmup, centre.horizon, 3 if is_apart else 10)
    y = alt.Y("value:Q", title=label, axis=PERCENT, scale=alt.Scale(zero=metric != "service_level"))
    by_class = colours(centre.classes, shown=names)
    if is_apart:
        x = x.title(None)
        y = y.title(None)
        by_class = by_class.legend(None)

    def lines(points: pl.DataFrame, goals: list[dict[str, Any]], color: Any, width: float) -> list[Chart]:
        return [
            chart(points).mark_line(strokeWidth=width).encode(x, y, color=color),
            chart(goals).mark_rule(strokeDash=DASHES, strokeWidth=1.5).encode(y, color=color),
            chart(points)
            .mark_circle(opacity=1)
            .encode(x, y, color=color, size=alt.Size("size:Q", scale=None)),
        ]

    def of(shown: list[str]) -> list[Chart]:
        goals = [
            {"name": n, "value": bound} for n in shown if (bound := getattr(centre.classes[n], target_key))
        ]
        return lines(rows.filter(pl.col("name").is_in(shown)), goals, by_class, 1.5)

    everyone = []
    if metric == "service_level" and centre.answer_within is not None:
        goal = [{"value": centre.service_level}] if centre.service_level else []
        everyone = lines(overall, goal, alt.value(INK), 2.2)
    if not is_apart:
        return alt.layer(*of(names), *everyone).properties(width=WIDTH - 50, height=190)
    apart = [alt.layer(*of([name]), title=title(name)) for name in names]
    if everyone:
        apart.append(alt.layer(*everyone, title=title(data.results.nouns.everyone)))
    return panels(apart, 3, 100).resolve_scale(y="shared", color="independent")
