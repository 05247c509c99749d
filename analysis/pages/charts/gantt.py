"""Shifts as bars over time."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import altair as alt

from analysis.log.centre import Centre
from analysis.log.duty import Span
from analysis.pages.charts.style import INK, WIDTH, Chart, chart, colours
from analysis.pages.charts.timelines import time_axis

TALLEST = 450  # Pixels, for all the people together.
THICKEST = 14  # Pixels, for one person.
GAP = 1.5  # Pixels between two shifts.
POOL_GAP = 8  # Pixels between two pools.
LABELLED = 10  # Pixels: the thinnest bar that has room for its label.
MOST_LABELLED = 110
"""Up to so many bars, each is thickened to hold its label."""
LABEL_SHARE = 0.11
"""Of the chart's width, which a label needs."""
LONGEST_NAME = 110
"""Of a pool, in pixels."""


class Bar(NamedTuple):
    pool: str
    label: str
    start: float
    end: float
    breaks: tuple[Span, ...]
    people: int


def _shift(bar: Bar) -> tuple[float, float, str]:
    return bar.start, bar.end, bar.label


def gantt(centre: Centre, bars: Sequence[Bar], start: float, stop: float) -> Chart:
    """A bar's thickness is shared among its people, so any number fit. Those alike but for breaks join."""
    each = min(THICKEST, TALLEST / sum(bar.people for bar in bars))
    thinnest = LABELLED if len({(bar.pool, _shift(bar)) for bar in bars}) <= MOST_LABELLED else 0
    shifts = []
    breaks = []
    texts = []
    pools = {}
    top = 0.0

    def box(span: Span, top: float, thickness: float) -> dict[str, float]:
        left, right = (min(max(time, start), stop) - start for time in span)
        return {"time": left, "until": right, "top": round(top, 2), "bottom": round(top + thickness, 2)}

    for pool in centre.pools:
        if own := sorted((bar for bar in bars if bar.pool == pool), key=lambda b: (_shift(b), b.breaks)):
            pools[round(top + POOL_GAP + LABELLED / 2)] = pool
            top += POOL_GAP
        for (begin, end, label), group in groupby(own, _shift):
            alike = list(group)
            people = sum(bar.people for bar in alike)
            thickness = max(thinnest, people * each)
            whole = box((begin, end), top, thickness)
            shifts.append(whole | {"name": pool})
            if thickness >= LABELLED and whole["until"] - whole["time"] >= LABEL_SHARE * (stop - start):
                texts.append(
                    {"time": whole["time"], "top": top + thickness / 2, "text": f"{people:,} × {label}"}
                )
            for bar in alike:
                part = thickness * bar.people / people
                breaks += [box(span, top, part) for span in bar.breaks if span[0] < stop and span[1] > start]
                top += part
            top += GAP
    x = time_axis(centre, start, stop)
    x = x.axis(**x["axis"].to_dict(), orient="top", title=None)
    y = alt.Y("top:Q", axis=None, scale=alt.Scale(domain=[top, 0], nice=False))
    names = chart([{"time": 0, "top": place, "text": pool} for place, pool in pools.items()])
    return alt.layer(
        chart(shifts)
        .mark_rect(opacity=0.6)
        .encode(x, y, x2="until:Q", y2="bottom:Q", color=colours(centre.pools).legend(None)),
        chart(breaks).mark_rect(color="white", opacity=0.75).encode(x, y, x2="until:Q", y2="bottom:Q"),
        chart(texts)
        .mark_text(align="left", dx=4, dy=0.5, fontSize=9.5, color=INK)
        .encode(x, y, text="text:N"),
        names.mark_text(align="right", dx=-6, fontWeight="bold", limit=LONGEST_NAME, color=INK).encode(
            x, y, text="text:N"
        ),
    ).properties(width=WIDTH - 50, height=top)
