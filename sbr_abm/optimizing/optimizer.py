"""`optimize`: the cheapest plan that simulation confirms."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.files import check_output
from analysis.progress import Progress
from analysis.results import TargetResult
from sbr_abm.experiments.hiring import hire
from sbr_abm.experiments.preparing import with_settings
from sbr_abm.experiments.workers import Workers
from sbr_abm.optimizing import starts
from sbr_abm.optimizing.budget import Budget, SpentError
from sbr_abm.optimizing.candidates import Candidate, Space
from sbr_abm.optimizing.goals import Goals
from sbr_abm.optimizing.reporting import Attempt, described
from sbr_abm.optimizing.results import OptimizedPlan
from sbr_abm.optimizing.steady import GLANCES_IN_ALL, Outcome, Steady, glance
from sbr_abm.planning.planner import with_plan
from sbr_abm.planning.results import Plan
from sbr_abm.scenario import limits
from sbr_abm.scenario.layout import Layout, as_logged
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.saving import save_scenario

ENOUGH = 400e6


def _attempt(
    scenario: Scenario, formula: Plan | None, seed: int, workers: Workers, budget: Budget
) -> Attempt:
    space = Space(scenario)
    first = formula and Candidate.of(Layout.of(with_plan(scenario, formula)))
    start = first if first and space.allows(first.sizes) else starts.by_load(space)
    if start is None:
        fullest = first or starts.with_sizes(
            space.network, np.where(np.isinf(space.network.most), space.network.fewest, space.network.most)
        )
        return Attempt(space, Outcome(fullest, None, None, False), [], unstable=True)
    solver = Steady(start.written_into(scenario), space, seed, workers, budget)
    teams = formula and formula.separate_teams and starts.as_teams(space.network, formula.separate_teams)
    delivered: list[TargetResult] = []
    if first and budget.affords(20 * solver.judge.fewest * solver.judge.bench.price):
        with suppress(SpentError):
            delivered = solver.judge.glimpse(first.laid_out(solver.judge.bench.job.layout))
    return Attempt(
        space, solver.solve(start, teams if teams and space.allows(teams.sizes) else None), delivered
    )


def optimize(
    scenario: ScenarioSource,
    *,
    out: str | os.PathLike[str] | None = None,
    policies: Sequence[str] | str | None = None,
    budget: float | str | None = None,
    seed: int = 0,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> OptimizedPlan:
    """Search sizes and ratios by simulation, and confirm the result on fresh customers.

    `budget` is a number of customers, or a time such as "90s". `out` receives the plan as a scenario.
    """
    seed, loaded = limits.whole_number("seed", seed), with_settings(scenario, None, horizon, warmup)
    if out is not None:
        check_output(Path(out), overwrite)
    names = [policies] if isinstance(policies, str) else policies or [loaded.routing.policy]
    variants = list({(each := with_settings(loaded, name)).routing.policy: each for name in names}.values())
    if not Goals(as_logged(loaded)).targets:
        raise InputError(
            f"{loaded._source}: no class with calls has a target. Add a service_level, max_mean_wait "
            "or max_abandoned."
        )
    purse = (
        Budget(len(variants) * GLANCES_IN_ALL * glance(loaded)) if budget is None else Budget.parse(budget)
    )
    (formula, notes), attempts, purse.progress = starts.formula_plan(loaded), [], progress
    with hire(workers, scheduler) as hired:
        for k, variant in enumerate(variants):
            purse.enough = purse.spent + ENOUGH if budget is None else math.inf
            purse.ceiling = purse.used + (1 - purse.used) / (len(variants) - k)
            attempts.append(_attempt(variant, formula, seed, hired, purse))
    chosen = min(attempts, key=lambda attempt: attempt.rank)
    found = described(chosen, attempts, formula, notes, round(purse.spent))
    if out is None:
        return found
    planned = chosen.outcome.candidate.written_into(chosen.space.network.scenario)
    verdict = "Confirmed" if found.confirmed else "NOT confirmed: the best plan found"
    save_scenario(planned, Path(out), f"{verdict} by `sbr optimize` with seed {seed}.", overwrite)
    return found.model_copy(update={"file": str(out)})
