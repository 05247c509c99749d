"""Setting some runs' figures beside those of the first."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from analysis.common.errors import listed
from analysis.common.record import Record
from analysis.common.result import ReplicatedResult, flat, frame_of, with_replications
from analysis.common.table import Table
from analysis.common.units import TimeUnit
from analysis.figures.by_replication import replication_frame
from analysis.figures.estimates import UNDEFINED, difference
from analysis.figures.metrics import Metrics
from analysis.figures.results import Estimate, TargetResult
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge_all
from analysis.figures.wording import EVERYONE, METRICS, plural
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


class Comparison(ReplicatedResult):
    name: str
    time_unit: TimeUnit
    replications: int
    variants: list[Variant]
    warnings: list[str]
    page: str | None = None
    own_agents: list[str] = Field(default_factory=list)
    inverted_v_note: str = ""
    """What that model is here, if it is a row."""

    def _headline(self) -> str:
        count = plural(len(self.variants), "variant")
        return f"{self.name}: {count}, each in {plural(self.replications, 'replication')}"

    def _parts(self) -> Iterator[Table | str]:
        from analysis.figures.comparison_tables import comparison_notes, comparison_tables

        yield from comparison_tables(self)
        yield from comparison_notes(self)

    def _frame(self) -> pl.DataFrame:
        rows: dict[tuple[str, str | None], dict[str, Any]] = {}
        for variant in self.variants:
            for each in variant.figures:
                who = {"variant": variant.name, "cost": variant.cost, "customer_class": each.customer_class}
                row = rows.setdefault((variant.name, each.customer_class), who)
                row |= flat(
                    {each.metric: each.estimate, f"{each.metric}_change": each.difference or UNDEFINED}
                )
        return frame_of(list(rows.values()))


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

    @property
    def groups(self) -> list[str | None]:
        """Each class, and then None for all of them if there are several."""
        if len(self.centre.classes) == 1:
            return [*self.centre.classes]
        return [*self.centre.classes, None] if self.has_classes else [None]

    def variant(self, first: "Tallied") -> Variant:
        targets = [each for each in judge_all(self.metrics) if each.customer_class in (None, *self.groups)]
        return Variant(
            name=self.name,
            cost=self.cost,
            figures=[self._figure(group, metric, first) for metric in METRICS for group in self.groups],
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


def _replication_frame(sides: list[Tallied]) -> pl.DataFrame:
    return pl.concat(
        replication_frame(side.tallies, side.centre, range(side.tallies.replications), side.groups).select(
            pl.lit(side.name).alias("variant"), pl.all()
        )
        for side in sides
    )


def comparison(sides: list[Tallied], replications: int, warnings: list[str]) -> Comparison:
    first = sides[0]
    found = Comparison(
        name=first.centre.name,
        time_unit=first.centre.time_unit,
        replications=replications,
        variants=[side.variant(first) for side in sides],
        warnings=warnings + _threshold_notes(sides),
        own_agents=first.centre.own_agents,
    )
    return with_replications(found, partial(_replication_frame, sides))
