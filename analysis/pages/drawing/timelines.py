"""Figures over time."""

import altair as alt
import polars as pl

from analysis.log.centre import Centre
from analysis.pages.drawing.style import DASHES, PERCENT, WIDTH, Chart, chart, colours, display_unit
from analysis.pages.evidence import Evidence


def time_axis(centre: Centre, start: float, stop: float) -> tuple[pl.Expr, alt.X]:
    """An expression that makes the `time` column fit for the axis, and that axis."""
    factor, name = display_unit(stop - start, centre.time_unit)
    scale = alt.Scale(domain=[start * factor, stop * factor], nice=False)
    return pl.col("time") * factor, alt.X(
        "time:Q", title=f"{name} from the start", scale=scale, axis=alt.Axis(tickCount=10)
    )


def over_time(evidence: Evidence, metric: str, target_key: str, label: str) -> Chart:
    centre = evidence.centre
    time, x = time_axis(centre, centre.warmup, centre.horizon)
    rows = evidence.intervals.select(
        time=(pl.col("start") + pl.col("end")) / 2, name="customer_class", value=metric
    )
    rows = rows.filter(pl.col("name").is_in(evidence.classes)).with_columns(time)
    names = [name for name in evidence.classes if name in rows.drop_nulls()["name"]] or evidence.classes
    y = alt.Y("value:Q", title=label, axis=PERCENT, scale=alt.Scale(zero=metric != "service_level"))
    by_class = colours(centre.classes, shown=names)
    targets = [
        {"name": n, "value": bound} for n in names if (bound := getattr(centre.classes[n], target_key))
    ]
    return alt.layer(
        chart(targets).mark_rule(strokeDash=DASHES, strokeWidth=1.5).encode(y, color=by_class),
        chart(rows)
        .mark_line(point=alt.OverlayMarkDef(size=16), strokeWidth=1.8)
        .encode(x, y, color=by_class),
    ).properties(width=WIDTH - 50, height=190)
