"""The three charts, as lines and labels in pixels. `charts.vue` draws them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analysis.pages.page import colour
from sbr_abm.app.live.playback import RECENT, Playback, Snapshot
from sbr_abm.app.live.stage import Shape, shortened

LEFT, RIGHT, TOP, BOTTOM = 36, 322, 8, 250
ROW_GAP = 16
GREY = "#5c6773"


@dataclass(frozen=True)
class Axes:
    x: tuple[float, float]
    y: tuple[float, float]
    top: float = TOP
    bottom: float = BOTTOM

    def across(self, x: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (x - self.x[0]) / (self.x[1] - self.x[0]), 1)

    def up(self, y: float) -> float:
        return round(self.bottom - (self.bottom - self.top) * (y - self.y[0]) / (self.y[1] - self.y[0]), 1)

    def line(self, points: Iterable[tuple[float, float]], stroke: str, kind: str) -> Shape:
        """Of the kind "dots", each point stands alone."""
        places = [f"{self.across(x)} {self.up(y)}" for x, y in points if not math.isnan(y)]
        path = (
            "".join(f"M{place}h0" for place in places) if kind in ("dots", "now") else "M" + "L".join(places)
        )
        return {"path": path if places else "", "colour": stroke, "kind": kind}

    def rules(self, values: Iterable[float], style: str = ",.0f") -> list[Shape]:
        return [{"y": self.up(value), "text": format(value, style)} for value in values]


def _round_top(most: float) -> int:
    """An even number, so that the middle of an axis is whole too."""
    power: float = 10 ** math.floor(math.log10(most := max(most, 4)))
    return round(next(step * power for step in (1, 1.2, 1.6, 2, 2.4, 3, 4, 6, 8, 10) if step * power >= most))


def _times(playback: Playback, samples: Sequence[Snapshot], axes: Axes) -> list[Shape]:
    """The first and the last, where there is room for both."""
    first, last = samples[0], samples[-1]
    ends = [(first, "start")]
    if axes.across(last.watched) > (LEFT + RIGHT) / 2 + 70:
        ends.append((last, "end"))
    return [
        {"x": axes.across(sample.watched), "text": playback.clock.show(sample.time, 0), "anchor": anchor}
        for sample, anchor in ends
    ]


def _numbers(axes: Axes) -> list[Shape]:
    values = (0, axes.x[1] / 2, axes.x[1])
    return [{"x": axes.across(value), "text": f"{value:,.0f}", "anchor": "middle"} for value in values]


def _span(playback: Playback, samples: Sequence[Snapshot]) -> tuple[float, float]:
    return samples[0].watched, max(samples[-1].watched, samples[0].watched + playback.step * RECENT / 8)


def _queues(playback: Playback, shown: Sequence[int]) -> Shape:
    samples = playback.recent
    names = list(playback.centre.classes)
    height = (BOTTOM - TOP + ROW_GAP) / len(shown)
    lines = []
    rules = []
    labels = []
    for row, i in enumerate(shown):
        most = _round_top(max(max(s.queues[i], s.shares[i]) for s in samples))
        top = TOP + row * height
        axes = Axes(_span(playback, samples), (0, most), top, top + height - ROW_GAP)
        queue = [(s.watched, float(s.queues[i])) for s in samples]
        lines.append(axes.line([(queue[0][0], 0), *queue, (queue[-1][0], 0)], colour(i), "area"))
        lines.append(axes.line(queue, colour(i), "solid"))
        lines.append(axes.line(((s.watched, s.shares[i]) for s in samples), "#1f2933", "share"))
        rules += axes.rules((0, most))
        labels.append({"y": top + 12, "text": shortened(names[i], 30), "colour": colour(i)})
    about = {"title": "Each queue and its share", "note": "The black line is its ratio × all who wait."}
    return about | {
        "lines": lines,
        "rules": rules,
        "labels": labels,
        "ticks": _times(playback, samples, axes),
    }


def _collapse(playback: Playback, shown: Sequence[int]) -> Shape:
    """Where the ratios change with the time of day, only the share itself gives a line that holds still."""
    samples = [*playback.whole, *playback.recent]
    ratios = playback.layout.queue_ratios
    is_fixed = bool((ratios == ratios[0]).all())
    slopes = {i: float(ratios[0, i]) if is_fixed else 1.0 for i in shown}
    points = {i: [(sum(s.queues) if is_fixed else s.shares[i], s.queues[i]) for s in samples] for i in shown}
    right = _round_top(max(x for own in points.values() for x, _ in own))
    top = _round_top(max(right * max(slopes.values()), *(y for own in points.values() for _, y in own)))
    axes = Axes((0, right), (0, top))
    lines = []
    for i in shown:
        lines.append(axes.line(dict.fromkeys(points[i]), colour(i), "dots"))
        lines.append(
            axes.line([(0, 0), (right, right * slopes[i])], colour(i) if is_fixed else GREY, "dashed")
        )
    lines += [axes.line(points[i][-1:], colour(i), "now") for i in shown]
    note = f"Each queue, against {'all who wait' if is_fixed else 'its share'}."
    about = {"title": "Collapse onto the ratio line", "note": note, "labels": []}
    return about | {"lines": lines, "rules": axes.rules((0, top / 2, top)), "ticks": _numbers(axes)}


def _service_levels(playback: Playback, shown: Sequence[int]) -> Shape:
    samples = [*playback.whole, playback.recent[-1]]
    classes = list(playback.centre.classes.values())
    targets = {i: target for i in shown if (target := classes[i].service_level)}
    levels = [level for s in samples for i in shown if not math.isnan(level := s.service_levels[i])]
    # A target on a round number must lie above the foot of the axis.
    nudge = 1e-9 if targets else 0
    least = math.floor(min(0.9, *targets.values(), *levels, 1) * 10 - nudge) / 10
    axes = Axes(_span(playback, samples), (max(0, least), 1))
    lines = [axes.line([(x, target) for x in axes.x], colour(i), "dashed") for i, target in targets.items()]
    lines += [
        axes.line(((s.watched, s.service_levels[i]) for s in samples), colour(i), "bold") for i in shown
    ]
    note = "Since the start. A dashed line is a target." if targets else "Since the start."
    rules = axes.rules((axes.y[0], (axes.y[0] + 1) / 2, 1), ".0%")
    about = {"title": "Service level so far", "note": note, "labels": []}
    return about | {"lines": lines, "rules": rules, "ticks": _times(playback, samples, axes)}


def charts(playback: Playback, shown: Sequence[int]) -> list[Shape]:
    box = {"left": LEFT, "right": RIGHT, "bottom": BOTTOM}
    return [draw(playback, shown) | box for draw in (_queues, _collapse, _service_levels)]
