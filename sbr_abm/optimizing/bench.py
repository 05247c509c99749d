"""Simulating many plans on the same customers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from analysis.figures.grid import Grid
from analysis.figures.tallies import Tallies
from analysis.progress import Progress
from sbr_abm.experiments.replication import Job
from sbr_abm.experiments.workers import Workers
from sbr_abm.optimizing.budget import Budget
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import expected_customers
from sbr_abm.workload.customers import workload

OVERHEAD = 2000
"""Starting a replication takes about as long as this many customers, and is charged as such."""


def _contest(
    job: Job, grid: Grid, layouts: Sequence[Layout], replication: int, progress: Progress | None
) -> list[Tallies]:
    from sbr_abm.compiled.counter import Counter
    from sbr_abm.compiled.engine import Engine

    batches, found = list(workload(job.scenario, job.seed, replication)), []
    for layout in layouts:
        engine = Engine(layout, counter := Counter(job.centre, grid, path=False))
        for batch in batches:
            engine.feed(batch)
        engine.close()
        found.append(counter.tallies())
        if progress:
            progress(len(found) / len(layouts))
    return found


@dataclass(frozen=True)
class Bench:
    job: Job
    grid: Grid
    workers: Workers
    budget: Budget

    @property
    def price(self) -> float:
        """Of one replication of one plan."""
        return expected_customers(self.job.scenario) + OVERHEAD

    def run(self, layouts: Sequence[Layout], replications: range) -> list[Tallies]:
        self.budget.spend(self.price * len(layouts) * len(replications))
        found = self.workers.in_order(
            partial(_contest, self.job, self.grid, layouts), replications, self.budget.tick
        )
        return [Tallies.stacked(own) for own in zip(*found, strict=True)]
