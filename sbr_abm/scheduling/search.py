"""The search for the cheapest shifts that hold. docs/shifts.md describes it."""

from dataclasses import dataclass, replace

import numpy as np

from sbr_abm.optimizing.budget import SpentError
from sbr_abm.optimizing.confirming import Trial
from sbr_abm.optimizing.search import CAUTION_TO_HOLD, MOST_CONFIRMATIONS, Measured, Round, Search
from sbr_abm.optimizing.space import Candidate
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.scheduling.available import Available
from sbr_abm.scheduling.needs import Needs
from sbr_abm.scheduling.staffed import ShiftSpace, Staffed
from sbr_abm.scheduling.steps import ShiftStepper

WITH_FRACTIONS = (*[Round(0.03, 0.01, 3)] * 5, *[Round(0.04, 0.02, 2)] * 5)
"""While the plan is far out, whole people would only slow each step."""
WITH_PEOPLE = (Round(0.06, 0.06, 2), Round(0.06, 0.09, 1), *[Round(0.0, 0.1, 1)] * 4)
MANY_COUNTS, FEW_ROUNDS = 2000, 3
"""A round with so many counts takes long, and the last rounds save little."""
MENDING, MOST_MENDS = Round(0.0, 0.1, 1), 6


@dataclass
class ShiftSearch(Search):
    space: ShiftSpace
    needs: Needs
    available: Available

    def __post_init__(self) -> None:
        super().__post_init__()
        self.shift_stepper = ShiftStepper(self.space, self.slopes, self.needs, self.available)

    def _linear(self, seen: Measured, caution: float) -> tuple[Candidate, Floats, Floats]:
        return seen.candidate, self.misses(seen, caution), self.goals.parts(seen.sums, self.confirmer.periods)

    def _missing(self, seen: Measured, caution: float) -> np.ndarray:
        """Whether each period misses a target that the shifts can do something about."""
        periods, helped = self.confirmer.periods, np.zeros_like(misses := self.misses(seen, caution))
        np.maximum.at(helped, periods, self.shift_stepper.can_help)
        return np.asarray((misses * helped > 0).any(axis=1))

    def mended(self, seen: Measured, caution: float, to_hold: float) -> Staffed:
        """Only the days that staff an interval with a miss are changed."""
        cover = self.space.cover
        slots = np.repeat(self._missing(seen, to_hold)[self.confirmer.periods][cover.intervals], cover.pools)
        changed = (
            cover.days[cover.on_duty.T @ slots > 0] if isinstance(seen.candidate, Staffed) else cover.days
        )
        kept = np.setdiff1d(cover.days, changed).tolist()
        return self.shift_stepper.whole(*self._linear(seen, caution), MENDING.reach, kept)

    def improve(self, start: Candidate, starts: int = 1) -> None:
        seen = self._measure(start, WITH_FRACTIONS[0].measuring)
        is_large = len(self.space.cover.prices) > MANY_COUNTS
        for rounds, step in (
            (WITH_FRACTIONS, self.shift_stepper.relaxed),
            (WITH_PEOPLE[: FEW_ROUNDS if is_large else None], self.shift_stepper.whole),
        ):
            for probing, measuring, reach in rounds:
                if probing:
                    self._probe(seen.candidate, probing, reach)
                self.slopes.fit(seen.candidate)
                seen = self._measure(step(*self._linear(seen, 1.0), reach), measuring)
        for _ in range(MOST_MENDS):
            if not self._missing(seen, CAUTION_TO_HOLD).any():
                break
            if (mended := self.mended(seen, 1.0, CAUTION_TO_HOLD)) == seen.candidate:
                break
            seen = self._measure(mended, MENDING.measuring)

    def best_so_far(self) -> Staffed:
        """The cheapest schedule that held, or else the latest."""
        staffed = [each for each in self.measured if isinstance(each.candidate, Staffed)]
        holding = [each for each in staffed if not self._missing(each, CAUTION_TO_HOLD).any()]
        seen = min(holding, key=lambda each: self.space.cost(each.candidate), default=self.measured[-1])
        return seen.candidate if isinstance(seen.candidate, Staffed) else self.mended(seen, 1.0, 0.0)

    def confirm_shifts(self, plan: Staffed) -> tuple[Staffed, Trial]:
        """A schedule that fails is mended. Where it cannot be, the rest of it is still confirmed."""
        trial, seen = self._put_to_confirmation(plan)
        for attempt in range(1, MOST_CONFIRMATIONS + 1):
            if trial.passed or trial.cut_short:
                break
            mended = self.mended(seen, (1 + attempt) / 2, CAUTION_TO_HOLD)
            short = np.flatnonzero((self.misses(seen, 0.0) > 0).any(axis=1))
            if mended == plan or attempt == MOST_CONFIRMATIONS:
                if (excused := frozenset(short.tolist()) | self.confirmer.excused) == self.confirmer.excused:
                    break
                self.confirmer = replace(self.confirmer, excused=excused)
            try:
                trial, seen = self._put_to_confirmation(mended)
            except SpentError:
                return plan, replace(trial, cut_short=True)
            plan = mended
        return plan, trial
