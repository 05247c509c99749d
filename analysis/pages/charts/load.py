"""Occupancy, by pool and by server."""

import altair as alt
import numpy as np
import polars as pl

from analysis.figures.wording import percent
from analysis.pages.charts.demand import demand_and_staff
from analysis.pages.charts.style import INK, PERCENT, WIDTH, Chart, chart, labels
from analysis.pages.report_data import ReportData

MOST_TICKS = 150


def occupancy(data: ReportData) -> Chart:
    x = alt.X(
        "occupancy:Q",
        title="busy time ÷ time on duty",
        axis=PERCENT,
        scale=alt.Scale(domain=[0, 1], clamp=True),
    )
    y = alt.Y("pool:N", title=None, sort=labels(data.pools))
    found = {name: data.results.pools[name].occupancy.value for name in data.pools}
    pools = chart(
        [{"pool": name, "occupancy": value, "text": percent(value)} for name, value in found.items()]
    )
    # A large pool is drawn by even steps through its servers, from the least busy to the most.
    rank = pl.col("occupancy").rank("ordinal").over("pool")
    last = pl.len().over("pool")
    step = (last + MOST_TICKS - 1) // MOST_TICKS
    servers = data.servers.drop_nulls("occupancy").filter(pl.col("pool").is_in(data.pools))
    servers = servers.filter(((rank - 1) % step == 0) | (rank == last)).select("pool", "occupancy")
    return alt.layer(
        pools.mark_bar(size=18, color="#c9d3dd").encode(x, y),
        chart(servers).mark_tick(size=26, color=INK, opacity=0.45).encode(x, y),
        pools.mark_text(align="left", dx=6, color=INK, fontWeight="bold").encode(
            y, x=alt.datum(0), text="text:N"
        ),
    ).properties(width=WIDTH - 110, height=alt.Step(34))


def staff_over_time(data: ReportData) -> Chart:
    lengths = np.diff(data.edges) * data.results.replications
    duty, busy, waiting = (data.by_interval[name] for name in ("duty_time", "busy_time", "queue_time"))
    staff = dict(zip(data.centre.pools, (duty.T / lengths).tolist(), strict=True))
    lines = {
        "busy": busy.sum(axis=1) / lengths,
        f"busy, and {data.results.nouns.customer}s waiting": (busy.sum(axis=1) + waiting.sum(axis=1))
        / lengths,
    }
    return demand_and_staff(
        data.centre, data.edges, staff, {name: line.tolist() for name, line in lines.items()}
    )
