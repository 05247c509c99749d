"""A short simulation of a formula plan, for the service that it is expected to give."""

import math

from analysis.common.errors import InputError
from analysis.figures.grid import Grid
from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge_all
from sbr_abm.delivering.view import Expected, PlanView
from sbr_abm.optimizing.evaluator import OVERHEAD
from sbr_abm.planning.formula_plan import with_plan
from sbr_abm.running.job import Job
from sbr_abm.scenario.model import Scenario, amended, expected_customers

SEED = 0
CUSTOMERS = 2_000_000
"""A short simulation aims at so many, which take about a second."""
MOST_CUSTOMERS = 20_000_000
"""One that would need more is left out."""
FEWEST = 4  # Replications: enough for a confidence interval.
MOST = 400  # No more than a small day needs.


def _shortened(scenario: Scenario) -> Scenario:
    """A steady centre shows no more in a very long run than in a long one."""
    horizon = scenario.horizon * CUSTOMERS / FEWEST / max(expected_customers(scenario), 1.0)
    if scenario.interval or scenario.trace or scenario.staff or horizon >= scenario.horizon:
        return scenario
    return amended(scenario, horizon=horizon, warmup=min(scenario.warmup, horizon / 2))


def _levels(metrics: Metrics, intervals: int) -> list[float | None]:
    """The intervals of a warm-up have none."""
    met, counted = (sums.tolist() for sums in metrics.fraction("service_level"))
    found = [top / bottom if bottom else None for top, bottom in zip(met, counted, strict=True)]
    return [*[None] * (intervals - len(found)), *found]


def simulated(view: PlanView, scenario: Scenario) -> Expected:
    try:
        job = Job(_shortened(with_plan(scenario, view.plan)), SEED)
    except InputError as error:
        return Expected(f"The plan could not be simulated. {error}")
    customers = expected_customers(job.scenario) + OVERHEAD
    if FEWEST * customers > MOST_CUSTOMERS:
        return Expected("There are too many calls for a short simulation. Check the plan with `sbr run`.")
    centre = job.centre
    replications = min(MOST, max(FEWEST, math.floor(CUSTOMERS / customers)))
    grid = Grid.every(centre, scenario.interval) if scenario.interval else Grid.even(centre, 1)
    pooled = Tallies.zeros(centre, 1, grid.count)
    wholes = []
    for replication in range(replications):
        tallies = job.tally(grid, replication, None)
        wholes.append(tallies.summed(1))
        for name, sums in pooled.sums.items():
            sums += tallies.sums[name]
    by_interval = Metrics(pooled, centre)
    levels = {}
    if view.day:
        levels = {name: _levels(by_interval.of(name), len(view.day.intervals)) for name in scenario.classes}
    return Expected(
        f"Expected figures come from a short simulation of this plan: {replications:,} replications "
        f"with seed {SEED}.",
        judge_all(Metrics(Tallies.stacked(wholes), centre)),
        levels,
    )
