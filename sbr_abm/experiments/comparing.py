"""`compare`: policies or scenarios on the same customers."""

import itertools
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.errors import InputError
from analysis.figures.estimates import UNDEFINED, difference
from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge, targets_of
from analysis.log.centre import Centre
from analysis.progress import Progress, stage
from analysis.varying import listed_values
from analysis.wording import METRICS
from sbr_abm.experiments import preparing
from sbr_abm.experiments.hiring import hire
from sbr_abm.experiments.replication import Job
from sbr_abm.experiments.results import Comparison, Figure, Variant
from sbr_abm.experiments.study_pages import check_page, write_comparison
from sbr_abm.routing.policy import Policy
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import POLICIES, Scenario


@dataclass(frozen=True)
class Entrant:
    name: str
    cost: float | None
    centre: Centre
    tallies: Tallies

    def variant(self, first: "Entrant") -> Variant:
        groups = [*self.centre.classes, None] if len(self.centre.classes) > 1 else list(self.centre.classes)
        return Variant(
            name=self.name,
            cost=self.cost,
            figures=[self._figure(group, metric, first) for metric in METRICS for group in groups],
            targets=[judge(target, self.tallies, self.centre) for target in targets_of(self.centre)],
            answer_within={name: c.answer_within for name, c in self.centre.classes.items()},
        )

    def _figure(self, group: str | None, metric: str, first: "Entrant") -> Figure:
        ours, theirs = (Metrics(each.tallies, each.centre, group) for each in (self, first))
        estimate, change = ours.estimate(metric), None
        if self is not first:
            known = estimate.value is not None and theirs.estimate(metric).value is not None
            change = difference(ours.fraction(metric), theirs.fraction(metric)) if known else UNDEFINED
        return Figure(customer_class=group, metric=metric, estimate=estimate, difference=change)


def _names(labels: list[str]) -> list[str]:
    counts = Counter(labels)
    return [f"{label} ({k})" if counts[label] > 1 else label for k, label in enumerate(labels, 1)]


def _label(scenario: Scenario, policy: Policy | str | None, scenarios: int, policies: int) -> str:
    routing = type(policy).__name__ if isinstance(policy, Policy) else scenario.routing.policy
    return routing if scenarios == 1 else scenario.name if policies == 1 else f"{scenario.name}, {routing}"


def _unlike(jobs: list[Job]) -> list[str]:
    def arrivals(scenario: Scenario) -> object:
        return (
            scenario.horizon,
            scenario._calls,
            {name: (c.arrival_rate, listed_values(c.calls)) for name, c in scenario.classes.items()},
        )

    if len({job.scenario.time_unit for job in jobs}) > 1:
        raise InputError("time_unit: the scenarios differ in it. Give them all the same.")
    if all(arrivals(job.scenario) == arrivals(jobs[0].scenario) for job in jobs):
        return []
    return [
        "The scenarios differ in their arrivals, so not all meet the same customers. The intervals "
        "still hold."
    ]


def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    *,
    policies: Sequence[Policy | str] | None = None,
    seed: int = 0,
    replications: int = 20,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    day: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Run each scenario under each policy, against the first. A lone scenario gets every built-in one."""
    sources = (
        [scenarios] if isinstance(scenarios, str | os.PathLike | Scenario | Mapping) else list(scenarios)
    )
    seed, page = limits.whole_number("seed", seed), check_page(out, overwrite)
    loaded = [preparing.with_settings(source, None, horizon, warmup, day) for source in sources]
    tried: list[Policy | str | None] = [*policies] if policies else [None]
    if len(loaded) == 1 and len(tried) == 1:
        tried = list(dict.fromkeys([loaded[0].routing.policy, *(policies or POLICIES)]))
    if len(loaded) * len(tried) < 2:
        raise InputError("compare: there is nothing to compare with. Give another scenario or policy.")
    jobs, labels, costs = [], [], []
    for scenario, policy in itertools.product(loaded, tried):
        custom, named = (policy, None) if isinstance(policy, Policy) else (None, policy)
        centre, chosen = preparing.planned(preparing.with_settings(scenario, named), replications)
        jobs.append(Job(centre, seed, "agents" if custom else "compiled", custom))
        labels.append(_label(centre, policy, len(loaded), len(tried)))
        costs.append(chosen.cost)
    notes, entrants = _unlike(jobs), []
    with hire(workers, scheduler, "agents" if any(job.policy for job in jobs) else "compiled") as hired:
        for k, (name, cost, job) in enumerate(zip(_names(labels), costs, jobs, strict=True)):
            tallies = job.sample(replications, hired, stage(progress, k / len(jobs), 1 / len(jobs)))
            entrants.append(Entrant(name, cost, job.centre, tallies))
    found = Comparison(
        name=loaded[0].name,
        time_unit=loaded[0].time_unit,
        replications=replications,
        variants=[entrant.variant(entrants[0]) for entrant in entrants],
        warnings=notes,
    )
    return write_comparison(found, page) if page else found
