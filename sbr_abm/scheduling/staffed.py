"""A schedule as a plan that the search can simulate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from analysis.log.duty import Span, joined
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.scenario.layout import Layout, spells_of
from sbr_abm.scenario.staff import whole_sizes
from sbr_abm.scheduling.available import Available
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.needs import Needs
from sbr_abm.scheduling.options import Timetable
from sbr_abm.scheduling.scheduled import WorkedShift


def on_duty(timetable: Timetable, shifts: Iterable[WorkedShift]) -> list[Span]:
    """The spells of one server who works these."""
    spells = (map(timetable.seconds, spell) for shift in shifts for spell in shift.spells)
    parts = joined(part for spell in spells for part in timetable.on_duty(*spell))
    return [(timetable.time(start), timetable.time(end)) for start, end in parts]


@dataclass(frozen=True, eq=False)
class Staffed(Candidate):
    """Its sizes are the means that its shifts give."""

    counts: Floats

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Staffed) and np.array_equal(self.counts, other.counts) and super().__eq__(other)
        )


@dataclass(frozen=True)
class ShiftSpace(Space):
    """It also takes plain sizes, which are how the slopes are found."""

    cover: Cover
    needs: Needs
    available: Available

    def staffed(self, plan: Candidate, counts: Floats) -> Staffed:
        """These shifts, with the plan's routing."""
        return Staffed(self.cover.means(counts), plan.queue_ratios, plan.idle_ratios, plan.settings, counts)

    def cost(self, candidate: Candidate) -> float:
        return (
            self.cover.cost(candidate.counts) if isinstance(candidate, Staffed) else super().cost(candidate)
        )

    def laid_out(self, candidate: Candidate) -> Layout:
        layout = super().laid_out(replace(candidate, sizes=whole_sizes(candidate.sizes)))
        if not isinstance(candidate, Staffed):
            return layout
        names = list(self.cover.timetable.scenario.pools)
        servers = []
        for shift in self.cover.shifts(candidate.counts):
            if spells := on_duty(self.cover.timetable, [shift]):
                servers += [(names.index(shift.pool), spells)] * shift.count
        return replace(layout, spells=spells_of(servers))
