"""The search for the cheapest plan that holds. docs/optimize.md describes it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtri

from analysis.figures.tallies import Tallies
from sbr_abm.optimizing.budget import SpentError
from sbr_abm.optimizing.confirming import STRICTNESS, Confirmer, Trial
from sbr_abm.optimizing.evaluator import Evaluator
from sbr_abm.optimizing.goals import Goals, Periods, pooled
from sbr_abm.optimizing.slopes import Slopes
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.optimizing.steps import Stepper
from sbr_abm.planning.erlang_formulas import Floats


class Round(NamedTuple):
    probing: float
    measuring: float
    """These two are shares of the search's customers."""
    reach: float
    """In usual steps."""


ROUNDS = (
    *[Round(0.025, 0.01, 3)] * 5,
    *[Round(0.04, 0.015, 2)] * 4,
    *[Round(0.06, 0.04, 1)] * 3,
    *[Round(0.0, 0.09, 0.5)] * 3,
)
"""Coarse first, while slopes are steep enough to show through the noise. The last only place the plan."""
PAIRS_IN_A_SAMPLE = 3
"""They share the work of drawing its customers."""
FEWEST_SAMPLES = 4
"""However small the budget: enough to measure a plan's spread."""
FEWEST_PROBES = 2
"""Likewise, enough samples to correct a slope."""
MOST_TOP_UPS = 12
MOST_CONFIRMATIONS = 5
"""Each should nearly mend the miss, so a plan that needs more is probably held back by a limit."""
MUCH = 0.005
"""A plan that saves this share of the cost is worth further effort."""
FAR = 0.4
"""Unless it misses by more than this."""
MOST_STARTS = 3
"""That effort is so many searches in all."""
LONG_SHOTS = 2
"""And so many further confirmations."""
FEWEST_TO_SWAP = 3
"""With fewer pools to size, every swap is one step away, and a new start would find nothing more."""
CAUTION_TO_STEP = 1.0
"""A step aims to hold even if chance does its usual worst."""
CAUTION_A_FAILURE = 0.5
"""It grows by this with each failed confirmation."""
CAUTION_TO_DISMISS = -1.5
"""A long shot is dropped only if it misses even with luck on its side."""
CAUTION_TO_HOLD = 0.4
"""Less than a step aims for, so that chance seldom rejects the plan that it reaches."""
LARGEST_MARGIN = 0.7
"""A target with few customers is so noisy that it would otherwise call for any number of servers."""
REACH_IN_ERRORS = 2
"""A 95% interval reaches about so many standard errors each way."""
NO_CALLS = -10.0
"""The miss of a target with no calls: so far inside that no step can bring it out."""
USUAL_REACH = 1


class Measured(NamedTuple):
    candidate: Candidate
    sums: Floats
    """By sample, what went wrong or out of how much, interval and target."""
    customers: float
    """In each sample."""


