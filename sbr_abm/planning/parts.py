"""The formulas applied to each connected part of a centre."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.common.errors import InputError, listed
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import ConnectedPart, Network
from sbr_abm.planning.shares import Solution, Targets
from sbr_abm.planning.sizing import Need

DIGITS = 10
"""Pools whose rates agree in so many digits differ only by rounding."""


@dataclass(frozen=True)
class PartPlan:
    part: ConnectedPart
    ratios: Floats
    capacity: float
    """λ + β*·√λ or, for a part with no targets, the capacity that it is given."""
    solution: Solution | None = None

    @classmethod
    def solved(cls, part: ConnectedPart, solution: Solution) -> "PartPlan":
        queue = solution.queue
        return cls(
            part, solution.ratios, queue.arrival_rate + queue.beta * math.sqrt(queue.arrival_rate), solution
        )

    def need(self, network: Network) -> Need:
        """Below a capacity of λ, the shortfall leaves the queues in proportion to pᵢ·θᵢ."""
        rates = network.arrival_rates[self.part.classes]
        leaving = self.ratios * [network.classes[i].patience_rate for i in self.part.classes]
        if (shortfall := rates.sum() - self.capacity) > 0 and leaving.any():
            rates = np.maximum(rates - shortfall * leaving / leaving.sum(), 0.0)
        cap = network.scenario.max_occupancy
        arriving = network.arrival_rates[self.part.classes]
        capacity = max(self.capacity, arriving.sum() / cap if cap else 0.0)
        # A mean rate flatters a pool that takes the slower classes, so each class gets its own spare.
        if network.rates_depend_on_class and capacity > arriving.sum():
            rates = arriving * capacity / arriving.sum()
        return Need(self.part, capacity, rates)


def targets_of(network: Network, part: ConnectedPart) -> Targets:
    scenario = network.scenario
    given = np.array(
        [(scenario.routing.queue_ratios or {}).get(name, 0.0) for name in network.names(part.classes)]
    )
    classes = [network.classes[i] for i in part.classes]
    return Targets(classes, scenario.max_mean_wait, given / given.sum() if given.any() else None)


def formula_rate(network: Network, part: ConnectedPart) -> float:
    rates = network.service_rates[part.pools]
    return float(rates.max() if network.scenario.formula_rate == "fastest" else rates.min())


def _at_beta(network: Network, part: ConnectedPart, targets: Targets, beta: float) -> PartPlan:
    root = math.sqrt(targets.rate)
    if beta <= 0 and not targets.patience_rates.all():
        raise InputError(
            f"beta: at {beta:g} there is no spare capacity, and some of "
            f"{listed(network.names(part.classes))} never give up. "
            "Use a beta above 0, or give every class a patience."
        )
    if beta <= -root:
        raise InputError(f"beta: at {beta:g} there is no capacity at all. Use one above {-root:.4g}.")
    if targets:
        return PartPlan.solved(part, targets.at_beta(beta, formula_rate(network, part)))
    return PartPlan(part, targets.rates / targets.rate, targets.rate + beta * root)


def plan_part(network: Network, part: ConnectedPart) -> PartPlan:
    targets = targets_of(network, part)
    if network.scenario.beta is not None and not network.is_fixed(part):
        return _at_beta(network, part, targets, network.scenario.beta)
    if targets:
        return PartPlan.solved(part, targets.asymptotic(formula_rate(network, part)))
    if not network.is_fixed(part):
        unsized = next(network.pool_names[j] for j in part.pools if network.pools[j].size is None)
        place = "design" if network.scenario.design else f"pools.{unsized}"
        raise InputError(
            f"{place}: it has no size, and no target on waiting to plan one from. Give it a size, or give "
            f"{listed(network.names(part.classes))} a service_level, max_mean_wait or max_abandoned."
        )
    return PartPlan(part, targets.rates / targets.rate, network.capacity(part, network.fewest))


def queue_ratios(network: Network, plans: list[PartPlan]) -> Floats:
    """Each part's ratios, weighted by the part's expected queue where every part has one."""
    lengths = [plan.solution.queue.mean_queue if plan.solution else 0.0 for plan in plans]
    ratios = np.zeros(len(network.classes))
    for plan, length in zip(plans, lengths, strict=True):
        calls = network.arrival_rates[plan.part.classes].sum()
        ratios[plan.part.classes] = plan.ratios * (length if all(lengths) else calls)
    return ratios if ratios.any() else np.ones(len(ratios))


def _significant(rate: float) -> float:
    return round(rate, DIGITS - 1 - math.floor(math.log10(rate)))


def idle_ratios(network: Network, sizes: Floats) -> Floats:
    """v*: idleness stays in each part's slowest staffed pool; of equals, the most flexible, then the last."""
    ratios = np.zeros(len(sizes))
    breadths = network.skills.sum(axis=0)
    rates = list(map(_significant, network.service_rates.tolist()))
    for part in network.parts:
        if staffed := [j for j in part.pools if sizes[j] > 0]:
            slowest = min(staffed, key=lambda j: (rates[j], -breadths[j], -j))
            ratios[slowest] = math.sqrt(sizes[part.pools].sum())
    return ratios if ratios.any() else np.ones(len(ratios))
