"""One scenario's cheapest confirmed shifts: what is simulated, and how much of it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from analysis.figures.results import TargetResult
from sbr_abm.optimizing import starts
from sbr_abm.optimizing.budget import Budget, SpentError
from sbr_abm.optimizing.confirming import Trial
from sbr_abm.optimizing.solving import Outcome, Solver
from sbr_abm.running.workers import Workers
from sbr_abm.scheduling.available import Available
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.exact import cheapest_cover, erlang_cover
from sbr_abm.scheduling.needs import Needs
from sbr_abm.scheduling.people import Limits
from sbr_abm.scheduling.search import ShiftSearch
from sbr_abm.scheduling.staffed import ShiftSpace, Staffed


class ShiftSolver(Solver):
    space: ShiftSpace

    def __init__(self, cover: Cover, people: Sequence[Limits], by_interval: bool, seed: int) -> None:
        super().__init__(cover.timetable.scenario, by_interval, seed, ())
        plain = self.space
        self.space = ShiftSpace(plain.networks, plain.hours, plain.judged, plain.base, cover=cover)
        self.needs, self.available = (
            Needs(cover, plain.networks, self.goals, self.periods),
            Available(cover, people),
        )
        self.erlang, self._erlang_counts = erlang_cover(cover)

    def _erlangs_if_cheaper(self, plan: Staffed, trial: Trial) -> tuple[Staffed, Trial]:
        """With one queue, Erlang C's cover may hold too, and by luck cost less."""
        cover, counts = self.space.cover, self._erlang_counts
        is_allowed = (
            not (self.available.groups or self.needs.unmet(counts))
            and (cover.by_slot(counts) <= self.needs.most).all()
        )
        if (
            is_allowed
            and not self.confirmer.excused
            and (self.erlang.cost < self.space.cost(plan) or not trial.passed)
        ):
            other = replace(plan, sizes=cover.means(counts), counts=counts)
            with suppress(SpentError):
                if (found := self.confirmer.confirm(self.space.laid_out(other))).passed:
                    return other, found
        return plan, trial

    def _covering_the_start(self) -> Staffed:
        cover, start = self.space.cover, self.start
        counts = cheapest_cover(cover, start.sizes, self.needs.most)
        return Staffed(cover.means(counts), start.queue_ratios, start.idle_ratios, start.settings, counts)

    def solve(self, workers: Workers, budget: Budget) -> tuple[Outcome, list[TargetResult]]:
        scale = self.prepare(workers, budget)
        delivered = self.confirmer.quick_check(self.job.layout) if self.formula else []
        quick, cut_short = self.quick_evaluator(workers, budget, scale), False
        search = ShiftSearch(
            self.space, quick, self.confirmer, self.goals, scale * self.searching, self.needs, self.available
        )
        try:
            with self.keeping_for_confirmation(budget):
                search.improve(starts.loosened(self.space, self.start))
        except SpentError:
            cut_short = True
        plan = search.best_so_far() if search.measured else self._covering_the_start()
        try:
            plan, trial = search.confirm_shifts(plan)
        except SpentError:
            trial = self.confirmer.last_look(self.space.laid_out(plan))
        self.confirmer = search.confirmer
        plan, trial = self._erlangs_if_cheaper(plan, trial)
        return Outcome(self.space, plan, trial, cut_short or trial.cut_short), delivered
