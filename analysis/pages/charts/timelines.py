"""Figures over time."""

import json

import altair as alt
import polars as pl

from analysis.log.centre import Centre
from analysis.log.clock import Clock
from analysis.pages.charts.style import DASHES, INK, PERCENT, WIDTH, Chart, chart, colours
from analysis.pages.report_data import ReportData

MOST_POINTS = 101  # More would run into each other, so the line is drawn alone.


def time_axis(centre: Centre, start: float, stop: float, most_ticks: int = 10) -> alt.X:
    """For a `time` column that counts from `start`, labelled as the run's clock reads."""
    clock = Clock(centre)
    ticks = clock.ticks(start, stop, most_ticks)
    places = [time - start for time in ticks]
    # A day is named only where it changes, so that the labels have room.
    days = ["", *(label.rpartition(" ")[0] for label in ticks.values())]
    shown = [
        label.rpartition(" ")[2] if ":" in label and day == before else label
        for label, before, day in zip(ticks.values(), days, days[1:], strict=False)
    ]
    labels = json.dumps(shown)
    axis = alt.Axis(values=places, labelExpr=f"{labels}[indexof({json.dumps(places)}, datum.value)]")
    scale = alt.Scale(domain=[0, stop - start], nice=False)
    return alt.X("time:Q", title=clock.caption, scale=scale, axis=axis)


def over_time(data: ReportData, metric: str, target_key: str, label: str) -> Chart:
    centre = data.centre
    x = time_axis(centre, centre.warmup, centre.horizon)
    rows = data.intervals.select(
        time=(pl.col("start") + pl.col("end")) / 2 - centre.warmup, name="customer_class", value=metric
    )
    overall, rows = rows.filter(pl.col("name").is_null()), rows.filter(pl.col("name").is_in(data.classes))
    names = [name for name in data.classes if name in rows.drop_nulls()["name"]] or data.classes
    y = alt.Y("value:Q", title=label, axis=PERCENT, scale=alt.Scale(zero=metric != "service_level"))
    by_class = colours(centre.classes, shown=names)
    targets = [
        {"name": n, "value": bound} for n in names if (bound := getattr(centre.classes[n], target_key))
    ]
    is_sparse = len(data.edges) <= MOST_POINTS
    layers = [
        chart(targets).mark_rule(strokeDash=DASHES, strokeWidth=1.5).encode(y, color=by_class),
        chart(rows)
        .mark_line(
            point=alt.OverlayMarkDef(size=16) if is_sparse else False, strokeWidth=1.8 if is_sparse else 1
        )
        .encode(x, y, color=by_class),
    ]
    if metric == "service_level" and centre.answer_within is not None:
        goal = [{"value": centre.service_level}] if centre.service_level else []
        layers += [
            chart(goal).mark_rule(strokeDash=DASHES, strokeWidth=1.5, color=INK).encode(y),
            chart(overall).mark_line(strokeWidth=2.4 if is_sparse else 1.2, color=INK).encode(x, y),
        ]
    return alt.layer(*layers).properties(width=WIDTH - 50, height=190)
