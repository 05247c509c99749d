"""Putting a plan to customers whom the search never saw."""

import math
from dataclasses import dataclass

from analysis.figures.tallies import Tallies
from analysis.figures.targets import FLOORS, judge, targets_of
from analysis.results import TargetResult
from sbr_abm.optimizing.bench import Bench
from sbr_abm.optimizing.goals import Goals
from sbr_abm.scenario.layout import Layout

FRESH = 10**9
"""Replications from this number on are never used by a search, nor by `run`."""
STRICTNESS = 1.3
"""Looking again and again would pass a borderline plan too often, so each look demands a wider interval."""


def _room(result: TargetResult) -> tuple[float, float]:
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
    def __init__(self, bench: Bench, goals: Goals, fewest: int, most: int) -> None:
        self.bench, self.goals, self.fewest, self.most, self.next = bench, goals, fewest, most, FRESH

    def _fresh(self, layout: Layout, count: int) -> Tallies:
        self.next += count
        [tallies] = self.bench.run([layout], range(self.next - count, self.next))
        return tallies

    def glimpse(self, layout: Layout) -> list[TargetResult]:
        """A short look at what a plan delivers, a little longer if that leaves a verdict open."""
        tallies, centre = self._fresh(layout, self.fewest), self.bench.job.centre
        if any(judge(target, tallies, centre).verdict == "undecided" for target in self.goals.targets):
            tallies = Tallies.stacked([tallies, self._fresh(layout, 4 * self.fewest)])
        return [judge(target, tallies, centre) for target in targets_of(centre)]

    def confirm(self, layout: Layout) -> Trial:
        """Double the replications until every target is clearly met, or one plainly cannot be."""
        tallies, centre = self._fresh(layout, self.fewest), self.bench.job.centre
        while True:
            done, results = tallies.replications, {t: judge(t, tallies, centre) for t in targets_of(centre)}
            rooms = [_room(results[target]) for target in self.goals.targets]
            passed = all(room >= STRICTNESS * reach for room, reach in rooms)
            shrink = STRICTNESS * math.sqrt(done / self.most)
            hopeless = any(room + reach < shrink * reach for room, reach in rooms)
            if passed or hopeless or done >= self.most:
                return Trial(tallies, list(results.values()), passed)
            tallies = Tallies.stacked([tallies, self._fresh(layout, min(done, self.most - done))])
