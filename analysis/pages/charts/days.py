"""The service level by day and time of day."""

import json

import altair as alt
import polars as pl

from analysis.log.clock import Clock
from analysis.pages.charts.style import WIDTH, Chart, chart, title
from analysis.pages.heat import USUAL_TARGET, HeatScale, on_days, open_hours
from analysis.pages.report_data import ReportData

MOST_CELLS = 8_000
"""Each adds about 130 bytes to the page. Past it, the classes share one map."""
MOST_HEIGHT = 620
ROW_HEIGHT = 20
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
    placed = on_days(data.intervals, Clock(data.centre))
    cells = placed.drop_nulls("service_level").with_columns(next=pl.col("day") + 1)
    names = dict(placed.select("day", "label").rows())
    labelled = list(names)[:: len(names) // MOST_LABELS + 1]
    y = alt.Y(
        "day:Q",
        title=None,
        scale=alt.Scale(domain=[min(names), max(names) + 1], reverse=True, nice=False, zero=False),
        axis=alt.Axis(
            values=[day + 0.5 for day in labelled],
            labelExpr=f"{json.dumps({day: names[day] for day in labelled})}[floor(datum.value)]",
            grid=False,
            ticks=False,
            labelPadding=6,
        ),
    )
    first, last = open_hours(cells)
    x = alt.X(
        "from:Q",
        title=None,
        scale=alt.Scale(domain=[first, last], nice=False, zero=False),
        axis=alt.Axis(
            values=list(range(first, last + 1)),
            labelExpr="format(datum.value, '02') + ':00'",
            grid=False,
        ),
    )

    def panel(name: str | None, target: float | None) -> Chart:
        turn = target or USUAL_TARGET
        values, colours = HeatScale.of("service_level", target)
        scale = alt.Scale(domain=values, range=colours, interpolate="rgb")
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
