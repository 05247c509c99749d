"""From what a user asked for to a planned scenario."""

import warnings
from functools import partial

from analysis.errors import InputError, no_such
from analysis.figures.tallies import Tallies
from analysis.figures.warmup import PILOTS, chosen_warmup, pilot_grid
from analysis.wording import UNSTABLE
from sbr_abm.experiments.replication import Job
from sbr_abm.experiments.workers import Workers
from sbr_abm.planning.planner import formula_plan, with_plan
from sbr_abm.planning.results import DayPlan, Plan
from sbr_abm.routing.policy import Policy
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.scenario.model import POLICIES, Scenario, amended, expected_customers


def with_settings(
    scenario: ScenarioSource,
    policy: str | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    day: str | None = None,
) -> Scenario:
    if policy not in (None, *POLICIES, "fsf"):
        raise InputError(f"policy: {no_such('policy', policy, POLICIES)}")
    return load_scenario(
        scenario, horizon=horizon, warmup=warmup, day=day, routing=policy and {"policy": policy}
    )


def planned(scenario: Scenario, replications: int) -> tuple[Scenario, Plan | DayPlan]:
    """Refuse what is too large, and warn of a centre that is unstable."""
    limits.whole_number("replications", replications, 1, limits.REPLICATIONS)
    customers = replications * expected_customers(scenario)
    limits.enforce("replications", customers, limits.CUSTOMERS_IN_RUN, "expected customers", "Ask for fewer.")
    chosen = formula_plan(scenario)
    for warning in chosen.warnings:
        if warning.startswith(UNSTABLE):
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
    return with_plan(scenario, chosen), chosen


def warmed_up(
    scenario: Scenario, seed: int, policy: Policy | None, replications: int, workers: Workers
) -> Scenario:
    """With the warm-up that MSER finds in a first pass over the first few replications."""
    job = Job(amended(scenario, warmup=0.0), seed, "agents" if policy else "compiled", policy)
    grid = pilot_grid(job.centre)
    pilots = workers.in_order(partial(job.tally, grid), list(range(min(replications, PILOTS))))
    return amended(scenario, warmup=chosen_warmup(Tallies.stacked(pilots), grid))
