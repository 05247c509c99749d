"""Each server's calls, wrap-up, idleness and breaks, as bars over time."""

import json

import altair as alt
import polars as pl

from analysis.figures.server_spans import BREAK, CALL, IDLE, WRAP_UP
from analysis.log.centre import Centre
from analysis.pages.charts.style import INK, WIDTH, Chart, chart, labels
from analysis.pages.charts.timelines import time_axis
from analysis.pages.page import colour

SHADES = {WRAP_UP: INK, IDLE: "#dde2e7", BREAK: "#8a6d4b"}
"""Unlike any class's colour."""
# In pixels.
PLOT_WIDTH = WIDTH - 130
ROW = 17
MARGIN = 2
LONGEST_NAME = 130
PARTING = 0.6
"""The pixels left off the end of a call, so that it can be told from the next."""


def _name(centre: Centre, pool: str, server: int) -> str:
    name = centre.agents.get(server, str(server))
    name = f"{centre.nouns.server} {name}" if name == str(server) else name
    return name if not centre.is_modelled or len(centre.pools) == 1 else f"{name} · {pool}"


def server_gantt(spans: pl.DataFrame, centre: Centre, start: float, stop: float) -> Chart:
    """Of one replication's `server_spans`: a row for each server, in the table's order.

    Each bar's datum keeps its `server` and `customer`, for a page that lets people click it.
    """
    activity = pl.col("activity")
    begin = pl.col("begin")
    end = pl.col("end")
    who = spans.select("pool", "server").unique(maintain_order=True).with_row_index("row")
    classes = {name: colour(k) for k, name in enumerate(centre.classes) if name in spans["customer_class"]}
    # A class may be called "idle" too, so each activity's name ends in a space that cannot break.
    shades = {f"{name}\u00a0": shade for name, shade in SHADES.items() if name in spans["activity"]}
    gap = pl.min_horizontal(PARTING * (stop - start) / PLOT_WIDTH, (end - begin) / 4)
    parting = pl.when(activity == CALL).then(gap).otherwise(0)
    margin = pl.when(activity == BREAK).then(ROW / 2 - 1.5).otherwise(MARGIN) / ROW
    bars = (
        spans.filter(activity.is_in([CALL, *SHADES]))
        .join(who, ["pool", "server"], maintain_order="left")
        .select(
            "server",
            "customer",
            name=pl.coalesce(pl.col("customer_class").cast(pl.String), activity.cast(pl.String) + "\u00a0"),
            time=begin - start,
            until=end - parting - start,
            top=pl.col("row") + margin,
            bottom=pl.col("row") + 1 - margin,
        )
    )
    names = json.dumps([_name(centre, pool, server) for _, pool, server in who.rows()])
    y = alt.Y(
        "top:Q",
        title=None,
        scale=alt.Scale(domain=[max(1, who.height), 0], nice=False),
        axis=alt.Axis(
            values=[row + 0.5 for row in range(who.height)],
            labelExpr=f"{names}[floor(datum.value)]",
            labelLimit=LONGEST_NAME,
            labelOverlap=False,
            labelPadding=6,
            grid=False,
            ticks=False,
            domain=False,
        ),
    )
    scale = alt.Scale(domain=labels(classes | shades), range=list((classes | shades).values()))
    color = alt.Color("name:N", scale=scale, legend=alt.Legend(title=None, orient="top", columns=9))
    return (
        chart(bars)
        .mark_rect()
        .encode(time_axis(centre, start, stop), y, x2="until:Q", y2="bottom:Q", color=color)
        .properties(width=PLOT_WIDTH, height=ROW * max(1, who.height))
    )
