"""The calls of a typical day or week, and how much their number varies from day to day."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.common.calendar import Calendar
from analysis.common.dates import WEEKDAYS
from analysis.common.errors import InputError, listed
from analysis.common.units import DAY
from analysis.figures.tallies import Floats
from analysis.figures.wording import plural
from sbr_abm.fitting.classes import smoothed
from sbr_abm.fitting.observing import Observed

Period = Literal["day", "week"]
Flags = NDArray[np.bool_]

CLOCK_STEP = 900
"""Seconds. Clocks change at a multiple of this, and by one."""
LEAST_SEEN = 0.5
"""Of an interval. A shorter part of one says too little about its rate."""
CLOSED_SHARE = 0.1
"""A day with under this share of its weekday's calls was closed."""
FEWEST_EXPECTED = 10
"""Calls. With fewer, chance could leave an open day so empty."""
UNLIKE = 1.5
"""A weekday that is so many times quieter or busier than the usual one is no part of a typical day."""
WHOLE_DAY = 0.9
"""A day shows the variation in volume only if the records cover this share of its calls."""
FEWEST_REPEATS = 4
"""Days beyond the first of each weekday. With fewer, a standard deviation may well be out by half."""
LONGEST_LULL = 2 * 3600
"""Seconds. A longer time in which no call was ever answered is taken as closed."""
STRAY_CALLS = 2
STRAY_SHARE = 0.2
"""Next to a closed time, an interval with at most so many calls, and under this share of a mean interval's,
is closed too: nobody staffs half an hour for a call at 06:59."""
ALL_STRAYS = 0.005
"""The share of all calls that such intervals may hold together."""
BURST = 3
FEWEST_IN_BURST = 30
"""An interval with so many times the calls of the other days, and at least so many, is worth a look."""


@dataclass(frozen=True)
class TypicalCalls:
    start: str
    calls: Floats
    """By interval and class, from the first opening to the last closing."""
    days: int
    """How many were averaged."""
    volume_cv: float | None
    warnings: list[str]


