"""The search for the cheapest shifts that hold. docs/shifts.md describes it."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sbr_abm.optimizing.search import (
    CAUTION_TO_HOLD,
    CAUTION_TO_STEP,
    MOST_CONFIRMATIONS,
    Measured,
    Round,
    Search,
)
from sbr_abm.optimizing.space import Candidate
from sbr_abm.optimizing.steps import CAUTION, DAMPING, LARGEST_MISS
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.programme import Columns, Programme, summing
from sbr_abm.scheduling import rounding
from sbr_abm.scheduling.exact import cheapest_cover
from sbr_abm.scheduling.staffed import ShiftSpace, Staffed

WITH_FRACTIONS = (*[Round(0.03, 0.01, 3)] * 5, *[Round(0.04, 0.02, 2)] * 5)
"""While the plan is far out, whole people would only slow each step."""
WITH_PEOPLE = (Round(0.06, 0.06, 2), Round(0.06, 0.09, 1), *[Round(0.0, 0.1, 1)] * 4)
MANY_COUNTS = 2000
FEW_ROUNDS = 3
"""A round with so many counts takes long, and the last rounds save little."""
MENDING = Round(0.0, 0.1, 1)
MOST_MENDS = 6
"""Each solves a programme in whole people, so there are fewer than a plan has top-ups."""
MISS_PRICE = 30.0
"""In the dearest shifts, as the next two are. It outweighs any saving."""
BEYOND_PRICE = 3.0
"""Of a server cut beyond the step's reach."""
MOVE_PRICE = 1e-3
"""It only breaks ties."""
BEYOND_HARM = 2
"""A cut beyond the reach is taken as so many times as harmful, because the line was not measured there."""
UNEVEN = 0.35
"""Waits grow faster in a dip in staff than they fall in a peak. This share of the worst dip counts."""


