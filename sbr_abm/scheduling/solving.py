"""One scenario's cheapest confirmed shifts: what is simulated, and how much of it."""

from collections.abc import Sequence

from sbr_abm.optimizing.solving import Solver
from sbr_abm.optimizing.space import Candidate
from sbr_abm.scheduling.available import Available
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.exact import erlang_cover
from sbr_abm.scheduling.needs import Needs
from sbr_abm.scheduling.people import Limits
from sbr_abm.scheduling.search import ShiftSearch
from sbr_abm.scheduling.staffed import ShiftSpace


class ShiftSolver(Solver):
    space: ShiftSpace
    search_type = ShiftSearch

    def __init__(self, cover: Cover, people: Sequence[Limits], by_interval: bool, seed: int) -> None:
        super().__init__(cover.timetable.scenario, by_interval, seed, ())
        plain = self.space
        needs = Needs(cover, self.space.networks, self.goals, self.periods)
        self.space = ShiftSpace(
            plain.networks, plain.hours, plain.judged, plain.base, cover, needs, Available(cover, people)
        )
        self.is_hopeless = False  # Whatever the limits, some schedule comes nearest.
        self.erlang, self._erlang_counts = erlang_cover(cover)

    def _rival(self, plan: Candidate) -> Candidate | None:
        """With one queue, Erlang C's cover may hold too, and by luck cost less."""
        space = self.space
        counts = self._erlang_counts
        if space.available.groups or self.confirmer.excused or space.needs.unmet(counts):
            return None
        is_within = (space.cover.by_slot(counts) <= space.needs.most).all()
        return space.staffed(plan, counts) if is_within else None
