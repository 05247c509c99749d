"""`scale`: the same centre at growing size."""

import math
import operator
import os
from collections.abc import Callable, Sequence
from typing import Any

from analysis.common.errors import InputError, about
from analysis.common.files import check_output
from analysis.common.progress import Progress
from analysis.common.units import parse_number
from analysis.figures.metrics import FLOORS, Metrics
from analysis.figures.results import Estimate, TargetResult
from analysis.figures.summary import collapse
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge_all
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.running import preparing
from sbr_abm.running.job import Job
from sbr_abm.running.sampling import Sampling
from sbr_abm.scenario.layout import handle_times
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.scenario.model import Scenario, amended, origin
from sbr_abm.studies.scale_view import write_scaling
from sbr_abm.studies.scaling import Scaling, Step

FACTORS = (1, 4, 16, 64)
FILLING = 10
"""Handle times that an empty centre is given to fill."""


def _shrunk(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {name: _shrunk(each, factor) for name, each in value.items()}
    return value / math.sqrt(factor)


SCALING: dict[str, Callable[[Any, float], Any]] = {
    **dict.fromkeys(("arrival_rate", "at_most"), operator.mul),
    **dict.fromkeys(
        ("size", "min_size", "max_size", "max_queue"), lambda count, factor: round(count * factor)
    ),
    **dict.fromkeys(("answer_within", "max_mean_wait", "max_abandoned"), _shrunk),
    **dict.fromkeys(("short_abandon", "head_start", "delay"), _shrunk),
}
"""How each key changes with the size of the centre. Any other stays as it is."""


def scaled(scenario: Scenario, factor: float) -> Scenario:
    """Rates and sizes times the factor, and targets on waiting divided by its root: Assumption 2.1."""
    document = scenario.to_dict()
    named = [*document["classes"].values(), *document.get("pools", {}).values()]
    for table in [document, *named, *document.get("constraints", [])]:
        for key in table.keys() & SCALING.keys():
            table[key] = SCALING[key](table[key], factor)
        if table.get("max_abandoned", 0) >= 1:
            raise InputError(
                f"factors: at {factor:g}, everyone would be allowed to abandon. Use larger ones."
            )
    with about(f"at factor {factor:g}"):
        return load_scenario(document)


def _miss(target: TargetResult) -> Estimate:
    def miss(value: float | None) -> float | None:
        if value is None:
            return None
        return target.target - value if target.metric in FLOORS else value / target.target - 1

    found = target.estimate
    low, high = (found.high, found.low) if target.metric in FLOORS else (found.low, found.high)
    return Estimate(value=miss(found.value), low=miss(low), high=miss(high))


def _step(factor: float, job: Job, plan: Plan | DayPlan, tallies: Tallies) -> Step:
    rate = sum(c.arrival_rate or 0.0 for c in job.centre.classes.values())
    targets = judge_all(Metrics(tallies, job.centre))
    assert isinstance(plan, Plan)
    bound = plan.lower_bound
    return Step(
        factor=factor,
        arrival_rate=rate,
        sizes=plan.sizes,
        cost=plan.cost,
        lower_bound=bound,
        excess_cost=None if bound is None else (plan.cost - bound) / math.sqrt(rate),
        **dict(collapse(tallies, job.centre)),
        targets=targets,
        misses=[_miss(target) for target in targets],
    )


def scale(
    scenario: ScenarioSource,
    *,
    factors: Sequence[float | str] = FACTORS,
    seed: int = 0,
    replications: int = 10,
    policy: str | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Scaling:
    """Plan and simulate the centre with its arrival rates multiplied by each factor."""
    sampling = Sampling(
        seed=seed, replications=replications, workers=workers, scheduler=scheduler, progress=progress
    )
    base = preparing.with_settings(scenario, policy, horizon, warmup)
    page = None if out is None else check_output(out, overwrite, origin(base).files)
    with about("factors"):
        multiples = sorted({parse_number(factor, "Write numbers, such as 1,4,16.") for factor in factors})
    if not multiples or not multiples[0]:
        raise InputError("factors: each must be above 0. Write numbers, such as 1,4,16.")
    if base.trace or base.interval or base.staff:
        raise InputError(
            f"{origin(base).source}: the scaling is for a steady centre. "
            "Use one with no trace, interval or staff."
        )
    if warmup is None:
        filled = min(FILLING * float(handle_times(base).max()), base.horizon / 5)
        base = amended(base, warmup=max(base.warmup, filled))
    planned = [preparing.planned(scaled(base, factor), replications) for factor in multiples]
    jobs = [sampling.job(centre) for centre, _ in planned]
    plans = [plan for _, plan in planned]
    steps = list(map(_step, multiples, jobs, plans, sampling.sample(jobs, multiples)))
    found = Scaling(
        name=base.name, time_unit=base.time_unit, replications=replications, warmup=base.warmup, steps=steps
    )
    return write_scaling(found, page) if page else found
