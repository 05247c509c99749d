"""Simulating plans, several at a time on the same customers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from analysis.common.progress import Progress
from analysis.figures.grid import Grid
from analysis.figures.tallies import Tallies
from sbr_abm.optimizing.budget import Budget
from sbr_abm.planning.tolerances import TINY
from sbr_abm.running.job import Job
from sbr_abm.running.workers import Workers
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import expected_customers
from sbr_abm.workload.traits import redial_sources

OVERHEAD = 2000
"""Starting a replication takes about as long as this many customers, and is charged as such."""
FOR_OCCUPANCY = 500_000
"""Customers: enough to give it to a few tenths of a point."""


@dataclass(frozen=True, eq=False)
class Sample:
    number: int
    layouts: Sequence[Layout]
    path: bool = False
    """Whether the servers' time is summed too."""


def _simulate(job: Job, grid: Grid, group: int, sample: Sample, progress: Progress | None) -> list[Tallies]:
    from sbr_abm.compiled.engine import Engine

    found: list[list[Tallies]] = [[] for _ in sample.layouts]
    for replication in range(sample.number * group, (sample.number + 1) * group):
        batches = list(job.customers(replication))
        for k, layout in enumerate(sample.layouts):
            counter = job.counter(grid, sample.path)
            Engine(layout, redial_sources(job.scenario, job.seed, replication), counter).run(batches)
            found[k].append(counter.tallies())
            if progress:
                progress(k / len(found))
    return [own[0] if group == 1 else Tallies.stacked(own).summed(0) for own in found]


@dataclass
class Evaluator:
    job: Job
    grid: Grid
    workers: Workers
    budget: Budget
    group: int = 1
    """So many replications are summed into one sample."""
    first: int = 0
    """The number of the next sample. None is used twice."""

    @property
    def customers(self) -> float:
        """Those who count in one sample."""
        scenario = self.job.scenario
        return self.group * expected_customers(scenario) * (1 - scenario.warmup / scenario.horizon)

    @property
    def price(self) -> float:
        """Of one sample of one plan."""
        return self.group * (expected_customers(self.job.scenario) + OVERHEAD)

    def run(self, groups: Sequence[Sequence[Layout]]) -> Tallies:
        """A row for each plan in turn. The plans of a group meet the same customers, whom no other meets."""
        self.budget.spend(self.price * sum(map(len, groups)))
        samples = [Sample(self.first + k, layouts) for k, layouts in enumerate(groups)]
        self.first += len(groups)
        found = self.workers.in_order(
            partial(_simulate, self.job, self.grid, self.group), samples, self.budget.tick
        )
        return Tallies.stacked([each for own in found for each in own])

    def repeat(self, layout: Layout, samples: int) -> Tallies:
        return self.run([[layout]] * samples)

    def occupancies(self, layout: Layout) -> list[float]:
        """Of each pool. It takes so few customers that the budget is not asked."""
        samples = [Sample(k, [layout], path=True) for k in range(math.ceil(FOR_OCCUPANCY / self.price))]
        found = self.workers.in_order(partial(_simulate, self.job, self.grid, self.group), samples)
        sums = Tallies.stacked([own for [own] in found])
        return list(sums["busy_time"].sum(axis=0) / sums["duty_time"].sum(axis=0).clip(min=TINY))
