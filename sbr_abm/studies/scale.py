"""`scale`: the same centre at growing size."""

import math
import os
from collections.abc import Sequence
from functools import partial
from itertools import starmap, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from analysis.common.errors import InputError, about
from analysis.common.files import check_output
from analysis.common.progress import Progress
from analysis.common.result import with_replications
from analysis.common.units import parse_number
from analysis.figures.by_replication import replication_frame
from analysis.figures.estimates import difference, ratio
from analysis.figures.metrics import FLOORS, Metrics
from analysis.figures.results import Estimate, TargetResult
from analysis.figures.summary import collapse
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge_all
from analysis.log.centre import Centre
from sbr_abm.agents.behaviour import Behaviour
from sbr_abm.agents.policy import Policy
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.running import preparing
from sbr_abm.running.job import Job
from sbr_abm.running.sampling import Sampling
from sbr_abm.scenario.layout import handle_times
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.scenario.model import Mark, Scenario, amended, marked, origin
from sbr_abm.scenario.values import Section
from sbr_abm.studies.inverted_v import inverted_v_of
from sbr_abm.studies.scale_view import write_scaling
from sbr_abm.studies.scaling import QueueGap, Scaling, Step

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

FACTORS = (1, 4, 16, 64)
FILLING = 10
"""Handle times that an empty centre is given to fill."""


def _shrunk(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {name: _shrunk(each, factor) for name, each in value.items()}
    return value / math.sqrt(factor)


def _scale_keys(table: dict[str, Any], section: Section, factor: float) -> None:
    for key in table.keys() & marked(section, Mark.GROWS):
        table[key] = round(table[key] * factor) if isinstance(table[key], int) else table[key] * factor
    for key in table.keys() & marked(section, Mark.SHRINKS):
        table[key] = _shrunk(table[key], factor)
    if table.get("max_abandoned", 0) >= 1:
        raise InputError(f"factors: at {factor:g}, everyone would be allowed to abandon. Use larger ones.")


def scaled(scenario: Scenario, factor: float) -> Scenario:
    """Rates and sizes times the factor, and targets on waiting divided by its root: Assumption 2.1."""
    document = scenario.to_dict()
    _scale_keys(document, scenario, factor)
    for part in ("classes", "pools"):
        for name, table in document.get(part, {}).items():
            _scale_keys(table, getattr(scenario, part)[name], factor)
    for table, constraint in zip(document.get("constraints", []), scenario.constraints, strict=True):
        _scale_keys(table, constraint, factor)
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


def _queue_gap(job: Job, ours: Tallies, theirs: Tallies, rate: float) -> QueueGap:
    waiting = [each["queue_time"].sum(axis=1) for each in (ours, theirs)]
    span = (job.centre.horizon - job.centre.warmup) * ours.replications
    lengths = np.full(len(waiting[0]), span / len(waiting[0]))
    in_roots = lengths * math.sqrt(rate)
    return QueueGap(
        total_queue=ratio(waiting[0], lengths, samples=ours.samples),
        inverted_v_queue=ratio(waiting[1], lengths, samples=ours.samples),
        inverted_v_gap=difference((waiting[0], in_roots), (waiting[1], in_roots), ours.samples),
    )


def _inverted_vs(jobs: list[Job]) -> tuple[list[Scenario], str]:
    try:
        models = [inverted_v_of(job.scenario, job.own) for job in jobs]
    except InputError as error:
        return [], str(error)
    return [each.scenario for each in models], models[-1].note


def _step(factor: float, job: Job, plan: Plan | DayPlan, tallies: Tallies, inverted: Tallies | None) -> Step:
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
        inverted_v=None if inverted is None else _queue_gap(job, tallies, inverted, rate),
    )


def _replication_frame(factors: list[float], centres: list[Centre], sampled: list[Tallies]) -> pl.DataFrame:
    return pl.concat(
        replication_frame(tallies, centre, range(tallies.replications), [*centre.classes, None]).select(
            pl.lit(factor, pl.Float64).alias("factor"), pl.all()
        )
        for factor, centre, tallies in zip(factors, centres, sampled, strict=False)
    )


def scale(
    scenario: ScenarioSource,
    *,
    factors: Sequence[float | str] = FACTORS,
    seed: int = 0,
    replications: int = 10,
    policy: Policy | str | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    server_type: "type[Server] | None" = None,
    customer_type: "type[Customer] | None" = None,
    progress: Progress | None = None,
) -> Scaling:
    """Plan and simulate the centre with its arrival rates multiplied by each factor.

    Its inverted-V model meets the same calls at each size.
    """
    sampling = Sampling(
        seed=seed,
        replications=replications,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        agents=Behaviour(None, server_type, customer_type),
    )
    named, custom = preparing.named_or_custom(policy)
    base = preparing.with_settings(scenario, named, horizon, warmup)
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
    jobs = [sampling.job(centre, custom) for centre, _ in planned]
    plans = [plan for _, plan in planned]
    models, note = _inverted_vs(jobs)
    sampled = sampling.sample([*jobs, *map(sampling.job, models)], multiples + multiples[: len(models)])
    rows = zip_longest(multiples, jobs, plans, sampled[: len(jobs)], sampled[len(jobs) :])
    steps = list(starmap(_step, rows))
    found = Scaling(
        name=base.name,
        time_unit=base.time_unit,
        replications=replications,
        warmup=base.warmup,
        steps=steps,
        inverted_v_note=note,
        own_agents=jobs[0].centre.own_agents,
    )
    found = with_replications(
        found, partial(_replication_frame, multiples, [job.centre for job in jobs], sampled)
    )
    return write_scaling(found, page) if page else found
