"""The search for the cheapest shifts that hold. docs/shifts.md describes it."""

from dataclasses import dataclass

import numpy as np

from sbr_abm.optimizing.search import CAUTION_TO_HOLD, MOST_CONFIRMATIONS, Measured, Round, Search
from sbr_abm.optimizing.space import Candidate
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.scheduling.exact import cheapest_cover
from sbr_abm.scheduling.staffed import ShiftSpace, Staffed
from sbr_abm.scheduling.steps import ShiftStepper

WITH_FRACTIONS = (*[Round(0.03, 0.01, 3)] * 5, *[Round(0.04, 0.02, 2)] * 5)
"""While the plan is far out, whole people would only slow each step."""
WITH_PEOPLE = (Round(0.06, 0.06, 2), Round(0.06, 0.09, 1), *[Round(0.0, 0.1, 1)] * 4)
MANY_COUNTS, FEW_ROUNDS = 2000, 3
"""A round with so many counts takes long, and the last rounds save little."""
MENDING = Round(0.0, 0.1, 1)


@dataclass
class ShiftSearch(Search):
    space: ShiftSpace
    most_top_ups = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        self.shift_stepper = ShiftStepper(self.space, self.slopes)

    def _linear(self, seen: Measured, caution: float = 1.0) -> tuple[Candidate, Floats, Floats]:
        return seen.candidate, self.misses(seen, caution), self.goals.parts(seen.sums, self.confirmer.periods)

    def _missing(self, seen: Measured, caution: float) -> np.ndarray:
        """Whether each period misses a target that the shifts can do something about."""
        periods, helped = self.confirmer.periods, np.zeros_like(misses := self.misses(seen, caution))
        np.maximum.at(helped, periods, self.shift_stepper.can_help)
        return np.asarray((misses * helped > 0).any(axis=1))

    def _holds(self, seen: Measured) -> bool:
        return not self._missing(seen, CAUTION_TO_HOLD).any()

    def _top_up(self, seen: Measured, caution: float, to_hold: float = CAUTION_TO_HOLD) -> Staffed:
        """Only the days that staff an interval with a miss are changed."""
        cover = self.space.cover
        slots = np.repeat(self._missing(seen, to_hold)[self.confirmer.periods][cover.intervals], cover.pools)
        changed = (
            cover.days[cover.on_duty.T @ slots > 0] if isinstance(seen.candidate, Staffed) else cover.days
        )
        kept = np.setdiff1d(cover.days, changed).tolist()
        return self.shift_stepper.whole(*self._linear(seen, caution), MENDING.reach, kept)

    def improve(self, start: Candidate, starts: int) -> None:
        seen, stepper = self._measure(start, WITH_FRACTIONS[0].measuring), self.shift_stepper
        with_people = WITH_PEOPLE[:FEW_ROUNDS] if len(self.space.cover.prices) > MANY_COUNTS else WITH_PEOPLE
        seen = self._rounds(seen, WITH_FRACTIONS, lambda at, reach: stepper.relaxed(*self._linear(at), reach))
        seen = self._rounds(seen, with_people, lambda at, reach: stepper.whole(*self._linear(at), reach))
        self._until_it_holds(seen, MENDING.measuring)

    def chosen(self, start: Candidate) -> Staffed:
        """The cheapest schedule that held, or else the latest, or else one that covers the start."""
        if not self.measured:
            return self.space.staffed(
                start, cheapest_cover(self.space.cover, start.sizes, self.space.needs.most)
            )
        holding = [
            each for each in self.measured if isinstance(each.candidate, Staffed) and self._holds(each)
        ]
        seen = min(holding, key=lambda each: self.space.cost(each.candidate), default=self.measured[-1])
        return seen.candidate if isinstance(seen.candidate, Staffed) else self._top_up(seen, 1.0, 0.0)

    def long_shot(self) -> None:
        """There is none, because the cheaper plans that were measured have fractions of people."""

    def _after_failing(self, seen: Measured, attempt: int, caution: float) -> Staffed | None:
        """Periods that cannot be mended are excused, so that the rest is still confirmed."""
        if attempt > MOST_CONFIRMATIONS:
            return None
        mended = self._top_up(seen, caution)
        if mended == seen.candidate or attempt == MOST_CONFIRMATIONS:
            short = set(np.flatnonzero((self.misses(seen, 0.0) > 0).any(axis=1)).tolist())
            if short <= self.confirmer.excused:
                return None
            self.confirmer.excused |= short
        return mended
