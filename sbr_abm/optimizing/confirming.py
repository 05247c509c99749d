"""Putting a plan to customers whom the search never saw."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analysis.common.by_interval import ByInterval
from analysis.figures.congestion import Congestion, Demand
from analysis.figures.metrics import Metrics
from analysis.figures.results import TargetResult
from analysis.figures.tallies import Floats, Tallies
from analysis.figures.targets import Target, judge_all
from analysis.log.centre import Centre
from sbr_abm.optimizing.budget import SpentError
from sbr_abm.optimizing.evaluator import Evaluator
from sbr_abm.optimizing.goals import Goals, Periods
from sbr_abm.scenario.layout import Layout

FRESH = 10**9
"""Samples from this number on are never used by a search, nor by `run`."""
FEWEST = 20
"""Samples: enough to trust a confidence interval."""
LAST_SAMPLES = 4
"""Beyond the budget: just enough to give an interval."""
FIRST_LOOK = 16
"""A confirmation begins with one in so many of its samples, and so doubles them about four times."""
SECOND_LOOK = 4
"""A quick check that leaves a verdict open goes on for so many first looks."""
SPARE_LOOKS = 20
"""A budget has room to spare if it could pay for the fewest samples so many times."""
STRICTNESS = 1.5
"""Looking again and again would pass a borderline plan too often, so each look demands a wider interval."""
BENEFIT = 1.5
"""Of the doubt, in intervals, before giving up. With many targets, some look bad by chance."""


def room(target: Target, overall: Metrics) -> tuple[float, float] | None:
    """A figure's room inside its target, and how far its interval reaches that way; None with no calls."""
    metrics = overall.of(target.customer_class)
    found = metrics.estimate(target.metric)
    if target.metric == "mean_wait" and metrics.endless:
        return -math.inf, 0.0
    if found.value is None or found.low is None or found.high is None:
        return None
    if target.is_floor:
        return found.value - target.bound, found.value - found.low
    return target.bound - found.value, found.high - found.value


@dataclass(frozen=True)
class Trial:
    tallies: Tallies
    targets: list[TargetResult]
    passed: bool
    cut_short: bool = False
    """Whether the budget ended it."""


@dataclass
class Confirmer:
    evaluator: Evaluator
    goals: Goals
    most: int
    """Samples."""
    periods: Periods
    excused: frozenset[int] = frozenset()
    """The periods that are known to be short of staff, and are not judged."""

    @property
    def customers(self) -> float:
        return self.most * self.evaluator.customers

    @property
    def fewest(self) -> int:
        return max(FEWEST, self.most // FIRST_LOOK)

    def _centre(self, layout: Layout) -> Centre:
        """With this plan's staff, on which the intervals depend."""
        centre = self.evaluator.job.centre
        pools = {
            name: pool.model_copy(update={"size": ByInterval(tuple(sizes.tolist()), is_list=True)})
            for (name, pool), sizes in zip(centre.pools.items(), layout.sizes.T, strict=True)
        }
        return centre.model_copy(update={"pools": pools})

    def unsettled(self, layout: Layout) -> Floats:
        """For each target, the room that no number of samples takes away."""
        congestion = Congestion(self._centre(layout))
        members = self.goals.weights(np.ones(len(layout.wait_targets)))
        return np.array([STRICTNESS * congestion.unsettled(np.flatnonzero(row).tolist()) for row in members])

    def intervals(self, layout: Layout, tallies: Tallies) -> Iterator[tuple[int, Metrics]]:
        centre = self._centre(layout)
        grid = self.evaluator.grid
        demand = Demand(centre)
        first = round(grid.origin / grid.width)
        for cell in range(grid.count):
            own = Tallies({name: sums[:, cell : cell + 1] for name, sums in tallies.sums.items()})
            congestion = Congestion(centre, own["wait"].sum(axis=0), (demand, first + cell))
            yield first + cell, Metrics(own, centre, congestion=congestion)

    def _days(self, layout: Layout, tallies: Tallies) -> Iterator[tuple[int, Metrics]]:
        centre = self._centre(layout)
        judged = self.periods[-self.evaluator.grid.count :]
        for day in np.unique(judged).tolist():
            own = Tallies({name: sums[:, judged == day] for name, sums in tallies.sums.items()})
            yield day, Metrics(own.summed(1), centre)

    def _overall(self, layout: Layout, tallies: Tallies) -> list[tuple[float, float]]:
        whole = Metrics(tallies.summed(1), self._centre(layout))
        return [room(target, whole) or (0.0, math.inf) for target in self.goals.targets]

    def _rooms(self, layout: Layout, tallies: Tallies) -> list[tuple[float, float]]:
        rooms = [] if self.excused else self._overall(layout, tallies)
        if self.periods[-1]:
            each = self.intervals if self.periods[-1] == len(self.periods) - 1 else self._days
            for period, metrics in each(layout, tallies):
                if period not in self.excused:
                    rooms += filter(None, (room(target, metrics) for target in self.goals.targets))
        return rooms

    def _trial(self, layout: Layout, tallies: Tallies, passed: bool) -> Trial:
        found = judge_all(Metrics(tallies.summed(1), self._centre(layout)))
        if self.evaluator.group > 1:
            found = [each.model_copy(update={"miss_share": None}) for each in found]
        return Trial(tallies, found, passed)

    def last_look(self, layout: Layout) -> Trial:
        """A few samples beyond the budget, so that no plan is ever returned without its figures."""
        with self.evaluator.budget.keeping(-math.inf):
            trial = self._trial(layout, self.evaluator.repeat(layout, LAST_SAMPLES), passed=False)
        return replace(trial, cut_short=True)

    def quick_check(self, layout: Layout) -> list[TargetResult]:
        """A short look at what a plan delivers, a little longer if that leaves a verdict open.

        It is empty where the budget cannot spare it.
        """
        if self.evaluator.budget.affords(SPARE_LOOKS * FEWEST * self.evaluator.price):
            with suppress(SpentError):
                tallies = self.evaluator.repeat(layout, FEWEST)
                rooms = self._overall(layout, tallies)
                may_hold = all(inside > -reach for inside, reach in rooms)
                if may_hold and any(inside < reach for inside, reach in rooms):
                    tallies = Tallies.stacked(
                        [tallies, self.evaluator.repeat(layout, SECOND_LOOK * self.fewest)]
                    )
                return self._trial(layout, tallies, passed=False).targets
        return []

    def confirm(self, layout: Layout) -> Trial:
        """Double the samples until every target is clearly met, or one plainly cannot be."""
        tallies = self.evaluator.repeat(layout, self.fewest)
        while True:
            done = tallies.replications
            rooms = self._rooms(layout, tallies)
            passed = all(inside >= STRICTNESS * reach for inside, reach in rooms)
            shrink = STRICTNESS * math.sqrt(done / self.most)
            hopeless = any(inside + BENEFIT * reach < shrink * reach for inside, reach in rooms)
            if passed or hopeless or done >= self.most:
                return self._trial(layout, tallies, passed)
            try:
                # The last look takes all that are left, if another doubling would leave fewer than it adds.
                left = self.most - done
                more = self.evaluator.repeat(layout, done if left >= 2 * done else left)
            except SpentError:
                return replace(self._trial(layout, tallies, passed), cut_short=True)
            tallies = Tallies.stacked([tallies, more])
