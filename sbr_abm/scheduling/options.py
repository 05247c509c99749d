"""The shifts that may be worked: each kind, at each start, in each pool, and the times for its breaks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from analysis.common.calendar import Calendar
from analysis.common.dates import Moment, second_of_day
from analysis.common.errors import InputError, quoted
from analysis.common.units import DAY, SECONDS
from analysis.log.duty import Span, interval_spans
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.scenario import limits
from sbr_abm.scenario.varying import explicit
from sbr_abm.scenario.working import Break, Shift, StartRange
from sbr_abm.scheduling.scheduled import WorkedShift

LEAST_BREAK_STEP = 300
"""Seconds. Nobody is told to take a break at 10:37."""
MOST_CHOICES = 200_000
"""Starts and times for breaks, over all pools and days."""


@dataclass(frozen=True)
class ShiftOption:
    """Times are in whole seconds from the scenario's start."""

    name: str
    kind: Shift
    pool: int
    day: int
    start: int
    end: int
    breaks: tuple[tuple[int, range], ...]
    """The length of each, and the times at which it may begin."""
    paid_hours: float
    cost: float


class Timetable:
    """A scenario's time in whole seconds, in which shifts that meet do so exactly."""

    def __init__(self, day: PlanningDay) -> None:
        self.day = day
        self.scenario = day.scenario
        self.unit = SECONDS[day.scenario.time_unit]
        self.calendar = Calendar(day.scenario)
        self.edges = np.array([self.seconds(time) for time in (*day.starts, day.scenario.horizon)])
        self.horizon = int(self.edges[-1])
        self.interval = self.seconds(day.scenario.interval or 0.0)
        if self.interval < SECONDS["minute"] or not np.diff(self.edges).all():
            raise InputError('interval: it is under a minute, too short for shifts. Use one such as "15min".')
        self.repeats = self.horizon % DAY == 0
        """Whole days are taken to repeat, so the last night's shifts also staff the first morning."""
        pools = [explicit(pool.min_size) for pool in day.scenario.pools.values()]
        is_staffed = np.any([p.over(len(day.starts)) for p in pools if p.is_list], axis=0)
        self.is_open = day.rates.any(axis=1) | is_staffed
        self.opening_hours = interval_spans(self.edges.tolist(), self.is_open)
        least = np.array([pool.over(len(day.starts)) for pool in pools]).T
        self.least = least * self.is_open[:, None]
        """By interval and pool: the sizes that the scenario asks for."""

    def seconds(self, time: float) -> int:
        return round(time * self.unit)

    def time(self, seconds: float) -> float:
        """In the scenario's unit, and exactly on an interval's edge if it is at one."""
        number, rest = divmod(seconds, self.interval)
        if seconds == self.horizon:
            return self.scenario.horizon
        return seconds / self.unit if rest else number * (self.scenario.interval or 0.0)

    def day_of(self, time: int) -> int:
        return (self.calendar.opening + time) // DAY

    def on_duty(self, start: float, end: float) -> list[Span]:
        """The part of a spell that is in the scenario."""
        if not self.repeats:
            return [(max(start, 0), end)] if start < self.horizon and end > 0 else []
        parts = [(start, min(end, self.horizon)), (max(start - self.horizon, 0), end - self.horizon)]
        return [(first, last) for first, last in parts if first < last]

    def is_open_at(self, time: int) -> bool:
        time = time % self.horizon if self.repeats else time
        return 0 <= time < self.horizon and bool(self.is_open[np.searchsorted(self.edges, time, "right") - 1])

    def moments(self, written: str) -> Iterator[int]:
        """Each time that the clock reads so, from the day before the scenario to its end."""
        moment = Moment.parse(written)
        assert moment is not None
        lacks_date = moment.day and not self.calendar.has_date
        lacks_weekday = moment.weekday is not None and not self.calendar.has_weekday
        if lacks_date or lacks_weekday:
            raise InputError(
                f"shifts: {quoted(written)} names a day, and the scenario's start does not. Add one to it."
            )
        for number in range(-1, self.day_of(self.horizon) + 1):
            today = self.calendar.date(number)
            if moment.day in (None, today) and moment.weekday in (None, today.weekday()):
                yield number * DAY + second_of_day(moment.clock) - self.calendar.opening


