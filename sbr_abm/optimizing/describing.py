"""From where a search ended to its result."""

import math

import numpy as np

from analysis.common.errors import listed, quoted
from analysis.common.record import extended
from analysis.figures.metrics import Metrics
from analysis.figures.targets import judge
from analysis.figures.wording import percent, target_name
from sbr_abm.optimizing.confirming import room
from sbr_abm.optimizing.goals import pooled
from sbr_abm.optimizing.optimized import (
    DayFormulaPlan,
    FormulaPlan,
    IntervalTarget,
    OptimizedDay,
    OptimizedPlan,
    Searched,
    Status,
)
from sbr_abm.optimizing.routing_table import routing_of
from sbr_abm.optimizing.solving import Outcome, Solver
from sbr_abm.planning import remarks
from sbr_abm.planning.day_plan import described
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.network import by_name
from sbr_abm.planning.plans import Plan, with_shrinkage
from sbr_abm.planning.shares import has_wait_target
from sbr_abm.planning.stability import instability
from sbr_abm.scenario.model import Scenario

NO_STABLE_PLAN = (
    "No plan exists: the size limits and constraints leave too few servers for the calls. Raise one."
)


def _binding(solver: Solver, outcome: Outcome) -> str | None:
    if outcome.trial is None:
        return None
    goals = solver.goals
    sums = solver.goals.sums(outcome.trial.tallies, len(outcome.space.networks))
    sums = pooled(sums, solver.periods)
    misses = np.where(sums[:, 1].any(axis=0), goals.misses(sums), -np.inf)
    k, t = np.unravel_index(misses.argmax(), misses.shape)
    if solver.day is None or not (solver.by_interval or solver.periods[-1]):
        return target_name(goals.targets[t])
    first = solver.day.labels[int(np.searchsorted(solver.periods, k))]
    return f"{target_name(goals.targets[t])} {'at' if solver.by_interval else 'on the day from'} {first}"


def _over_occupied(solver: Solver, outcome: Outcome) -> list[str]:
    """Each group of pools that share classes keeps the cap. Routing may still put one of them over it."""
    cap = solver.scenario.max_occupancy or 0.0
    return [
        f"Pool {quoted(name)} is busy for {percent(share)} of its time, above the max_occupancy of "
        f"{percent(cap)}. The cap is kept over all the pools that share its classes. To ease this one, "
        "give it a min_size."
        for name, share in zip(solver.scenario.pools, outcome.occupancies, strict=False)
        if share > cap
    ]


def _verdict(solver: Solver, outcome: Outcome, binding: str | None, replications: int) -> tuple[Status, str]:
    spent = outcome.search_cut_short or outcome.trial_cut_short
    named = f" The binding target is {binding}."
    if outcome.trial is None:
        first = outcome.space.refused(outcome.candidate)[0]
        where = f" The first such interval is {solver.day.labels[first]}." if solver.day else ""
        return "no plan", NO_STABLE_PLAN + where
    if outcome.trial.passed:
        note = (
            f"Confirmed: every target's interval is on the right side, in {replications:,} replications that "
            f"the search never saw.{named}"
        )
        if spent:
            note += " The budget ended the search early, so a larger --budget may find a cheaper plan."
        return "confirmed", note
    if spent:
        best = "Not confirmed: the budget ended first, and this is the best plan so far."
        return "out of budget", f"{best}{named} Raise --budget."
    return "no plan", (
        f"No plan within the limits was found that meets every target; this one comes nearest.{named} "
        "Relax it, raise a limit, or try --tune-routing."
    )


def _searched(solver: Solver, outcome: Outcome, scenario: Scenario) -> Searched:
    trial = outcome.trial
    own_cost = outcome.own_cost
    binding = _binding(solver, outcome)
    replications = trial.tallies.replications * solver.confirmer.evaluator.group if trial else 0
    saving = (
        None if own_cost is None else round(max(0.0, own_cost - outcome.space.cost(outcome.candidate)), 6)
    )
    status, note = _verdict(solver, outcome, binding, replications)
    return Searched(
        confirmed=status == "confirmed",
        status=status,
        note=note,
        policy=scenario.routing.policy,
        routing=routing_of(scenario, own_cost, saving),
        targets=trial.targets if trial else [],
        binding=binding,
        answer_within={name: c.answer_within for name, c in solver.job.centre.classes.items()},
        replications=replications,
    )


