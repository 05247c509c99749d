"""The best step from a plan, if each miss changes in a straight line."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from sbr_abm.optimizing.goals import Periods
from sbr_abm.optimizing.slopes import Slopes
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.programme import Columns, Programme
from sbr_abm.planning.solver import Effort, Unsolved
from sbr_abm.planning.tolerances import EPSILON

CAUTION = 0.3
"""Each slope is taken as so many of its standard errors worse than it seems, so that noise moves nothing."""
MISS_PRICE = 2.0
WORST_PRICE = 10.0
SPARE_PRICE = 0.05
"""In servers, times the root of their number. A miss outweighs any saving; room to spare only breaks ties."""
MOST_SPARE = 0.3
"""Room beyond this earns nothing."""
MOVE_PRICE = 1e-4
"""Of two steps that are as good, the shorter is taken."""
LEAST_SAVING = 1e-3
"""In servers: above the solver's tolerance, so that a plan that must be cheaper is."""
TIDINESS = 0.02
"""In servers: the price of each step by which a routing setting is above 0."""
LARGEST_MISS = 1.5
"""A straight line says nothing of misses beyond this, so they are mended a part at a time."""
LONG_REACH = 2
DAMPING = 0.7
"""A longer step, or one for a day, answers only this share of each miss. A whole one would overshoot."""
EFFORT = Effort(nodes=30, gap=0.01)
"""The slopes are rough, so the very best step is not worth proving."""
MOST_WHOLE = 100
"""With more whole-number moves than this, only those that the relaxed programme makes are searched."""
MOST_TRIES = 6
"""Each rules out some unstable sizes. After so many, the plan stays where it is."""
STEPS_AT_ONCE = 3
"""Times the root of the number of coordinates, since their errors add up as that root does."""
LEAST_TOP_UP = 2
"""A pool may gain so many servers and the root of all the staff. The slopes say little of more."""


class Tangent(NamedTuple):
    """Misses, with their slopes and the doubts of those by interval, miss and coordinate."""

    intervals: list[int]
    misses: Floats
    slopes: Floats
    doubts: Floats
    moves_settings: bool = True


def _proposed(programme: Programme, whole: Columns | None = None) -> Floats:
    with suppress(Unsolved):  # A step is only a proposal, so the search can do without this one.
        if found := programme.solved(EFFORT, whole):
            return found.values.round(6)
    return np.zeros(len(programme.prices))