def _given_starts(timetable: Timetable, name: str, kind: Shift) -> list[int]:
    starts = kind.starts or ()
    length = timetable.seconds(kind.length)
    if isinstance(starts, StartRange):
        first, last = (Moment.parse(each) for each in (starts.first, starts.last))
        assert first and last
        if last.day or last.weekday is not None:
            raise InputError(f'shifts.{name}.starts.to: it takes a time of day alone, such as "12:00".')
        every = timetable.seconds(starts.every) if starts.every else timetable.interval
        if every < SECONDS["minute"]:
            raise InputError(
                f'shifts.{name}.starts.every: it is under a minute. Give its unit, as in "30min".'
            )
        later = range(0, (second_of_day(last.clock) - second_of_day(first.clock)) % DAY + 1, every)
        times = {time + by for time in timetable.moments(starts.first) for by in later}
    else:
        times = {time for each in starts for time in timetable.moments(each)}
    times = {time for time in times if 0 <= time < timetable.horizon} if timetable.repeats else times
    return [
        time
        for time in sorted(times)
        if any(
            start < b and a < end
            for start, end in timetable.on_duty(time, time + length)
            for a, b in timetable.opening_hours
        )
    ]


def _usual_starts(timetable: Timetable, kind: Shift) -> list[int]:
    length = timetable.seconds(kind.length)
    return [
        time
        for time in timetable.edges[:-1][timetable.is_open].tolist()
        if timetable.is_open_at(time + length - 1)
    ]


def _starts(timetable: Timetable, kinds: dict[str, Shift]) -> dict[str, list[int]]:
    """If no uncapped shift can last until closing time, those may take the start that overruns it least."""
    starts = {
        name: _usual_starts(timetable, kind) if kind.starts is None else _given_starts(timetable, name, kind)
        for name, kind in kinds.items()
    }
    lengths = {name: timetable.seconds(kind.length) for name, kind in kinds.items()}
    uncapped = [name for name, kind in kinds.items() if kind.max_count is None and kind.max_share is None]
    usual = timetable.edges[:-1][timetable.is_open]
    for _, closing in timetable.opening_hours:
        if not any(
            first < closing <= last
            for name in uncapped or kinds
            for time in starts[name]
            for first, last in timetable.on_duty(time, time + lengths[name])
        ):
            for name in uncapped or kinds:
                later = usual[(usual >= closing - lengths[name]) & (usual < closing)]
                if kinds[name].starts is None:
                    starts[name] += later[:1].tolist()
    return starts


def _break_times(timetable: Timetable, each: Break, start: int, end: int) -> tuple[int, range]:
    length = timetable.seconds(each.length)
    first = start + timetable.seconds(each.earliest)
    last = first if each.latest is None else min(start + timetable.seconds(each.latest), end - length)
    return length, range(first, last + 1, max(math.gcd(length, timetable.interval), LEAST_BREAK_STEP))


def options_of(timetable: Timetable) -> list[ShiftOption]:
    scenario = timetable.scenario
    found = []
    choices = 0
    kinds = dict(scenario.shifts or {})
    for name, starts in _starts(timetable, kinds).items():
        kind = kinds[name]
        hours = kinds[name].paid_length * timetable.unit / SECONDS["hour"]
        for start, (j, (pool_name, pool)) in product(sorted(set(starts)), enumerate(scenario.pools.items())):
            if pool_name in (kind.pools or scenario.pools):
                end = start + timetable.seconds(kind.length)
                breaks = tuple(_break_times(timetable, each, start, end) for each in kind.breaks)
                cost = hours * pool.cost * kind.cost_factor
                found.append(
                    ShiftOption(name, kind, j, timetable.day_of(start), start, end, breaks, hours, cost)
                )
                choices += 1 + sum(len(times) for _, times in breaks)
                remedy = "Use fewer starts, narrower windows for breaks, or one week at a time."
                limits.enforce("shifts", choices, MOST_CHOICES, "starts and times for breaks", remedy)
    return found


def remarks(timetable: Timetable, options: Sequence[ShiftOption], worked: Sequence[WorkedShift]) -> list[str]:
    kinds = timetable.scenario.shifts or {}
    found = []
    for name, kind in kinds.items():
        if all(each.name != name for each in options):
            found.append(
                f"Shift {quoted(name)} is not used: it has no start at which it fits the opening hours."
            )
        late = [
            timetable.day.labels[np.searchsorted(timetable.edges, timetable.seconds(each.start))]
            for each in worked
            if each.shift == name
            and kind.starts is None
            and not timetable.is_open_at(timetable.seconds(each.end) - 1)
        ]
        if late:
            found.append(
                f"Shift {quoted(name)} runs past closing when it starts at {', '.join(dict.fromkeys(late))}, "
                "because no shift fits the end of that day. It is paid in full, so a shorter one may "
                "cost less."
            )
    return found
