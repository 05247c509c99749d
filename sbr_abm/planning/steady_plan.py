"""Sizes and ratios for a steady centre."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sbr_abm.planning import generalized_m, parts, remarks
from sbr_abm.planning.assumptions import fluid_theory
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network, by_name
from sbr_abm.planning.parts import PartPlan
from sbr_abm.planning.plans import Assumption, Plan, with_shrinkage
from sbr_abm.planning.separate import separate_teams
from sbr_abm.planning.sizing import Need, Sizing
from sbr_abm.planning.solver import EarlyStops, Unsolved
from sbr_abm.planning.stability import instability
from sbr_abm.planning.staffing import refuse_closed_classes, staff
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario import limits

SLIVER = 1e-6
"""Of a server. A whole number of them comes back from β with less error than this."""


def as_ratios(
    names: Iterable[str], weights: Floats, given: Mapping[str, float] | None = None
) -> dict[str, float]:
    if given is not None:
        weights = np.array([given.get(name, 0.0) for name in names])
    # Rounding makes a planned 0.37499999999999994 the 0.375 that it stands for.
    total = 1.0 if abs(weights.sum() - 1) < EPSILON else weights.sum()
    return by_name(names, np.round(weights / total, 12))


@dataclass(frozen=True)
class SteadyStaff:
    """The sizes and ratios alone, which is all that an interval of a day needs."""

    plans: list[PartPlan]
    needs: list[Need]
    sizes: Floats
    queue_ratios: dict[str, float]
    idle_ratios: dict[str, float]


def staffed(network: Network, stops: EarlyStops) -> SteadyStaff:
    scenario = network.scenario
    refuse_closed_classes(network)
    erlangs = network.arrival_rates @ network.fastest
    limits.enforce("classes", erlangs, limits.SERVERS, "erlangs", "Check the rates' units.")
    plans = [parts.plan_part(network, part) for part in network.parts]
    needs = [each.need(network) for each in plans if not network.is_fixed(each.part)]
    if scenario.design and plans:
        plans, sizes = _designed(network, plans)
    else:
        sizes = staff(network, needs, stops) if (network.fewest < network.most).any() else network.fewest
    limits.enforce("pools", sizes.sum(), limits.SERVERS, "planned servers", "Check the rates' units.")
    idle = generalized_m.idle_ratios(network) if scenario.design else parts.idle_ratios(network, sizes)
    return SteadyStaff(
        plans,
        needs,
        sizes,
        as_ratios(scenario.classes, parts.queue_ratios(network, plans), scenario.routing.queue_ratios),
        as_ratios(scenario.pools, idle, scenario.routing.idle_ratios),
    )


def steady_plan(network: Network) -> Plan:
    scenario = network.scenario
    stops = EarlyStops()
    found = staffed(network, stops)
    plans = found.plans
    sizes = found.sizes
    relaxed = None
    fluid = None
    assumptions = list[Assumption]()
    unchecked = []
    try:
        relaxed = Sizing(network, found.needs).minimise(network.costs) if found.needs else None
        if found.needs and not scenario.design:
            fluid, assumptions = fluid_theory(network, sizes)
    except Unsolved as unsolved:
        unchecked = [f"The paper's assumptions were not checked, because the solver {unsolved.cause}."]
    rate = sum(network.arrival_rates[each.part.classes].sum() for each in plans)
    shortages = instability(network, sizes)
    whole = by_name(scenario.pools, sizes.astype(int))
    # Separate teams are staffed for the targets, and so are no match for a chosen β.
    has_teams = plans and all(each.solution for each in plans) and scenario.beta is None
    beta = scenario.beta
    if beta is None and rate:
        beta = (sum(each.capacity for each in plans) - rate) / math.sqrt(rate)
    return Plan(
        name=scenario.name,
        time_unit=scenario.time_unit,
        formulation=remarks.formulation(scenario),
        sizes=whole,
        rostered={pool: with_shrinkage(size, scenario.shrinkage) for pool, size in whole.items()},
        queue_ratios=found.queue_ratios,
        idle_ratios=found.idle_ratios,
        beta=beta,
        cost=round(float(network.costs @ sizes), 9),
        lower_bound=None if relaxed is None else round(float(network.costs @ relaxed[: len(sizes)]), 6),
        separate_teams=separate_teams(network) if has_teams else None,
        fluid_sizes=None if fluid is None else by_name(scenario.pools, fluid.round(6) + 0.0),
        assumptions=assumptions,
        note=remarks.ASYMPTOTIC,
        warnings=[
            *shortages,
            *remarks.on_reading(scenario),
            *stops.warnings(),
            *unchecked,
            *remarks.cautions(network, plans, sizes),
            *(f"{a.name}, does not hold. {a.finding}" for a in assumptions if not a.holds),
        ],
    ).short_of(shortages)


def _designed(network: Network, plans: list[PartPlan]) -> tuple[list[PartPlan], Floats]:
    """Single-class staffing, shared out among the design's pools."""
    rate = float(network.service_rates[0])
    if network.scenario.beta is None:
        plans = [
            PartPlan.solved(each.part, parts.targets_of(network, each.part).single_class(rate))
            for each in plans
        ]
    capacity = sum(each.need(network).capacity for each in plans)
    return plans, generalized_m.pool_sizes(network, math.ceil(capacity / rate - SLIVER))
