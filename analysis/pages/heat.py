"""The cells and the colours of a heat map, for the report and the app alike."""

import math
from bisect import bisect_left
from typing import NamedTuple

import polars as pl

from analysis.common.units import DAY, SECONDS
from analysis.log.clock import Clock

USUAL_TARGET = 0.8
"""Where the colours turn, for a service level that has no target."""
SHADES = ["#a8231b", "#f6c9a8", "#dcebf5", "#2b6ca3"]
"""From the worst to just missing the target, and from just meeting it to the best."""
NEUTRAL = ["#eeecf4", "#54478c"]
"""From none to the most, where nothing is good or bad."""
HOURS = DAY / SECONDS["hour"]


class HeatScale(NamedTuple):
    """Values in order, each with its colour. Those between two are a blend."""

    values: list[float]
    colours: list[str]

    @classmethod
    def of(cls, measure: str, target: float | None, largest: float = 1) -> "HeatScale":
        """From blue to red at the target, if there is one, and otherwise from pale to dark."""
        if measure == "service_level":
            turn = target or USUAL_TARGET
            return cls([0, turn * (1 - 1e-6), turn, 1], SHADES)
        if target is None:
            return cls([0, largest or 1], NEUTRAL)
        just_over = math.nextafter(target, math.inf)
        return cls([0, target, just_over, just_over + abs(largest - target)], SHADES[::-1])

    def css(self, value: float) -> str:
        k = bisect_left(self.values, value, 1, len(self.values) - 1)
        share = (value - self.values[k - 1]) / (self.values[k] - self.values[k - 1] or 1)
        return f"color-mix(in srgb, {self.colours[k]} {min(1, share):.0%}, {self.colours[k - 1]})"


def on_days(intervals: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """Each interval with its `day` and that day's `label`, and the hours `from` and `to` which it runs."""
    hour = SECONDS["hour"] / clock.unit_seconds
    rows = [
        (
            start,
            clock.day(start),
            clock.second(start) % DAY / SECONDS["hour"],
            clock.day_name(clock.day(start)),
        )
        for start in intervals["start"].unique()
    ]
    places = pl.DataFrame(rows, {"start": float, "day": int, "from": float, "label": str}, orient="row")
    placed = intervals.join(places, on="start", maintain_order="left")
    return placed.with_columns(to=(pl.col("from") + (pl.col("end") - pl.col("start")) / hour).clip(0, HOURS))


def open_hours(cells: pl.DataFrame) -> tuple[int, int]:
    """The whole hours between which these cells lie."""
    ends = cells.select(pl.min("from").floor().fill_null(0), pl.max("to").ceil().fill_null(HOURS))
    first, last = ends.row(0)
    return int(first), int(last)
