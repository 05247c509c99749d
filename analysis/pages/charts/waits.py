"""Waiting-time distributions, with targets and theory."""

import altair as alt
import numpy as np
import polars as pl

from analysis.figures.wording import duration, percent
from analysis.pages.charts.style import DASHES, GREY, INK, PERCENT, Chart, chart, display_unit, panels, title
from analysis.pages.page import colour
from analysis.pages.report_data import ReportData

POINTS = 150


def wait_distributions(data: ReportData) -> Chart:
    return panels(
        [_one_class(data, name) for name in data.classes],
        2 if len(data.classes) in (2, 4) else 3,
        190,
    )


def _one_class(data: ReportData, name: str) -> Chart:
    centre = data.run.centre
    results = data.results
    c = centre.classes[name]
    unit = centre.time_unit
    own = colour(list(centre.classes).index(name))
    waits = data.waits.filter(customer_class=name)
    within = results.answer_within[name]
    # With exponential patience, the share who abandon is the mean wait over the mean patience.
    implied = c.max_abandoned * c.patience.mean if c.max_abandoned and c.patience else None
    mean_target = c.max_mean_wait or implied
    mean = results.classes[name].mean_wait.value
    reach = (
        max(results.wait_quantiles[name]["p99"] or 0, 1.5 * (within or 0), 1.5 * (mean_target or 0)) or 1.0
    )
    factor, unit_name = display_unit(reach, unit)
    steps = np.linspace(0, reach, POINTS)
    shares = np.append(0, waits["ecdf"])[np.searchsorted(waits["wait"], steps, "right")]
    x = alt.X(
        "wait:Q",
        title=f"wait, {unit_name}",
        scale=alt.Scale(domain=[0, reach * factor], nice=False),
        axis=alt.Axis(tickCount=6),
    )
    y = alt.Y("share:Q", title="waited no longer", axis=PERCENT, scale=alt.Scale(domain=[0, 1]))
    layers = [
        chart(pl.DataFrame({"wait": steps * factor, "share": shares}))
        .mark_line(color=own, strokeWidth=2.5)
        .encode(x, y)
    ]
    notes = [f"mean wait {duration(mean, unit)}"]
    if curve := data.run.manifest.theory.get(name):
        theory = pl.DataFrame({"wait": steps * factor, "share": 1 - np.interp(steps, curve.wait, curve.tail)})
        layers.append(chart(theory).mark_line(color=GREY, strokeWidth=1.5, strokeDash=DASHES).encode(x, y))
        notes.append(f"dashed: {curve.source}")
    if c.service_level and within is not None:
        label = f"target: {percent(c.service_level, 0)} in {duration(within, unit)}"
        point = chart([{"wait": within * factor, "share": c.service_level, "text": label}]).encode(x, y)
        layers.append(point.mark_point(shape="diamond", filled=True, size=110, color=INK, opacity=1))
        corner = chart([{"wait": reach * factor, "share": 0.18, "text": f"◆ {label}"}]).encode(x, y)
        layers.append(corner.mark_text(align="right", color=INK).encode(text="text:N"))
    if mean_target:
        cause = "" if c.max_mean_wait else f", for {c.max_abandoned:.1%} abandoning"
        label = f"target mean {duration(mean_target, unit)}{cause}"
        rule = chart([{"wait": mean_target * factor, "share": 0.06, "text": label}])
        layers.append(rule.mark_rule(color=INK).encode(x))
        layers.append(rule.mark_text(align="left", dx=5, color=INK).encode(x, y, text="text:N"))
    return alt.layer(*layers).properties(title=title(name, "; ".join(notes)))
