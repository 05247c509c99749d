"""Demand against staff."""

from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np

from analysis.log.centre import Centre
from analysis.pages.charts.style import DASHES, INK, MOST_PANELS, WIDTH, Chart, chart, colours, labels
from analysis.pages.charts.timelines import time_axis

MOST_STEPS = 400


def steps(
    centre: Centre, edges: Sequence[float], series: Mapping[str, Sequence[float]], most_ticks: int = 10
) -> Chart:
    """Each series' `value` between these times. A very long one is averaged in runs."""
    cuts = np.arange(0, len(edges) - 1, -(-len(edges) // MOST_STEPS))
    times = np.append(np.array(edges)[cuts], edges[-1]) - edges[0]
    rows = []
    for order, (name, values) in enumerate(series.items()):
        means = np.add.reduceat(values, cuts) / np.diff([*cuts, len(values)])
        points = zip(times.tolist(), [*means, means[-1]], strict=True)
        rows += [{"name": name, "order": order, "time": time, "value": round(y, 2)} for time, y in points]
    return chart(rows).encode(time_axis(centre, edges[0], edges[-1], most_ticks))


def demand_and_staff(
    centre: Centre,
    edges: Sequence[float],
    staff: Mapping[str, Sequence[float]],
    lines: Mapping[str, Sequence[float]],
) -> Chart:
    """Servers as stacked steps, under up to two lines."""
    servers = f"{centre.nouns.server}s"
    if len(staff) > MOST_PANELS:
        staff = {servers: np.sum(list(staff.values()), axis=0).tolist()}
    y = alt.Y("value:Q", title=servers)
    dashes = alt.Scale(domain=labels(lines), range=[[1, 0], DASHES])
    return alt.layer(
        steps(centre, edges, staff)
        .mark_area(interpolate="step-after", opacity=0.6)
        .encode(y, color=colours(staff), order="order:Q"),
        steps(centre, edges, lines)
        .mark_line(interpolate="step-after", color=INK, strokeWidth=1.5)
        .encode(
            y, strokeDash=alt.StrokeDash("name:N", scale=dashes, legend=alt.Legend(title=None, orient="top"))
        ),
    ).properties(width=WIDTH - 50, height=260)
