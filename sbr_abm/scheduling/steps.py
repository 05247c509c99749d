"""The cheapest shifts near a plan, if each miss changes in a straight line with the servers on duty."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sbr_abm.optimizing.slopes import Slopes
from sbr_abm.optimizing.space import Candidate
from sbr_abm.optimizing.steps import CAUTION, DAMPING, LARGEST_MISS
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.programme import Columns, Programme, summing
from sbr_abm.scheduling import rounding
from sbr_abm.scheduling.staffed import ShiftSpace, Staffed

MISS_PRICE, BEYOND_PRICE, MOVE_PRICE = 30.0, 3.0, 1e-3
"""In the dearest shifts: of a miss; of a server cut beyond the step's reach; of a move, to break ties."""
UNEVEN = 0.35
"""Waits grow faster in a dip in staff than they fall in a peak. This share of the worst dip counts."""


@dataclass(frozen=True)
class ShiftStepper:
    space: ShiftSpace
    slopes: Slopes

    @cached_property
    def can_help(self) -> Floats:
        """By interval and target: whether any shift puts someone with a skill for it on duty."""
        cover, network = self.space.cover, self.space.networks[0]
        reached = cover.means(np.sign(cover.prices)) > 0
        members = self.space.needs.goals.weights(np.ones(len(network.classes))) > 0
        return np.asarray(reached @ (members @ network.skills).T, dtype=float)

    def _dips(self, programme: Programme, servers: Columns, start: Candidate) -> tuple[Columns, Floats]:
        """By interval and target, the most that a slot's miss is above the mean: as variables, and now."""
        cover, slopes = self.space.cover, self.slopes.values[:, :, : self.space.pools].clip(max=0)
        dips, now = programme.variables(np.zeros(slopes.shape[:2])), np.zeros(slopes.shape[:2])
        if len(cover.intervals) > len(slopes):
            own = sparse.eye_array(len(slopes), format="csr")[cover.intervals]
            from_mean = (
                sparse.eye_array(servers.size)
                - sparse.kron(own, sparse.eye_array(cover.pools)) @ cover.averaging
            )
            above = (
                sparse.block_diag(list(map(sparse.coo_array, slopes[cover.intervals])), format="csr")
                @ from_mean
            )
            programme.require(
                (above, servers), (-sparse.kron(own, sparse.eye_array(slopes.shape[1])), dips), high=0
            )
            if isinstance(start, Staffed):
                found = above @ cover.by_slot(start.counts).ravel()
                np.maximum.at(now, cover.intervals, found.reshape(len(cover.intervals), -1))
        return dips, now

    def _programme(
        self, start: Candidate, misses: Floats, parts: Floats, reach: float
    ) -> tuple[Programme, Columns, Columns, Columns]:
        """With the variables of the counts, and of the moves up and down by interval and coordinate."""
        space, position, pools, periods = (
            self.space,
            start.position,
            self.space.pools,
            self.space.needs.periods,
        )
        programme, counts, servers, _ = space.needs.programme()
        space.available.limit(programme, counts)
        limits, prices = space.limits(start, reach), np.full(position.shape, MOVE_PRICE)
        up = programme.variables(prices, np.clip(space.highest - position, 0, limits))
        down = programme.variables(prices, np.minimum(position, limits))
        # A shift is long, so some size may have to go beyond the reach. More than that is given no credit.
        beyond = programme.variables(np.outer(space.free.any(axis=1), np.full(pools, BEYOND_PRICE)))
        each = sparse.eye_array(beyond.size)
        moved = ((-each, up[:, :pools]), (each, down[:, :pools]), (each, beyond))
        programme.require((space.cover.averaging, servers), *moved, low=start.sizes)

        parts = parts * self.can_help
        slopes, doubts = self.slopes.by_period(periods, parts)
        is_size = np.tile(np.arange(position.shape[1]) < pools, len(position))
        slopes.data[is_size[slopes.indices] & (slopes.data > 0)] = 0
        in_period = summing(periods[:, None] * parts.shape[1] + np.arange(parts.shape[1]), parts)
        dips, now = self._dips(programme, servers, start)
        wanted = np.where(misses > 0, misses.clip(max=LARGEST_MISS), DAMPING * misses).ravel()
        programme.prefer(
            (-slopes - CAUTION * doubts, up),
            (slopes - CAUTION * doubts, down),
            (2 * slopes[:, is_size], beyond),
            (-UNEVEN * in_period, dips),
            at_least=wanted - UNEVEN * in_period @ now.ravel(),
            price=MISS_PRICE * np.repeat(np.bincount(periods), parts.shape[1]),
        )
        return programme, counts, up, down

    def relaxed(self, start: Candidate, misses: Floats, parts: Floats, reach: float) -> Candidate:
        """The sizes that fractions of people would give."""
        programme, counts, up, down = self._programme(start, misses, parts, reach)
        values = rounding.relaxed(programme)
        sizes = self.space.cover.means(values[counts]).round()
        return replace(start.moved(values[up] - values[down]), sizes=sizes).rounded()

    def whole(
        self, start: Candidate, misses: Floats, parts: Floats, reach: float, kept: Collection[int] = ()
    ) -> Staffed:
        """The days that are `kept` stay as they are."""
        cover = self.space.cover
        programme, counts, up, down = self._programme(start, misses, parts, reach)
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
