"""Putting a plan to customers whom the search never saw."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from analysis.figures.tallies import Tallies
from analysis.figures.targets import FLOORS, judge, targets_of
from analysis.results import TargetResult
from sbr_abm.optimizing.bench import Bench
from sbr_abm.optimizing.budget import SpentError
from sbr_abm.optimizing.goals import Goals
from sbr_abm.scenario.layout import Layout

FRESH = 10**9
"""Replications from this number on are never used by a search, nor by `run`."""
STRICTNESS = 1.5
"""Looking again and again would pass a borderline plan too often, so each look demands a wider interval."""


def room(result: TargetResult) -> tuple[float, float]:
    """How far inside its target the estimate is, and how far its interval reaches towards it."""
    found = result.estimate
    if found.value is None or found.low is None or found.high is None:
        return (-math.inf, 0.0) if result.verdict == "missed" else (0.0, math.inf)
    if result.metric in FLOORS:
        return found.value - result.target, found.value - found.low
    return result.target - found.value, found.high - found.value


@dataclass(frozen=True)
class Trial:
    tallies: Tallies
    targets: list[TargetResult]
    passed: bool


class Judge:
    benefit = 1.0
    """Of the doubt, in intervals, before giving up. With many targets, some look bad by chance."""

    def __init__(self, bench: Bench, goals: Goals, fewest: int, most: int) -> None:
        self.bench, self.goals, self.fewest, self.most, self.next = bench, goals, fewest, most, FRESH

    def _fresh(self, layout: Layout, count: int) -> Tallies:
        self.next += count
        [tallies] = self.bench.run([layout], range(self.next - count, self.next))
        return tallies

    def results(self, tallies: Tallies) -> list[TargetResult]:
        """Over the whole run."""
        whole, centre = tallies.summed(1), self.bench.job.centre
        found = [judge(target, whole, centre) for target in targets_of(centre)]
        return [
            each.model_copy(update={"miss_share": None}) if self.bench.group > 1 else each for each in found
        ]

    def rooms(self, tallies: Tallies) -> Iterable[tuple[float, float]]:
        whole = tallies.summed(1)
        return [room(judge(target, whole, self.bench.job.centre)) for target in self.goals.targets]

    def glimpse(self, layout: Layout) -> list[TargetResult]:
        """A short look at what a plan delivers, a little longer if that leaves a verdict open.

        It is empty where the budget cannot spare it.
        """
        if self.bench.budget.affords(20 * self.fewest * self.bench.price):
            with suppress(SpentError):
                tallies = self._fresh(layout, self.fewest)
                if any(abs(inside) < reach for inside, reach in Judge.rooms(self, tallies)):
                    tallies = Tallies.stacked([tallies, self._fresh(layout, 4 * self.fewest)])
                return self.results(tallies)
        return []

    def confirm(self, layout: Layout) -> Trial:
        """Double the samples until every target is clearly met, or one plainly cannot be."""
        tallies = self._fresh(layout, self.fewest)
        while True:
            done, rooms = tallies.replications, list(self.rooms(tallies))
            passed = all(inside >= STRICTNESS * reach for inside, reach in rooms)
            shrink = STRICTNESS * math.sqrt(done / self.most)
            hopeless = any(inside + self.benefit * reach < shrink * reach for inside, reach in rooms)
            if passed or hopeless or done >= self.most:
                return Trial(tallies, self.results(tallies), passed)
            tallies = Tallies.stacked([tallies, self._fresh(layout, min(done, self.most - done))])


class IntervalJudge(Judge):
    """Each target must hold in each interval."""

    benefit = 2.0

    def by_interval(self, tallies: Tallies) -> Iterator[tuple[int, TargetResult]]:
        for cell in range(self.bench.grid.count):
            own = Tallies({name: sums[:, cell : cell + 1] for name, sums in tallies.sums.items()})
            found = (judge(target, own, self.bench.job.centre) for target in self.goals.targets)
            yield from (
                (cell, each) for each in found if each.estimate.low is not None or each.verdict == "missed"
            )

    def rooms(self, tallies: Tallies) -> Iterable[tuple[float, float]]:
        return [*super().rooms(tallies), *(room(each) for _, each in self.by_interval(tallies))]
