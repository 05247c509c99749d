"""The routing graph, and where each class was served."""

from typing import Any

import altair as alt

from analysis.figures.results import Results
from analysis.figures.wording import hours_on_duty, percent, plain, plural
from analysis.pages.charts.style import GREY, INK, PERCENT, WIDTH, Chart, chart, colours, labels
from analysis.pages.links import class_settings, link_settings
from analysis.pages.report_data import ReportData

LEFT, RIGHT = 0.26, 0.70
MOST_LABELLED = 24  # Links. With more, their labels would cover each other.


def _heights(names: list[str]) -> dict[str, float]:
    return {name: (k + 0.5) / len(names) for k, name in enumerate(names)}


def _curve(left: float, right: float, along: float) -> dict[str, float]:
    return {"x": LEFT + (RIGHT - LEFT) * along, "y": left + (right - left) * along * along * (3 - 2 * along)}


def _row_height(rows: int, has_settings: bool) -> int:
    """In pixels. Settings need room under a link's label."""
    if has_settings:
        return 120
    return 80 if rows < 6 else 48


def routing_graph(data: ReportData) -> Chart:
    results = data.results
    centre = data.centre
    left = _heights(data.classes)

    def centre_of(pool: str) -> float:
        linked = [left[name] for name in centre.pools[pool].serves if name in left]
        return sum(linked) / max(1, len(linked))

    right = _heights(sorted(data.pools, key=centre_of))
    edges = [
        (c, p, results.classes[c].served_by[p].value or 0)
        for c in left
        for p in right
        if c in centre.pools[p].serves
    ]
    largest = max((share * results.classes[c].arrivals for c, _, share in edges), default=0) or 1
    settings = {(c, p): link_settings(centre, c, p) for c, p, _ in edges}
    has_settings = len(edges) <= MOST_LABELLED and any(settings.values())
    along = 0.3 if len(right) == 1 else 0.58
    curves = []
    captions = []
    for number, (c, p, share) in enumerate(edges):
        width = 1 + 21 * share * results.classes[c].arrivals / largest
        curves += [
            {"edge": number, "name": c, "width": width, **_curve(left[c], right[p], k / 20)}
            for k in range(21)
        ]
        if len(edges) <= MOST_LABELLED:
            captions.append(
                {
                    "text": [percent(share), *filter(None, [settings[c, p]])],
                    **_curve(left[c], right[p], along),
                }
            )
    classes: list[dict[str, Any]] = [
        {
            "x": LEFT,
            "y": y,
            "name": c,
            "note": f"{found.arrivals:,} calls, {percent(found.abandoned_fraction.value)} gave up",
            "settings": class_settings(centre, c),
        }
        for c, y in left.items()
        for found in [results.classes[c]]
    ]
    pools: list[dict[str, Any]] = [
        {
            "x": RIGHT,
            "y": y,
            "name": p,
            "note": _staff(results, p),
        }
        for p, y in right.items()
    ]
    place: dict[str, Any] = {
        "x": alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, 1])),
        "y": alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[1, 0])),
    }
    by_class = colours(centre.classes).legend(None)
    layers = [
        chart(curves)
        .mark_line(opacity=0.5)
        .encode(color=by_class, detail="edge:N", strokeWidth=alt.StrokeWidth("width:Q", scale=None)),
        chart(classes).mark_circle(size=700, opacity=1).encode(color=by_class),
        chart(pools).mark_square(size=700, opacity=1, color=GREY),
        chart(captions)
        .mark_text(fontSize=12, stroke="white", strokeWidth=3, strokeOpacity=0.8)
        .encode(text="text:N"),
        chart(captions).mark_text(fontSize=12, color=INK).encode(text="text:N"),
    ]
    for nodes, align, dx in ((classes, "right", -22), (pools, "left", 22)):
        text = {"align": align, "dx": dx, "limit": 215}
        layers.append(
            chart(nodes)
            .mark_text(**text, dy=-8, fontSize=13, fontWeight="bold", color=INK)
            .encode(text="name:N")
        )
        layers.append(chart(nodes).mark_text(**text, dy=9, fontSize=12, color=GREY).encode(text="note:N"))
    layers.append(
        chart(classes)
        .mark_text(align="right", dx=-22, dy=24, fontSize=12, color=GREY)
        .encode(text="settings:N")
    )
    rows = max(len(left), len(right), 1)
    height = rows * _row_height(rows, has_settings)
    return alt.layer(*layers).encode(**place).properties(width=WIDTH, height=height)


def _staff(results: Results, pool: str) -> str:
    mean = results.mean_servers[pool]
    occupancy = results.pools[pool].occupancy.value
    servers = plural(int(mean), "server") if mean.is_integer() else f"{plain(mean)} servers on average"
    if results.imported:
        servers = f"{plain(round(hours_on_duty(results, pool), 1))} agent hours"
    if not mean:
        return ""
    return servers if occupancy is None else f"{servers}, {percent(occupancy)} busy"


def designated_service(data: ReportData) -> Chart:
    """Each class's designated share against its target or, with no designated pools, its share by pool."""
    results = data.results
    classes = data.centre.classes
    axis = alt.X("value:Q", title="share of arrivals", axis=PERCENT, scale=alt.Scale(domain=[0, 1]))
    by_class = alt.Y("name:N", title=None, sort=labels(data.classes))
    rows = [
        {
            "name": name,
            "target": classes[name].min_designated,
            "text": percent(found.value),
            **found.to_dict(),
        }
        for name in data.classes
        if (found := results.classes[name].designated_fraction).value is not None
    ]
    if rows:
        base = chart(rows).encode(y=by_class)
        drawn = alt.layer(
            base.mark_bar(size=18).encode(x=axis, color=colours(classes).legend(None)),
            base.mark_text(align="left", dx=6, color="white", fontWeight="bold").encode(
                x=alt.datum(0), text="text:N"
            ),
            base.mark_tick(color=INK, thickness=3, size=28, opacity=1).encode(x="target:Q"),
        )
    else:
        pools = data.pools
        shares = [
            {"name": name, "pool": pool, "value": results.classes[name].served_by[pool].value}
            for name in data.classes
            for pool in pools
        ]
        cells = chart(shares).encode(
            alt.X(
                "pool:N",
                title=None,
                sort=labels(pools),
                axis=alt.Axis(orient="top", labelAngle=-25 if len(pools) > 6 else 0),
            ),
            by_class,
        )
        shade = alt.Color(
            "value:Q", legend=None, scale=alt.Scale(domain=[0, 1], range=["#f4f6f8", "#56B4E9"])
        )
        drawn = alt.layer(
            cells.mark_rect(stroke="white").encode(color=shade),
            cells.mark_text(color=INK).encode(text=alt.Text("value:Q", format=".1%")),
        )
    return drawn.properties(width=WIDTH - 110, height=alt.Step(32))