@dataclass
class Search:
    space: Space
    evaluator: Evaluator
    confirmer: Confirmer
    goals: Goals
    customers: float
    """For all of its rounds."""
    most_top_ups: ClassVar[int] = MOST_TOP_UPS

    def __post_init__(self) -> None:
        self.slopes = Slopes(self.space, self.goals, np.random.default_rng(self.evaluator.job.seed))
        self.stepper = Stepper(self.space, self.slopes)
        self.measured: list[Measured] = []
        self._unsettled = np.zeros(len(self.goals.targets))

    def _samples(self, share: float) -> int:
        return max(FEWEST_SAMPLES, round(share * self.customers / self.evaluator.price))

    def _sums(self, tallies: Tallies) -> Floats:
        return self.goals.sums(tallies, len(self.space.networks))

    def _measure(self, candidate: Candidate, share: float) -> Measured:
        """What is known of the same plan is added to."""
        sums = self._sums(self.evaluator.repeat(self.space.laid_out(candidate), self._samples(share)))
        sums = np.concatenate([*(each.sums for each in self.measured if each.candidate == candidate), sums])
        self.measured = [each for each in self.measured if each.candidate != candidate]
        self.measured.append(Measured(candidate, sums, self.evaluator.customers))
        return self.measured[-1]

    def misses(self, seen: Measured, caution: float, periods: Periods | None = None) -> Floats:
        """By period, with the room that a confirmation needs and `caution` times what chance may add."""
        sums = pooled(seen.sums, self.confirmer.periods if periods is None else periods)
        has_calls = sums[:, 1].any(axis=0)
        confirming = self.confirmer.customers / seen.customers
        # With many targets, some will be far out by chance: about as far as the largest of so many normals.
        largest = float(ndtri(1 - 1 / (2 * (has_calls.sum() + 1))))
        last_samples = self._samples(ROUNDS[-1].measuring) * self.evaluator.customers / seen.customers
        measuring = max(len(sums), last_samples)
        to_confirm = REACH_IN_ERRORS * STRICTNESS / math.sqrt(confirming)
        by_chance = caution * largest * math.sqrt(1 / confirming + 1 / measuring)
        margin = np.minimum((to_confirm + by_chance) * self.goals.spreads(sums), LARGEST_MARGIN)
        return np.where(has_calls, self.goals.misses(sums) + margin + self._unsettled, NO_CALLS)

    def _holds(self, seen: Measured) -> bool:
        return bool(self.misses(seen, CAUTION_TO_HOLD).max() <= 0)

    def _top_up(self, seen: Measured, caution: float) -> Candidate:
        periods = self.confirmer.periods
        parts = self.goals.parts(seen.sums, periods)
        return self.stepper.topped_up(seen.candidate, self.misses(seen, caution), periods, parts)

    def _until_it_holds(self, seen: Measured, share: float) -> Measured:
        for _ in range(self.most_top_ups):
            if self._holds(seen):
                break
            larger = self._top_up(seen, CAUTION_TO_STEP)
            if larger == seen.candidate:
                break
            seen = self._measure(larger, share)
        return seen

    def _probe(self, candidate: Candidate, share: float, reach: float) -> None:
        plans = 2 * PAIRS_IN_A_SAMPLE
        samples = max(FEWEST_PROBES, round(share * self.customers / self.evaluator.price / plans))
        pairs = self.slopes.probes(candidate, samples * PAIRS_IN_A_SAMPLE, reach)
        layouts = [self.space.laid_out(each) for pair in pairs for each in pair]
        groups = [layouts[k : k + plans] for k in range(0, len(layouts), plans)]
        sums = self._sums(self.evaluator.run(groups))
        self.slopes.learn(pairs, self.goals.changes(sums[::2], sums[1::2]))

    def _step(
        self, seen: Measured, reach: float, caution: float = CAUTION_TO_STEP, to_beat: float = math.inf
    ) -> Candidate:
        """A steady centre's next plan costs less than `to_beat`, even if it must then miss."""
        start = seen.candidate
        stepper = self.stepper
        if len(self.space.networks) == 1:
            return stepper.in_turn(start, self.misses(seen, caution), reach, to_beat=to_beat)
        periods = self.confirmer.periods
        intervals = np.arange(len(self.space.networks))
        # A plan for whole days starts from one that suits each interval.
        if periods[-1] < intervals[-1] and reach < ROUNDS[0].reach:
            parts = self.goals.parts(seen.sums, periods)
            return stepper.together(start, self.misses(seen, caution), periods, parts, reach)
        shared = start.settings
        own = self.misses(seen, caution, intervals)
        if len(shared):
            whole = np.zeros_like(intervals)
            parts = self.goals.parts(seen.sums, whole)
            overall = (parts * own).sum(axis=0, keepdims=True)
            shared = stepper.together(start, overall, whole, parts, reach).settings - shared
        return stepper.in_turn(start, own, reach, shared)

    def _rounds(
        self, seen: Measured, rounds: Sequence[Round], step: Callable[[Measured, float], Candidate]
    ) -> Measured:
        for probing, measuring, reach in rounds:
            if probing:
                self._probe(seen.candidate, probing, reach)
            self.slopes.fit(seen.candidate)
            seen = self._measure(step(seen, reach), measuring)
        return seen

    def _cheaper_step(self, seen: Measured, reach: float) -> Candidate:
        misses, cost, _ = self.standing(self.best())
        # In a small centre a whole server is too long a step to be taken unforced.
        is_forced = not misses and self.space.networks[0].costs.min() >= MUCH * cost
        return self._step(seen, reach, to_beat=cost if is_forced else math.inf)

    def improve(self, start: Candidate, starts: int) -> None:
        """Add servers until the plan holds, then trade them for cheaper ones and better routing.

        In a small centre, the best plan may lie beyond a swap that makes matters worse, so it starts again.
        """
        self._unsettled = self.confirmer.unsettled(self.space.laid_out(start))
        self.slopes.fit(start)
        first = self._until_it_holds(self._measure(start, ROUNDS[0].measuring), ROUNDS[0].measuring)
        self._unsettled = self.confirmer.unsettled(self.space.laid_out(first.candidate))
        for _ in range(starts if self.space.free.any() else 0):
            last = self._rounds(first, ROUNDS, self._cheaper_step)
            if self.standing(self.best())[0] or len(self.space.networks) > 1 or not self._saves_much(last):
                self._until_it_holds(last, ROUNDS[-1].measuring)
                break
            if (
                self.space.free[:, : self.space.pools].sum() < FEWEST_TO_SWAP
                or self.misses(last, 0).max() > FAR
            ):
                break
        # Of many plans with few samples, one may have looked good by luck.
        for _ in range(MOST_TOP_UPS):
            if len(self.best().sums) >= self._samples(ROUNDS[-1].measuring):
                break
            self._measure(self.best().candidate, ROUNDS[-1].measuring)

    def _saves_much(self, seen: Measured) -> bool:
        return self.space.cost(seen.candidate) <= self.space.cost(self.best().candidate) * (1 - MUCH)

    def standing(self, seen: Measured) -> tuple[bool, float, float]:
        """Lowest for the cheapest plan that holds, or else the nearest. Fewer samples must show more room."""
        enough = self._samples(ROUNDS[-1].measuring)
        caution = CAUTION_TO_HOLD if len(seen.sums) >= enough else math.sqrt(enough / len(seen.sums))
        worst = float(self.misses(seen, caution).max())
        return worst > 0, worst if worst > 0 else self.space.cost(seen.candidate), worst

    def best(self) -> Measured:
        return min(self.measured, key=self.standing)

    def chosen(self, start: Candidate) -> Candidate:
        """The plan to confirm. `start` is for a budget that allowed none to be measured."""
        return self.best().candidate if self.measured else start

    def _put_to_confirmation(self, candidate: Candidate) -> tuple[Trial, Measured]:
        trial = self.confirmer.confirm(self.space.laid_out(candidate))
        seen = Measured(candidate, self._sums(trial.tallies), self.confirmer.evaluator.customers)
        return trial, seen

    def long_shot(self) -> tuple[Candidate, Trial] | None:
        """A plan that is much cheaper than the best, too close to call, and then confirmed."""
        enough = self._samples(ROUNDS[-1].measuring)
        cost = self.space.cost(self.best().candidate)
        cheaper = [each for each in self.measured if len(each.sums) >= enough and self._saves_much(each)]
        if not cheaper or len(self.space.networks) > 1:
            return None
        seen = min(cheaper, key=lambda each: self.misses(each, 0).max())
        candidate = seen.candidate
        for _ in range(LONG_SHOTS):
            if self.misses(seen, CAUTION_TO_DISMISS).max() > 0:
                break
            trial, seen = self._put_to_confirmation(candidate)
            if trial.passed:
                return candidate, trial
            if (candidate := self._step(seen, ROUNDS[-1].reach, to_beat=cost)) == seen.candidate:
                break
        return None

    def _after_failing(self, seen: Measured, attempt: int, caution: float) -> Candidate | None:
        """The next plan to confirm, if there is one worth trying."""
        if attempt >= MOST_CONFIRMATIONS or not self.measured:
            return None
        # Routing alone may mend a narrow miss. After that, only more servers are trusted to.
        mended = self._step(seen, ROUNDS[-1].reach, caution) if attempt == 1 else self._top_up(seen, caution)
        if mended == seen.candidate:
            mended = self._step(seen, USUAL_REACH, caution)
        if mended == seen.candidate and self.misses(seen, caution).max() > 0:
            return None
        return mended

    def confirm(self, plan: Candidate) -> tuple[Candidate, Trial]:
        """A plan that fails shows where it falls short, and the next attempt mends that more cautiously."""
        trial, seen = self._put_to_confirmation(plan)
        for attempt in count(1):
            if trial.passed or trial.cut_short:
                break
            caution = CAUTION_TO_STEP + CAUTION_A_FAILURE * (attempt - 1)
            mended = self._after_failing(seen, attempt, caution)
            if mended is None:
                break
            try:
                trial, seen = self._put_to_confirmation(mended)
            except SpentError:
                return seen.candidate, replace(trial, cut_short=True)
        return seen.candidate, trial
