"""Setting some runs' figures beside those of the first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from analysis.common.errors import listed
from analysis.common.record import Record
from analysis.common.units import TimeUnit
from analysis.figures.estimates import UNDEFINED, difference
from analysis.figures.metrics import Metrics
from analysis.figures.results import Estimate, TargetResult
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge_all
from analysis.figures.wording import EVERYONE, METRICS
from analysis.log.centre import Centre


class Figure(Record):
    customer_class: str | None = Field(serialization_alias="class")
    metric: str
    estimate: Estimate
    difference: Estimate | None
    """From the first variant, paired by replication."""


class Variant(Record):
    name: str
    cost: float | None
    figures: list[Figure]
    targets: list[TargetResult]
    answer_within: dict[str, float | None]


class Comparison(Record):
    name: str
    time_unit: TimeUnit
    replications: int
    variants: list[Variant]
    warnings: list[str]
    page: str | None = None
    own_agents: list[str] = Field(default_factory=list)


@dataclass(frozen=True)
class Tallied:
    """One side of a comparison: a simulation's replications, or the records as a single sample."""

    name: str
    cost: float | None
    centre: Centre
    tallies: Tallies
    recorded: bool = False
    has_classes: bool = True
    """Without them, only the figures and targets of all customers together mean anything."""

    @cached_property
    def metrics(self) -> Metrics:
        return Metrics(self.tallies, self.centre, recorded=self.recorded)

    def variant(self, first: "Tallied") -> Variant:
        groups = [*self.centre.classes, None] if len(self.centre.classes) > 1 else list(self.centre.classes)
        targets = judge_all(self.metrics)
        if not self.has_classes and len(groups) > 1:
            groups = [None]
            targets = [target for target in targets if target.customer_class is None]
        return Variant(
            name=self.name,
            cost=self.cost,
            figures=[self._figure(group, metric, first) for metric in METRICS for group in groups],
            targets=targets,
            answer_within={name: c.answer_within for name, c in self.centre.classes.items()},
        )

    def _figure(self, group: str | None, metric: str, first: "Tallied") -> Figure:
        ours, theirs = (each.metrics.of(group) for each in (self, first))
        estimate = ours.estimate(metric)
        change = None
        if self is not first:
            known = estimate.value is not None and theirs.estimate(metric).value is not None
            tops, bottoms, their_tops, their_bottoms = np.broadcast_arrays(
                *ours.fraction(metric), *theirs.fraction(metric)
            )
            samples = max(self.tallies, first.tallies, key=lambda each: each.replications).samples
            change = difference((tops, bottoms), (their_tops, their_bottoms), samples) if known else UNDEFINED
        return Figure(customer_class=group, metric=metric, estimate=estimate, difference=change)


def _threshold_notes(sides: list[Tallied]) -> list[str]:
    """A service level changes with its threshold, even where the service does not."""
    unlike = []
    for name in sides[0].centre.classes:
        centres = [side.centre for side in sides if name in side.centre.classes]
        own = [centre.threshold(name) for centre in centres]
        overall = [c.threshold(name) if c.answer_within is None else c.answer_within for c in centres]
        unlike += [who for who, times in ((name, own), (EVERYONE, overall)) if len(set(times) - {None}) > 1]
    if not unlike:
        return []
    whose = listed(sorted(set(unlike) - {EVERYONE})) if set(unlike) != {EVERYONE} else EVERYONE
    return [f"The rows differ in answer_within for {whose}, so those service levels are not like for like."]


def comparison(sides: list[Tallied], replications: int, warnings: list[str]) -> Comparison:
    first = sides[0]
    return Comparison(
        name=first.centre.name,
        time_unit=first.centre.time_unit,
        replications=replications,
        variants=[side.variant(first) for side in sides],
        warnings=warnings + _threshold_notes(sides),
        own_agents=first.centre.own_agents,
    )