class RecordedDays:
    """The calls by day and by interval of the clock on the wall."""

    def __init__(self, seen: Observed) -> None:
        self.calendar = calendar = Calendar(seen.centre)
        self.runs = seen.replications
        unit = calendar.unit_seconds
        self.width = width = round(seen.grid.width * unit)
        arrivals = seen.calls["arrival"].to_numpy() * unit
        offset = calendar.opening
        first = seen.grid.start * unit + offset
        last = seen.grid.stop * unit + offset
        if seen.centre.has_unknowns:  # An export may begin or end at any time of day.
            first = max(first, (arrivals.min() + offset) // width * width)
            last = min(last, ((arrivals.max() + offset) // width + 1) * width)
        step = math.gcd(width, CLOCK_STEP)
        edges = (step * np.arange(first // step, math.ceil(last / step) + 1)).clip(first, last) - offset
        seconds = np.array([calendar.second(middle / unit) for middle in (edges[:-1] + edges[1:]) / 2], int)
        numbers, day = np.unique(seconds // DAY, return_inverse=True)
        slot = seconds % DAY // width
        self.dates = list(map(calendar.date, numbers.tolist()))
        self.weekday = np.array([each.weekday() if calendar.has_weekday else 0 for each in self.dates])
        self.covered = np.zeros((len(self.dates), DAY // width))
        """By day and interval: 1 for the whole of it, or 2 where the clocks went back."""
        np.add.at(self.covered, (day, slot), np.diff(edges) / width)
        piece = np.searchsorted(edges[1:-1], arrivals, "right")
        names = pl.Enum(list(seen.centre.classes))
        who = seen.calls["customer_class"].cast(pl.String).cast(names).to_physical().to_numpy()
        self.calls = np.zeros((*self.covered.shape, len(seen.centre.classes)))
        """By day, interval and class: the mean over the replications."""
        np.add.at(self.calls, (day[piece], slot[piece], who), 1 / self.runs)
        self.answered = np.zeros(self.covered.shape, bool)
        served = piece[(seen.calls["outcome"] == "served").to_numpy()]
        self.answered[day[served], slot[served]] = True
        self.totals = np.zeros((len(self.dates), self.runs))
        """By day and replication."""
        numbers = np.searchsorted(sorted(seen.run.replications()), seen.calls["replication"].to_numpy())
        np.add.at(self.totals, (day[piece], numbers), 1)

    def name(self, day: int) -> str:
        if self.calendar.has_date:
            return f"{WEEKDAYS[self.weekday[day]]} {self.dates[day]}"
        return f"day {(self.dates[day] - self.dates[0]).days + 1}"

    def time(self, slot: int) -> str:
        hours, minutes = divmod(slot * self.width // 60, 60)
        return f"{hours:02}:{minutes:02}"

    def is_seen(self, days: Flags) -> Flags:
        return np.asarray(self.covered[days].sum(axis=0) >= LEAST_SEEN)

    def means(self, days: Flags) -> Floats:
        """By interval and class."""
        covered = np.where(self.is_seen(days), self.covered[days].sum(axis=0), np.inf)
        return np.asarray(self.calls[days].sum(axis=0) / covered[:, None])

    def expected(self, days: Flags) -> Floats:
        """The calls that each recorded day would have, if it were like the mean of these."""
        return np.asarray(self.covered @ self.means(days).sum(axis=1))

    def by_weekday(self, days: Flags) -> list[Flags]:
        return [days & (self.weekday == weekday) for weekday in np.unique(self.weekday[days])]


def _closed_days(days: RecordedDays) -> Flags:
    """Holidays and gaps in the records. A weekday that is always closed is not among them."""
    closed = np.zeros(len(days.dates), bool)
    for own in days.by_weekday(~closed):
        expected = days.expected(own)
        closed |= own & (expected >= FEWEST_EXPECTED) & (days.totals.mean(axis=1) < CLOSED_SHARE * expected)
    return closed


def _usual_days(days: RecordedDays, kept: Flags) -> Flags:
    """Those of the weekdays that are about as busy as the one on which the median call comes."""
    weekdays = days.by_weekday(kept)
    expected = days.expected(kept)
    calls = np.array([days.totals[own].sum() for own in weekdays])
    levels = calls / np.maximum([expected[own].sum() for own in weekdays], 1e-9)
    usual = np.quantile(levels, 0.5, weights=calls, method="inverted_cdf")
    alike = (levels >= usual / UNLIKE) & (levels <= usual * UNLIKE)
    return np.asarray(np.any(np.array(weekdays)[alike], axis=0))


def _volume_cv(days: RecordedDays, kept: Flags) -> float | None:
    """A day's calls have a variance of m + (cv·m)² about their weekday's mean m. Solve for cv."""
    beyond_chance = 0.0
    squares = 0.0
    repeats = 0
    for own in days.by_weekday(kept):
        if full := days.means(own).sum():
            shares = days.expected(own) / full
            whole = own & (shares >= WHOLE_DAY)
            totals = (days.totals[whole] / shares[whole, None]).ravel()
            if (more := len(totals) - 1) > 0:
                beyond_chance += more * (totals.var(ddof=1) - totals.mean())
                squares = squares + more * totals.mean() ** 2
                repeats = repeats + more
    return math.sqrt(max(0.0, beyond_chance) / squares) if repeats >= FEWEST_REPEATS and squares else None


def _opening_hours(calls: Floats, answered: Flags, width: int) -> Flags:
    """By interval of a day or week that repeats."""
    is_open = answered.copy()
    at = np.flatnonzero(answered)
    for before, after in zip(at, [*at[1:], at[0] + len(calls)], strict=True):
        if (after - before - 1) * width <= LONGEST_LULL:
            is_open[np.arange(before, after) % len(calls)] = True
    few = (calls <= STRAY_CALLS) & (calls < STRAY_SHARE * calls[is_open].mean())
    trimmed = is_open.copy()
    while (strays := trimmed & few & ~(np.roll(trimmed, 1) & np.roll(trimmed, -1))).any():
        trimmed &= ~strays
    return trimmed if calls[is_open & ~trimmed].sum() <= ALL_STRAYS * calls.sum() else is_open


def _bursts(days: RecordedDays, groups: list[Flags]) -> list[str]:
    calls = days.calls.sum(axis=2)
    found = []
    for group in groups:
        for day in np.flatnonzero(group).tolist():
            others = group & (np.arange(len(group)) != day)
            usual = days.means(others).sum(axis=1) * days.covered[day]
            high = days.is_seen(others) & (calls[day] >= np.maximum(FEWEST_IN_BURST, BURST * usual))
            found += [f"{days.name(day)} {days.time(slot)}" for slot in np.flatnonzero(high).tolist()]
    if not found:
        return []
    return [
        f"Calls came at over {BURST} times the rate of other such days at {listed(found)}. They are in the "
        "forecast's means, so lower those rows if that will not happen again."
    ]


def _unseen(days: RecordedDays, groups: list[Flags], is_open: Flags) -> list[str]:
    """In a week: the times that are not on record, though other days are open then."""
    found = []
    for name, group in zip(WEEKDAYS, groups, strict=True):
        slots = np.flatnonzero(~days.is_seen(group) & is_open.reshape(len(groups), -1).any(axis=0))
        if len(slots):
            hours = f"{days.time(slots[0])}–{days.time(slots[-1] + 1)}"
            found.append(f"{name} {hours}" if group.any() else name)
    if not found:
        return []
    return [
        f"The records do not cover {listed(found)}, so the forecast has no calls then. Add rows if you "
        "are open."
    ]


def _start(days: RecordedDays, period: Period, interval: int) -> str:
    weekday, slot = divmod(interval, DAY // days.width)
    if period == "day":
        return days.time(slot)
    monday = days.dates[-1] + timedelta(len(WEEKDAYS) - days.dates[-1].weekday())
    return f"{monday + timedelta(weekday) if days.calendar.has_date else WEEKDAYS[weekday]} {days.time(slot)}"


def typical_calls(seen: Observed, period: Period) -> TypicalCalls:
    days = RecordedDays(seen)
    warnings = []
    kept = ~(closed := _closed_days(days))
    if closed.any():
        names = listed([days.name(day) for day in np.flatnonzero(closed).tolist()])
        warnings.append(f"There were few or no calls on {names}, so the means leave that out.")
    if period == "day" and days.expected(kept).any():
        usual = _usual_days(days, kept)
        if others := [WEEKDAYS[k] for k in np.unique(days.weekday[kept & ~usual & days.totals.any(axis=1)])]:
            warnings.append(
                f"The typical day leaves out {listed(others)}, with far fewer or more calls than the other "
                "days. --typical week has every day."
            )
        kept = usual
    groups = [kept] if period == "day" else [kept & (days.weekday == k) for k in range(len(WEEKDAYS))]
    means = np.concatenate([days.means(group) for group in groups])
    calls = means.sum(axis=1)
    answered = np.concatenate([days.answered[group].any(axis=0) for group in groups]) & (calls > 0)
    if not answered.any():
        raise InputError("typical: the records do not cover half an interval. Use a shorter --interval.")
    is_open = _opening_hours(calls, answered, days.width)
    if outside := calls[~is_open].sum():
        warnings.append(
            f"The forecast leaves out {outside:.2g} calls a {period} ({outside / calls.sum():.1%}) that came "
            "outside the usual opening hours."
        )
    warnings += _bursts(days, groups) + (_unseen(days, groups, is_open) if period == "week" else [])
    count = int(kept.sum()) * days.runs
    volume_cv = _volume_cv(days, kept)
    if volume_cv is None:
        warnings.append(
            f"{plural(count, 'day')} cannot show how much the volume varies from day to day, so the scenario "
            "has no volume_cv, and a plan will not allow for busy days. Fit two weeks or more, or set it."
        )
    averaged = max(1, round(count / sum(group.any() for group in groups)))
    steady = np.stack([smoothed(own * is_open, is_open, averaged) for own in means.T], axis=1)
    first, last = np.flatnonzero(is_open)[[0, -1]]
    return TypicalCalls(
        _start(days, period, int(first)), steady[first : last + 1], count, volume_cv, warnings
    )