def _unbounded_waits(scenario: Scenario) -> list[str]:
    free = [name for name, c in scenario.classes.items() if c.arrival_rate and not has_wait_target(c)]
    warning = (
        f"No target bounds the wait of {listed(free)}, so it may be very long. Set max_mean_wait at the top."
    )
    return [warning] if free and not scenario.max_mean_wait else []


def _steady(solver: Solver, outcome: Outcome, scenario: Scenario) -> OptimizedPlan:
    [network] = outcome.space.networks
    plan = outcome.candidate
    formula = solver.formula
    assert formula is None or isinstance(formula, Plan)
    rate = float(network.arrival_rates.sum())
    sizes = by_name(scenario.pools, plan.sizes[0].astype(int))
    shortages = instability(network, plan.sizes[0]) if outcome.trial is None else []
    return extended(
        OptimizedPlan,
        _searched(solver, outcome, scenario),
        name=scenario.name,
        time_unit=scenario.time_unit,
        formulation=remarks.formulation(scenario),
        sizes=sizes,
        rostered={pool: with_shrinkage(size, scenario.shrinkage) for pool, size in sizes.items()},
        queue_ratios=by_name(scenario.classes, plan.queue_ratios[0]),
        idle_ratios=by_name(scenario.pools, plan.idle_ratios[0]),
        beta=(float(network.service_rates @ plan.sizes[0]) - rate) / math.sqrt(rate),
        cost=outcome.space.cost(plan),
        lower_bound=formula.lower_bound if formula else None,
        fluid_sizes=formula.fluid_sizes if formula else None,
        separate_teams=formula.separate_teams if formula else None,
        assumptions=formula.assumptions if formula else [],
        warnings=[
            *solver.notes,
            *shortages,
            *_over_occupied(solver, outcome),
            *remarks.on_reading(scenario),
            *_unbounded_waits(scenario),
        ],
        formula=FormulaPlan(**dict(formula), targets=list(outcome.delivered)) if formula else None,
    )


def _service_levels(day: PlanningDay, intervals: list[tuple[int, Metrics]]) -> dict[str, list[float | None]]:
    found = dict(intervals)
    return {
        name: [
            found[k].of(name).estimate("service_level").value if k in found else None
            for k in range(len(day.labels))
        ]
        for name, c in day.centre.classes.items()
        if c.answer_within is not None
    }


def _worst_intervals(
    solver: Solver, day: PlanningDay, intervals: list[tuple[int, Metrics]]
) -> list[IntervalTarget]:
    worst = []
    for target in solver.goals.targets:
        rooms = [(found[0], k, metrics) for k, metrics in intervals if (found := room(target, metrics))]
        if rooms:
            _, k, metrics = min(rooms, key=lambda each: each[:2])
            judged = judge(target, metrics)
            worst.append(extended(IntervalTarget, judged, miss_share=None, interval=day.labels[k]))
    return worst


def day_of(solver: Solver, outcome: Outcome, scenario: Scenario) -> OptimizedDay:
    day = PlanningDay(scenario)
    plan = outcome.candidate
    start = solver.start
    found = described(day, plan.sizes, plan.queue_ratios, plan.idle_ratios)
    formula = solver.formula or described(
        day, start.sizes, start.queue_ratios, start.idle_ratios, teams=False
    )
    layout = outcome.space.laid_out(plan)
    trial = outcome.trial
    intervals = list(solver.confirmer.intervals(layout, trial.tallies)) if trial else []
    return extended(
        OptimizedDay,
        found,
        _searched(solver, outcome, scenario),
        warnings=[*solver.notes, *found.warnings, *_over_occupied(solver, outcome)],
        hold="interval" if solver.by_interval else "day",
        worst_intervals=_worst_intervals(solver, day, intervals),
        service_levels=_service_levels(day, intervals),
        formula=DayFormulaPlan(**dict(formula), targets=list(outcome.delivered)),
    )


def result_of(solver: Solver, outcome: Outcome, scenario: Scenario) -> OptimizedPlan | OptimizedDay:
    """The scenario has the routing that was chosen."""
    if solver.day:
        return day_of(solver, outcome, scenario)
    return _steady(solver, outcome, scenario)
