"""From a search's outcome to its result."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.errors import listed
from analysis.results import TargetResult
from analysis.wording import EVERYONE, METRICS
from sbr_abm.optimizing.candidates import Space
from sbr_abm.optimizing.goals import Goals
from sbr_abm.optimizing.results import FormulaPlan, OptimizedPlan
from sbr_abm.optimizing.steady import Outcome
from sbr_abm.planning import remarks
from sbr_abm.planning.results import Plan
from sbr_abm.planning.shares import has_wait_target
from sbr_abm.planning.stability import instability
from sbr_abm.scenario.layout import as_logged


@dataclass(frozen=True)
class Attempt:
    """The search under one policy."""

    space: Space
    outcome: Outcome
    delivered: list[TargetResult]
    """By the formula plan."""
    unstable: bool = False
    """Whether the limits leave no stable plan at all."""

    @property
    def cost(self) -> float:
        return self.space.cost(self.outcome.candidate)

    @property
    def goals(self) -> Goals:
        return Goals(as_logged(self.space.network.scenario))

    @property
    def misses(self) -> np.ndarray | None:
        trial = self.outcome.trial
        return self.goals.misses(self.goals.sums(trial.tallies)) if trial else self.outcome.misses

    @property
    def rank(self) -> tuple[float, float]:
        worst = math.inf if self.misses is None else float(self.misses.max())
        return (self.cost, 0.0) if self.outcome.confirmed else (math.inf, worst)

    @property
    def binding(self) -> str | None:
        if self.misses is None:
            return None
        target = self.goals.targets[int(self.misses.argmax())]
        return f"{target.customer_class or EVERYONE}: {METRICS[target.metric]}"


def _note(attempt: Attempt) -> str:
    outcome, binding = (
        attempt.outcome,
        f" The binding target is {attempt.binding}." if attempt.binding else "",
    )
    if outcome.trial and outcome.confirmed:
        cut = (
            " The budget ended the search early, so a larger --budget may find a cheaper plan."
            * outcome.out_of_budget
        )
        fresh = f"{outcome.trial.tallies.replications:,} replications that the search never saw"
        return f"Confirmed: every target's interval is on the right side, in {fresh}.{binding}{cut}"
    if attempt.unstable:
        return (
            "No plan exists: the size limits and constraints leave too few servers for the calls. Raise one."
        )
    if outcome.out_of_budget:
        return (
            f"Not confirmed: the budget ended first, and this is the best plan so far.{binding} Raise "
            "--budget."
        )
    return (
        f"No plan within the limits was found that meets every target; this one comes nearest.{binding} "
        "Relax it, raise a limit, or try other --policies."
    )


def _cautions(attempt: Attempt) -> list[str]:
    network = attempt.space.network
    free = [name for name, c in network.scenario.classes.items() if c.arrival_rate and not has_wait_target(c)]
    unbounded = (
        f"No target bounds the wait of {listed(free)}, so it may be very long. Set max_mean_wait at the top."
    )
    return [
        *instability(network, np.array(attempt.outcome.candidate.sizes, dtype=float)),
        *network.scenario._notes,
        *[unbounded] * (bool(free) and not network.scenario.max_mean_wait),
    ]


def described(
    chosen: Attempt, attempts: list[Attempt], formula: Plan | None, notes: list[str], customers: int
) -> OptimizedPlan:
    network, outcome = chosen.space.network, chosen.outcome
    scenario, candidate, rate = network.scenario, outcome.candidate, float(network.arrival_rates.sum())
    return OptimizedPlan(
        name=scenario.name,
        time_unit=scenario.time_unit,
        formulation=remarks.formulation(scenario),
        sizes=dict(zip(scenario.pools, candidate.sizes, strict=True)),
        queue_ratios=dict(zip(scenario.classes, candidate.queue_ratios, strict=True)),
        idle_ratios=dict(zip(scenario.pools, candidate.idle_ratios, strict=True)),
        beta=(float(network.service_rates @ candidate.sizes) - rate) / math.sqrt(rate),
        cost=chosen.cost,
        lower_bound=formula and formula.lower_bound,
        fluid_sizes=formula and formula.fluid_sizes,
        separate_teams=formula and formula.separate_teams,
        assumptions=formula.assumptions if formula else [],
        note=_note(chosen),
        warnings=[*notes, *_cautions(chosen)],
        confirmed=outcome.confirmed,
        status="confirmed" if outcome.confirmed else "out of budget" if outcome.out_of_budget else "no plan",
        policy=scenario.routing.policy,
        targets=outcome.trial.targets if outcome.trial else [],
        binding=chosen.binding,
        answer_within={name: c.answer_within for name, c in scenario.classes.items()},
        formula=formula and FormulaPlan(**dict(formula), targets=chosen.delivered),
        policies={
            a.space.network.scenario.routing.policy: a.cost if a.outcome.confirmed else None for a in attempts
        },
        replications=outcome.trial.tallies.replications if outcome.trial else 0,
        customers=customers,
        file=None,
    )
