"""The search for one pool's roster: people exchange a few days' shifts at a time.

A roster is a grid with a row for each person and a column for each day. A step takes a few days out of every
row, and hands those pieces back in the best way, which is an assignment problem and is solved exactly. Steps
first mend broken rules, with more people where they cannot, and then improve what people prefer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from analysis.common.units import DAY, SECONDS
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.scenario.working import DAYS_IN_A_WEEK

Ints = NDArray[np.int64]

OFF = -1
"""In the grid, a day with no shift. It picks the 0 that `_padded` puts at the end of an array."""
ROUNDING = 1e-6
"""In seconds or hours. A limit that is kept exactly is not broken by rounding."""
GROUP = 200
"""People in one assignment problem, whose work grows with the cube of their number."""
LONGEST_PIECE = 3
"""In days. To exchange four days of a week is to exchange the other three."""
PATIENCE = 12
"""Rounds with no rule mended, before one more person is taken on. Steps that change no cost open new ways."""
POLISHING_ROUNDS = 12
"""Later rounds change little."""
BROKEN_RULE = 1e9
"""No preference outweighs it."""
DAYS_TOGETHER = 40.0
"""The gain from working two days in a row, which is what keeps days off together.

The unit is the cost of two shifts in a week that start an hour apart on the clock.
"""
UNEVEN_HOURS = 0.5
"""Times the square of each person's paid hours."""


@dataclass(frozen=True)
class PoolShifts:
    """One pool's shifts, with an entry for each in every array. Times are seconds from the first midnight."""

    start: Floats
    end: Floats
    hours: Floats
    count: Ints
    day: Ints
    days_per_week: int
    rest: float
    period: float | None
    """After which the schedule repeats, if it does."""
    weekly: bool
    """Whether that is a whole number of weeks, so that the same people go on from its end to its start."""
    barred: NDArray[np.bool_]
    """By listed person and shift."""
    max_hours: Floats
    """By listed person."""

    @property
    def week(self) -> Ints:
        return self.day // DAYS_IN_A_WEEK

    def clash(self, these: Ints, those: Ints) -> NDArray[np.bool_]:
        """For each two shifts, whether they leave too little time between them."""

        def near(moved: float, rest: float) -> NDArray[np.bool_]:
            after = self.start[those] + moved - self.end[these, None]
            before = self.start[these, None] - self.end[those] - moved
            return np.asarray(np.maximum(after, before) < rest - ROUNDING)

        found = near(0.0, self.rest)
        for moved in (self.period, -self.period) if self.period else ():
            found |= near(moved, self.rest if self.weekly else 0.0)
        return found

    def days_apart(self, these: Ints, those: Ints, wrapping: bool) -> Ints:
        apart = abs(these[:, None] - those)
        return np.minimum(apart, abs(round(self.period / DAY) - apart)) if wrapping and self.period else apart

    def dislike(self, these: Ints, those: Ints) -> Floats:
        """For each two shifts, the cost of their going to one person."""
        days = self.days_apart(self.day[these], self.day[those], self.weekly)
        clock = (self.start[these, None] - self.start[those]) % DAY
        hours_apart = np.minimum(clock, DAY - clock) / SECONDS["hour"]
        return np.asarray(hours_apart - DAYS_TOGETHER * (days == 1))


def _padded(values: NDArray[np.generic]) -> Floats:
    return np.pad(values.astype(float), [(0, 1)] * values.ndim)