class Stepper:
    def __init__(self, space: Space, slopes: Slopes) -> None:
        self.space = space
        self.slopes = slopes
        self.width = space.free.shape[1]
        self.shared = np.arange(self.width) >= self.width - len(space.settings)
        self.floors: dict[int, list[tuple[Floats, float]]] = {k: [] for k in space.judged}
        """Further constraints, each of which rules out sizes that were found to be unstable."""

    def _joined(self, values: Floats, intervals: list[int]) -> Floats:
        """From values by interval and coordinate: those of each interval's own, and then the shared ones."""
        return np.append(values[np.ix_(intervals, ~self.shared)], values[intervals[0], self.shared])

    def _limits(self, k: int, start: Candidate, to_beat: float) -> tuple[Floats, Floats]:
        """Weights on an interval's own moves, and the most that each sum may be."""
        space = self.space
        costs = self.space.prices[k, : self.space.pools]
        rows = [*space.constraints(k), *self.floors[k]]
        if to_beat < np.inf:
            rows.append((costs / costs.min(), to_beat / costs.min() - LEAST_SAVING))
        weights = np.array([np.pad(row, (0, self.width - space.pools)) for row, _ in rows])
        weights = weights.reshape(-1, self.width)
        return weights[:, ~self.shared], np.array([most for _, most in rows]) - weights @ start.position[k]

    def _best(self, start: Candidate, tangent: Tangent, reach: float, to_beat: float) -> Floats:
        """The moves of the tangent's intervals, laid out as by `_joined`."""
        intervals = tangent.intervals
        space = self.space
        position = start.position
        steps = np.maximum(self.space.steps(start), 1)
        servers = space.prices[:, : space.pools].min(axis=1)
        limits = space.limits(start, reach)
        if not tangent.moves_settings:
            limits[:, self.shared] = 0
        scale = sum(float(servers[k] * np.sqrt(max(start.sizes[k].sum(), 1))) for k in intervals)
        joined = partial(self._joined, intervals=intervals)
        prices = joined(space.prices + TIDINESS * servers[:, None] * self.shared / steps) / scale
        programme = Programme()
        count = len(tangent.misses)
        up = programme.variables(prices + MOVE_PRICE, joined(np.clip(space.highest - position, 0, limits)))
        down = programme.variables(MOVE_PRICE - prices, joined(np.clip(position - space.lowest, 0, limits)))
        left = programme.variables(np.full(count, MISS_PRICE))
        spare = programme.variables([-SPARE_PRICE], MOST_SPARE)
        worst = programme.variables([WORST_PRICE])

        own = ~self.shared
        shared = self.shared
        each = sparse.eye_array(count)
        ones = np.ones((count, 1))
        slopes = np.hstack([*tangent.slopes[:, :, own], tangent.slopes[:, :, shared].sum(axis=0)])
        shared_doubts = np.sqrt((tangent.doubts[:, :, shared] ** 2).sum(axis=0))
        doubts = np.hstack([*tangent.doubts[:, :, own], shared_doubts])
        damping = DAMPING if reach > LONG_REACH or len(space.networks) > 1 else 1
        moved = ((slopes + CAUTION * doubts, up), (CAUTION * doubts - slopes, down))
        programme.require(
            *moved, (-each, left), (ones, spare), high=-tangent.misses.clip(max=LARGEST_MISS) * damping
        )
        programme.require((each, left), (-ones, worst), high=0)
        blocks, room = zip(*(self._limits(k, start, to_beat) for k in intervals), strict=True)
        weights = block_diag(*blocks)
        lengths = joined(space.is_whole / steps)[None]
        programme.require((weights, up), (-weights, down), high=np.concatenate(room))
        programme.require((lengths, up), (lengths, down), high=self._most_steps(reach, len(intervals)))

        whole = np.append(up[lengths[0] > 0], down[lengths[0] > 0])
        if np.count_nonzero(programme.most[whole]) > MOST_WHOLE:
            programme.most[whole] = np.ceil(_proposed(programme)[whole])
        taken = _proposed(programme, whole)
        return np.asarray(taken[up] - taken[down])

    def _added(
        self, moves: Floats, start: Candidate, tangent: Tangent, reach: float, to_beat: float
    ) -> Floats:
        """The moves so far, with the best for these intervals that leave them stable, if any are found."""
        for _ in range(MOST_TRIES):
            step = self._best(start, tangent, reach, to_beat)
            trial = moves.copy()
            own, shared = np.split(step, [len(step) - self.shared.sum()])
            trial[np.ix_(tangent.intervals, ~self.shared)] += own.reshape(len(tangent.intervals), -1)
            trial[:, self.shared] += shared
            plan = start.moved(trial)
            # All are asked, because each that is unstable gains a floor for the next try.
            unstable = [k for k in tangent.intervals if not self._is_stable(k, plan)]
            if not unstable:
                return trial
        return moves

    def _most_steps(self, reach: float, intervals: int) -> float:
        """The errors of many steps add up, so a large centre moves only some of its coordinates."""
        whole = float((self.space.free * self.space.is_whole).sum())
        coordinates = whole * intervals / len(self.space.judged)
        return STEPS_AT_ONCE * max(reach, 1) * float(np.sqrt(coordinates))

    def _is_stable(self, k: int, plan: Candidate) -> bool:
        if pools := self.space.lacking(k, plan):
            group = np.isin(np.arange(self.space.pools), pools).astype(float)
            self.floors[k].append((-group, -float(group @ plan.sizes[k]) - 1))
        return not pools

    def in_turn(
        self,
        start: Candidate,
        misses: Floats,
        reach: float,
        shared: Floats | None = None,
        to_beat: float = np.inf,
    ) -> Candidate:
        """Each interval for its own misses. A day's settings take the step `shared`."""
        moves = np.zeros(self.space.free.shape)
        moves[:, self.shared] = 0.0 if shared is None else shared
        for k in self.space.judged:
            expected = misses[k] + self.slopes.values[k] @ self.slopes.spread_out(moves)[k]
            slopes, doubts = (each[[k], :, : self.width] for each in (self.slopes.values, self.slopes.doubts))
            tangent = Tangent([k], expected, slopes, doubts, moves_settings=shared is None)
            moves = self._added(moves, start, tangent, reach, to_beat)
        return self._taken(start, moves)

    def together(
        self, start: Candidate, misses: Floats, periods: Periods, weights: Floats, reach: float
    ) -> Candidate:
        """All intervals at once, for their periods' misses. `weights` is each interval's part in those."""
        judged = list(self.space.judged)
        moves = np.zeros(self.space.free.shape)
        slopes, doubts = (
            each.toarray().reshape(misses.size, -1, self.width).swapaxes(0, 1)[judged]
            for each in self.slopes.by_period(periods, weights)
        )
        tangent = Tangent(judged, misses.ravel(), slopes, doubts)
        return self._taken(start, self._added(moves, start, tangent, reach, np.inf))

    def _taken(self, start: Candidate, moves: Floats) -> Candidate:
        return start.moved(moves).rounded() if moves.any() else start

    def topped_up(self, start: Candidate, misses: Floats, periods: Periods, weights: Floats) -> Candidate:
        """Add servers one by one, each where it mends most for its cost, until no miss is expected."""
        space = self.space
        sizes = start.sizes.copy()
        misses = misses.clip(max=LARGEST_MISS)
        gains = -self.slopes.values[:, :, : space.pools] * weights[:, :, None]
        is_open = space.free[:, : space.pools] > 0
        while misses.max() > 0:
            own = misses[periods, :, None]
            mended = own.clip(min=0) - (own - gains).clip(min=0)
            worth = mended.sum(axis=1) / space.prices[:, : space.pools]
            worth *= is_open & (sizes < space.highest[:, : space.pools])
            k, j = np.unravel_index(worth.argmax(), worth.shape)
            if worth[k, j] <= 0:
                break
            sizes[k, j] += 1
            if any(row @ sizes[k] > most + EPSILON for row, most in space.constraints(int(k))):
                sizes[k, j] -= 1
                is_open[k, j] = False
            else:
                misses[periods[k]] -= gains[k, :, j]
                is_open[k, j] = sizes[k, j] - start.sizes[k, j] < LEAST_TOP_UP + np.sqrt(start.sizes[k].sum())
        return replace(start, sizes=sizes)
