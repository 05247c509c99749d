"""Estimates with their intervals, side by side or against a growing number."""

from collections.abc import Mapping, Sequence

import altair as alt

from analysis.common.units import TimeUnit
from analysis.figures.results import Estimate
from analysis.pages.charts.style import (
    GREY,
    MOST_PANELS,
    PERCENT,
    WIDTH,
    Chart,
    chart,
    colours,
    display_unit,
    labels,
    panels,
    title,
)


def dot_panels(rows: Sequence[tuple[str, str, Estimate]], unit: TimeUnit | None) -> Chart:
    """A panel for each first name and a row for each second: times in `unit`, or else shares."""
    groups = list(dict.fromkeys(row[0] for row in rows))
    names = list(dict.fromkeys(row[1] for row in rows))
    factor, label = display_unit(max(row[2].value or 0 for row in rows), unit) if unit else (1.0, None)
    axis = alt.Axis(tickCount=4) if unit else alt.Axis(format=".3~%", tickCount=4)
    x = alt.X("value:Q", title=label, axis=axis, scale=alt.Scale(zero=False, padding=12))
    columns = min(len(groups), 2 if len(groups) == 4 else 3)
    drawn = []
    for k, group in enumerate(groups[:MOST_PANELS]):
        points = [
            {"name": name} | {key: value and value * factor for key, value in found}
            for own, name, found in rows
            if own == group
        ]
        y = alt.Y(
            "name:N",
            title=None,
            scale=alt.Scale(domain=labels(names)),
            axis=alt.Axis(labels=k % columns == 0),
        )
        base = chart(points).encode(y, color=colours(names).legend(None))
        both = base.mark_circle(size=70, opacity=1).encode(x) + base.mark_rule(strokeWidth=2).encode(
            x="low:Q", x2="high:Q"
        )
        drawn.append(
            both.properties(title=title(group), width=(WIDTH - 130) // columns - 30, height=alt.Step(20))
        )
    return alt.concat(*drawn, columns=columns, spacing=24)


def trends(
    series: Mapping[str, Sequence[tuple[str, float, Estimate]]], axis: str, kind: str = ""
) -> Chart | None:
    """A panel for each title, and in it a line for each name, on a logarithmic axis."""
    drawn = []
    for heading, rows in series.items():
        points = [
            {"name": name, "at": at, **found.to_dict()} for name, at, found in rows if found.value is not None
        ]
        if names := list(dict.fromkeys(str(point["name"]) for point in points)):
            ticks = alt.Axis(values=sorted({at for _, at, _ in rows}), format=",.3~r")
            x = alt.X("at:Q", title=axis, scale=alt.Scale(type="log", nice=False, padding=14), axis=ticks)
            legend = (
                alt.Legend(title=None, orient="bottom", columns=3, labelLimit=260) if len(names) > 1 else None
            )
            base = chart(points).encode(x, color=colours(names).legend(legend))
            y = alt.Y("value:Q", title=None, axis=PERCENT if kind == "%" else alt.Axis())
            zero = chart([{"value": 0}]).mark_rule(color=GREY).encode(y)
            lines = base.mark_line(point=True).encode(y) + base.mark_rule().encode(y="low:Q", y2="high:Q")
            drawn.append((zero + lines).properties(title=title(heading)))
    return panels(drawn, 2, 220) if drawn else None


def paired_dots(
    rows: Sequence[tuple[str, float | None, float | None]], names: tuple[str, str], unit: TimeUnit | None
) -> Chart | None:
    """For each label, two values joined by a line: times in `unit`, or else shares."""
    known = [
        (label, name, value)
        for label, *pair in rows
        for name, value in zip(names, pair, strict=True)
        if value is not None
    ]
    if not known:
        return None
    factor, caption = display_unit(max(value for *_, value in known), unit) if unit else (1.0, None)
    base = chart(
        [{"label": label, "name": name, "value": value * factor} for label, name, value in known]
    ).encode(
        alt.X(
            "value:Q",
            title=caption,
            axis=alt.Axis(tickCount=6) if unit else alt.Axis(format=".3~%", tickCount=6),
        ),
        alt.Y("label:N", title=None, scale=alt.Scale(domain=labels([label for label, *_ in rows]))),
    )
    dots = base.mark_circle(size=90, opacity=0.9).encode(
        color=colours(names).legend(title=None, orient="top")
    )
    return (base.mark_line(color="#aaa").encode(detail="label:N") + dots).properties(
        width=WIDTH - 130, height=alt.Step(22)
    )
