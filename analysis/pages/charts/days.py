"""The service level by day and time of day."""

import json

import altair as alt
import polars as pl

from analysis.common.units import DAY, SECONDS
from analysis.figures.days import day_and_time, day_name
from analysis.log.clock import Clock
from analysis.pages.charts.style import WIDTH, Chart, chart, title
from analysis.pages.report_data import ReportData

USUAL_TARGET = 0.8
"""Where the colours turn, for customers who have no target."""
SHADES = ["#a8231b", "#f6c9a8", "#dcebf5", "#2b6ca3"]
"""From none in time to just under the target, and from the target to all."""
MOST_CELLS = 8_000
"""Each adds about 130 bytes to the page. Past it, the classes share one map."""
MOST_HEIGHT, ROW_HEIGHT = 620, 20
MOST_LABELS = 40


def _mapped(data: ReportData) -> dict[str | None, float | None]:
    """The classes that get a map, with their targets. None stands for all customers."""
    centre = data.centre
    own: dict[str | None, float | None] = {
        name: c.service_level for name in data.classes if (c := centre.classes[name]).service_level
    }
    if not own or len(own) * len(data.edges) > MOST_CELLS:
        return {None: centre.service_level}
    return own | ({None: centre.service_level} if centre.service_level else {})


def heat_map(data: ReportData) -> Chart:
    clock, hour = Clock(data.centre), SECONDS["hour"] / SECONDS[data.centre.time_unit]
    starts = data.edges[:-1]
    days, times = zip(*(day_and_time(clock, start) for start in starts), strict=True)
    places = pl.DataFrame({"start": starts, "day": days, "from": [time / hour for time in times]})
    cells = (
        data.intervals.drop_nulls("service_level")
        .join(places, on="start")
        .with_columns(
            to=(pl.col("from") + (pl.col("end") - pl.col("start")) / hour).clip(0, DAY / SECONDS["hour"]),
            next=pl.col("day") + 1,
        )
    )
    names = {day: day_name(clock, start) for day, start in zip(days, starts, strict=True)}
    labelled = list(names)[:: len(names) // MOST_LABELS + 1]
    y = alt.Y(
        "day:Q",
        title=None,
        scale=alt.Scale(domain=[days[0], days[-1] + 1], reverse=True, nice=False, zero=False),
        axis=alt.Axis(
            values=[day + 0.5 for day in labelled],
            labelExpr=f"{json.dumps({day: names[day] for day in labelled})}[floor(datum.value)]",
            grid=False,
            ticks=False,
            labelPadding=6,
        ),
    )
    first, last = cells.select(pl.min("from").floor().fill_null(0), pl.max("to").ceil().fill_null(24)).row(0)
    x = alt.X(
        "from:Q",
        title=None,
        scale=alt.Scale(domain=[first, last], nice=False, zero=False),
        axis=alt.Axis(
            values=list(range(int(first), int(last) + 1)),
            labelExpr="format(datum.value, '02') + ':00'",
            grid=False,
        ),
    )

    def panel(name: str | None, target: float | None) -> Chart:
        turn = target or USUAL_TARGET
        scale = alt.Scale(domain=[0, turn * (1 - 1e-6), turn, 1], range=SHADES, interpolate="rgb")
        legend = alt.Legend(title=None, format=".0%", values=[0, turn, 1], gradientLength=90)
        own = cells.filter(pl.col("customer_class").eq_missing(name))
        return (
            chart(own.select("day", "next", "from", "to", "service_level"))
            .mark_rect(stroke="white", strokeWidth=0.5)
            .encode(
                x, y, x2="to:Q", y2="next:Q", color=alt.Color("service_level:Q", scale=scale, legend=legend)
            )
            .properties(
                title=title(
                    name or data.results.nouns.everyone,
                    f"{'target' if target else 'no target; red is under'} {turn * 100:.4g}%",
                ),
                width=WIDTH - 150,
                height=min(MOST_HEIGHT, ROW_HEIGHT * len(names)),
            )
        )

    return alt.vconcat(*(panel(*each) for each in _mapped(data).items())).resolve_scale(color="independent")
