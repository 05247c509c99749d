"""`optimize`: the cheapest plan that simulation confirms."""

import math
from collections.abc import Sequence

from analysis.common.errors import InputError, check_flag, no_such
from analysis.common.progress import Progress
from sbr_abm.delivering.deliver import Outputs, checked_outputs, deliver
from sbr_abm.optimizing.budget import Budget
from sbr_abm.optimizing.describing import result_of
from sbr_abm.optimizing.goals import Goals
from sbr_abm.optimizing.optimized import OptimizedDay, OptimizedPlan
from sbr_abm.optimizing.routing_table import with_routing
from sbr_abm.optimizing.solving import Solver, solve_each
from sbr_abm.running.preparing import policy_list, with_settings
from sbr_abm.scenario import limits
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import Scenario, expected_customers, origin

HOLDS = ("interval", "day")


def _rank(found: OptimizedPlan | OptimizedDay) -> tuple[bool, float, float]:
    """Lowest for the cheapest that is confirmed, or else for the one with the fewest targets unmet."""
    if found.confirmed:
        return False, 0, found.cost
    unmet = sum(target.verdict != "met" for target in found.targets) if found.targets else math.inf
    return True, unmet, found.cost


def check_hold(hold: str) -> None:
    if hold not in HOLDS:
        raise InputError(f"hold: {no_such('choice', hold, HOLDS)}")


def refuse_beta(scenario: Scenario) -> None:
    if scenario.beta is not None:
        raise InputError(
            f"{origin(scenario).source}: beta: it fixes the spare capacity, which a search chooses. "
            "Remove the key, or use `sbr plan`."
        )


def refuse_aimless(scenario: Scenario) -> None:
    source = origin(scenario).source
    if not expected_customers(scenario):
        raise InputError(f"{source}: no calls are expected, so there is nothing to staff. Check the rates.")
    if not Goals(as_logged(scenario)).targets:
        raise InputError(
            f"{source}: no class with calls has a target. Add a service_level, max_mean_wait "
            "or max_abandoned."
        )


def optimize(
    scenario: ScenarioSource,
    *,
    out: Outputs = None,
    policies: Sequence[str] | str | None = None,
    budget: float | str | None = None,
    day: str | None = None,
    hold: str = "interval",
    seed: int = 0,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    tune_routing: bool = False,
    progress: Progress | None = None,
) -> OptimizedPlan | OptimizedDay:
    """Search sizes and ratios by simulation, and confirm the result on fresh customers.

    `budget` is a number of customers, or a time such as "90s". `out` and `day` are as for `plan`. A scenario
    with intervals gives an `OptimizedDay`, whose targets `hold` in each "interval" or over the "day".
    `tune_routing` also searches the routing: under `policies`, or else the scenario's own and "ranked".
    """
    seed = limits.whole_number("seed", seed)
    loaded = with_settings(scenario, None, horizon, warmup, day)
    paths = checked_outputs(out, loaded, overwrite)
    check_hold(hold)
    refuse_beta(loaded)
    refuse_aimless(loaded)
    if loaded.staff:
        raise InputError(
            f"{origin(loaded).source}: staff: it fixes everyone's duty, so no size is left to choose. "
            "Check it with `sbr run`, choose new shifts with `sbr schedule`, or remove the key."
        )
    named = [with_settings(loaded, name) for name in policy_list(policies)]
    variants = {each.routing.policy: each for each in named}
    if check_flag("tune_routing", tune_routing):
        tuned = list(variants or dict.fromkeys([loaded.routing.policy, "ranked"]))
        solvers = [Solver(loaded, hold == "interval", seed, tuned)]
    else:
        solvers = [Solver(each, hold == "interval", seed, ()) for each in variants.values() or [loaded]]
    given = None if budget is None else Budget.parse(budget)
    attempts = []
    outcomes, customers = solve_each(solvers, given, workers, scheduler, progress)
    for solver, outcome in zip(solvers, outcomes, strict=True):
        layout = outcome.space.laid_out(outcome.candidate)
        routed = solver.scenario if outcome.space is solver.space else with_routing(solver.scenario, layout)
        attempts.append((result_of(solver, outcome, routed), routed))
    best, routed = min(attempts, key=lambda attempt: _rank(attempt[0]))
    verdict = "Confirmed" if best.confirmed else "NOT confirmed: the best plan found"
    deliver(best, routed, paths, f"{verdict} by `sbr optimize` with seed {seed}.")
    costs = {each.policy: each.cost if each.confirmed else None for each, _ in attempts}
    return best.model_copy(update={"policies": costs, "customers": customers, "files": list(map(str, paths))})