class ShiftSearch(Search):
    space: ShiftSpace
    most_top_ups = MOST_MENDS

    @cached_property
    def _can_help(self) -> Floats:
        """By interval and target: whether any shift puts someone with a skill for it on duty."""
        cover = self.space.cover
        network = self.space.networks[0]
        reached = cover.means(np.sign(cover.prices)) > 0
        members = self.goals.weights(np.ones(len(network.classes))) > 0
        return np.asarray(reached @ (members @ network.skills).T, dtype=float)

    def _dips(self, programme: Programme, servers: Columns, start: Candidate) -> tuple[Columns, Floats]:
        """By interval and target, the most that a slot's miss is above the mean: as variables, and now."""
        cover = self.space.cover
        slopes = self.slopes.values[:, :, : self.space.pools].clip(max=0)
        dips = programme.variables(np.zeros(slopes.shape[:2]))
        now = np.zeros(slopes.shape[:2])
        if len(cover.intervals) > len(slopes):
            own = sparse.eye_array(len(slopes), format="csr")[cover.intervals]
            means = sparse.kron(own, sparse.eye_array(cover.pools)) @ cover.averaging
            by_slot = sparse.block_diag(list(map(sparse.coo_array, slopes[cover.intervals])), format="csr")
            above = by_slot @ (sparse.eye_array(servers.size) - means)
            own_dip = sparse.kron(own, sparse.eye_array(slopes.shape[1]))
            programme.require((above, servers), (-own_dip, dips), high=0)
            if isinstance(start, Staffed):
                found = above @ cover.by_slot(start.counts).ravel()
                np.maximum.at(now, cover.intervals, found.reshape(len(cover.intervals), -1))
        return dips, now

    def _programme(
        self, seen: Measured, reach: float, caution: float
    ) -> tuple[Programme, Columns, Columns, Columns]:
        """The cheapest shifts near a plan, if each miss changes in a straight line with the servers on duty.

        With the variables of the counts, and of the moves up and down by interval and coordinate.
        """
        space = self.space
        start = seen.candidate
        periods = self.confirmer.periods
        position = start.position
        pools = space.pools
        misses = self.misses(seen, caution)
        programme, counts, servers, _ = space.needs.programme()
        space.available.limit(programme, counts)
        limits = space.limits(start, reach)
        prices = np.full(position.shape, MOVE_PRICE)
        up = programme.variables(prices, np.clip(space.highest - position, 0, limits))
        down = programme.variables(prices, np.minimum(position, limits))
        # A shift is long, so some size may have to go beyond the reach. More than that is given no credit.
        beyond = programme.variables(np.outer(space.free.any(axis=1), np.full(pools, BEYOND_PRICE)))
        each = sparse.eye_array(beyond.size)
        moved = ((-each, up[:, :pools]), (each, down[:, :pools]), (each, beyond))
        programme.require((space.cover.averaging, servers), *moved, low=start.sizes)

        parts = self.goals.parts(seen.sums, periods) * self._can_help
        slopes, doubts = self.slopes.by_period(periods, parts)
        is_size = np.tile(np.arange(position.shape[1]) < pools, len(position))
        slopes.data[is_size[slopes.indices] & (slopes.data > 0)] = 0
        in_period = summing(periods[:, None] * parts.shape[1] + np.arange(parts.shape[1]), parts)
        dips, now = self._dips(programme, servers, start)
        wanted = np.where(misses > 0, misses.clip(max=LARGEST_MISS), DAMPING * misses).ravel()
        programme.prefer(
            (-slopes - CAUTION * doubts, up),
            (slopes - CAUTION * doubts, down),
            (BEYOND_HARM * slopes[:, is_size], beyond),
            (-UNEVEN * in_period, dips),
            at_least=wanted - UNEVEN * in_period @ now.ravel(),
            price=MISS_PRICE * np.repeat(np.bincount(periods), parts.shape[1]),
        )
        return programme, counts, up, down

    def _with_fractions(self, seen: Measured, reach: float) -> Candidate:
        """The sizes that fractions of people would give."""
        programme, counts, up, down = self._programme(seen, reach, CAUTION_TO_STEP)
        values = rounding.relaxed(programme)
        sizes = self.space.cover.means(values[counts]).round()
        return replace(seen.candidate.moved(values[up] - values[down]), sizes=sizes).rounded()

    def _with_people(
        self, seen: Measured, reach: float, caution: float = CAUTION_TO_STEP, kept: Collection[int] = ()
    ) -> Staffed:
        """The days that are `kept` stay as they are."""
        cover = self.space.cover
        start = seen.candidate
        programme, counts, up, down = self._programme(seen, reach, caution)
        is_kept = np.isin(cover.days, list(kept))
        if isinstance(start, Staffed) and is_kept.any():
            untouched = ~cover.means(cover.prices * ~is_kept).any(axis=1)
            programme.most[np.concatenate([up[untouched], down[untouched]])] = 0
            values = rounding.relaxed(programme, counts[is_kept], start.counts[is_kept])
        else:
            values = rounding.relaxed(programme)
        days = [counts[cover.days == day] for day in np.unique(cover.days[~is_kept])]
        values = rounding.rounded(programme, values, days, counts, rounding.nearby)
        return self.space.staffed(start.moved(values[up] - values[down]).rounded(), values[counts])

    def _missing(self, seen: Measured, caution: float) -> np.ndarray:
        """Whether each period misses a target that the shifts can do something about."""
        misses = self.misses(seen, caution)
        helped = np.zeros_like(misses)
        np.maximum.at(helped, self.confirmer.periods, self._can_help)
        return np.asarray((misses * helped > 0).any(axis=1))

    def _holds(self, seen: Measured) -> bool:
        return not self._missing(seen, CAUTION_TO_HOLD).any()

    def _top_up(self, seen: Measured, caution: float, to_hold: float = CAUTION_TO_HOLD) -> Staffed:
        """Only the days that staff an interval with a miss are changed."""
        cover = self.space.cover
        by_interval = self._missing(seen, to_hold)[self.confirmer.periods]
        slots = np.repeat(by_interval[cover.intervals], cover.pools)
        changed = (
            cover.days[cover.on_duty.T @ slots > 0] if isinstance(seen.candidate, Staffed) else cover.days
        )
        kept = np.setdiff1d(cover.days, changed).tolist()
        return self._with_people(seen, MENDING.reach, caution, kept)

    def improve(self, start: Candidate, starts: int) -> None:
        seen = self._measure(start, WITH_FRACTIONS[0].measuring)
        with_people = WITH_PEOPLE[:FEW_ROUNDS] if len(self.space.cover.prices) > MANY_COUNTS else WITH_PEOPLE
        seen = self._rounds(seen, WITH_FRACTIONS, self._with_fractions)
        seen = self._rounds(seen, with_people, self._with_people)
        self._until_it_holds(seen, MENDING.measuring)

    def chosen(self, start: Candidate) -> Staffed:
        """The cheapest schedule that held, or else the latest, or else one that covers the start."""
        space = self.space
        if not self.measured:
            return space.staffed(start, cheapest_cover(space.cover, start.sizes, space.needs.most))
        holding = filter(self._holds, (each for each in self.measured if isinstance(each.candidate, Staffed)))
        seen = min(holding, key=lambda each: space.cost(each.candidate), default=self.measured[-1])
        return (
            seen.candidate
            if isinstance(seen.candidate, Staffed)
            else self._top_up(seen, CAUTION_TO_STEP, to_hold=0.0)
        )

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