class _Rostering:
    def __init__(self, work: PoolShifts, people: int) -> None:
        self.work = work
        self.days = np.unique(work.day)
        self.weeks = self.days // DAYS_IN_A_WEEK
        self.hours = _padded(work.hours)
        self.barred = _padded(work.barred)
        self.max_hours = np.append(work.max_hours, np.inf)
        """Its last entry, and the last row of `barred`, are for anyone who is not listed."""
        self.shortest = min(work.hours[work.hours > 0], default=1.0)
        reach = max(DAYS_IN_A_WEEK - 1, work.rest / DAY + 2)
        self.near = work.days_apart(self.days, self.days, wrapping=True) <= reach
        self.random = np.random.default_rng(0)
        self.grid = np.full((people, len(self.days)), OFF)
        dealt = 0
        for column, day in enumerate(self.days):
            shifts = np.repeat(self._on(day), work.count[self._on(day)])
            self.grid[(dealt + np.arange(len(shifts))) % people, column] = shifts
            dealt += len(shifts)

    def _on(self, days: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.work.day, days))

    def _limits(self, people: Ints) -> Ints:
        return np.minimum(people, len(self.work.max_hours))

    def _excess(self, days: Ints, hours: Floats, max_hours: Floats) -> Floats:
        """Over a week's limits. It falls with any shift that is given up."""
        over = np.ceil(np.maximum(hours - max_hours - ROUNDING, 0) / self.shortest)
        return np.asarray(np.maximum(days - self.work.days_per_week, 0) + over)

    def faults(self) -> Floats:
        """The rules that each person's row breaks."""
        limits = self._limits(np.arange(len(self.grid)))
        found = self.barred[limits[:, None], self.grid].sum(axis=1)
        for week in np.unique(self.weeks):
            own = self.grid[:, self.weeks == week]
            found += self._excess(
                (own != OFF).sum(axis=1), self.hours[own].sum(axis=1), self.max_hours[limits]
            )
        for first, second in zip(*np.nonzero(np.triu(self.near, 1)), strict=True):
            both = np.flatnonzero((self.grid[:, [first, second]] != OFF).all(axis=1))
            these, i = np.unique(self.grid[both, first], return_inverse=True)
            those, j = np.unique(self.grid[both, second], return_inverse=True)
            found[both] += self.work.clash(these, those)[i, j]
        return np.asarray(found)

    def _pieces(self) -> Iterator[NDArray[np.bool_]]:
        """Each short run of days, and then some days taken at random."""
        count = len(self.days)
        for length in range(1, min(LONGEST_PIECE, count) + 1):
            for first in range(count):
                yield (np.arange(count) - first) % count < length
        for first in range(count):
            within_a_week = (np.arange(count) - first) % count < DAYS_IN_A_WEEK
            yield within_a_week & (self.random.random(count) < 0.5)

    def _exchange(self, piece: NDArray[np.bool_], polishing: bool) -> None:
        around = self.near[piece].any(axis=0) & ~piece
        kept = self._on(self.days[around])
        moved = self._on(self.days[piece])
        pairs = BROKEN_RULE * self.work.clash(kept, moved)
        pairs = _padded(pairs + self.work.dislike(kept, moved) if polishing else pairs)
        position = np.full(len(self.hours), OFF)
        position[kept] = np.arange(len(kept))
        position[moved] = np.arange(len(moved))
        groups = math.ceil(len(self.grid) / GROUP)
        for people in np.array_split(self.random.permutation(len(self.grid)), groups):
            # The cost of each person's taking each other's piece. Shuffling makes ties fall anew each time.
            own = self.grid[people]
            other = self.grid[self.random.permutation(people)]
            limits = self._limits(people)
            beside = pairs[position[own[:, around]]].sum(axis=1)
            beside[:, :-1] += BROKEN_RULE * self.barred[np.ix_(limits, moved)]
            cost = beside[:, position[other[:, piece]]].sum(axis=2)
            for week in np.unique(self.weeks[piece]):
                stays = own[:, (self.weeks == week) & ~piece]
                comes = other[:, (self.weeks == week) & piece]
                days = np.add.outer((stays != OFF).sum(axis=1), (comes != OFF).sum(axis=1))
                hours = np.add.outer(self.hours[stays].sum(axis=1), self.hours[comes].sum(axis=1))
                cost += BROKEN_RULE * self._excess(days, hours, self.max_hours[limits, None])
            if polishing:
                stay = self.hours[own[:, ~piece]].sum(axis=1)
                come = self.hours[other[:, piece]].sum(axis=1)
                cost += 2 * UNEVEN_HOURS * np.outer(stay, come)
            _, takes = linear_sum_assignment(cost)
            self.grid[people[:, None], np.flatnonzero(piece)] = other[takes][:, piece]

    def round(self, polishing: bool) -> None:
        for piece in self._pieces():
            self._exchange(piece, polishing)

    def mend(self) -> None:
        most_shifts = np.minimum(np.unique(self.weeks, return_counts=True)[1], self.work.days_per_week).sum()
        fewest = self.faults().sum()
        idle_rounds = 0
        while fewest:
            self.round(polishing=False)
            faults = self.faults()
            idle_rounds = 0 if faults.sum() < fewest else idle_rounds + 1
            fewest = faults.sum()
            # Each person with a fault has a shift to give up. Half of the people for those are surely needed.
            needed = np.count_nonzero(faults) // most_shifts // 2
            if idle_rounds >= (1 if needed else PATIENCE):
                self.grid = np.pad(self.grid, [(0, max(needed, 1)), (0, 0)], constant_values=OFF)
                idle_rounds = 0


def rostered(work: PoolShifts, people: int) -> list[list[int]]:
    """Each person's shifts, with the listed people first. It begins with so many, enough for any one day."""
    search = _Rostering(work, people)
    search.mend()
    for _ in range(POLISHING_ROUNDS):
        search.round(polishing=True)
    return [row[row != OFF].tolist() for row in search.grid]
