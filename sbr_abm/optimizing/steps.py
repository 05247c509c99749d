"""The best step from a plan, if each miss changes in a straight line."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint

from sbr_abm.optimizing.goals import Periods
from sbr_abm.optimizing.slopes import Slopes
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.solver import Unsolved, milp

CAUTION = 0.3
"""Each slope is taken as so many of its standard errors worse than it seems, so that noise moves nothing."""
MISS_PRICE, WORST_PRICE, SPARE_PRICE, MOST_SPARE = 2.0, 10.0, 0.05, 0.3
"""In servers, times the root of their number. A miss outweighs any saving; room to spare only breaks ties."""
TIDINESS = 0.02
"""In servers: the price of each step by which a routing setting is above 0."""
LARGEST_MISS = 1.5
"""A straight line says nothing of misses beyond this, so they are mended a part at a time."""
DAMPING = 0.7
"""A long step, or one for a day, answers only this share of each miss. A whole one would overshoot."""
MOST_WHOLE, NODES, GAP = 100, 30, 0.01
"""With more whole-number moves than the first, only those that the relaxed programme makes are searched."""
MOST_TRIES = 6


@dataclass(frozen=True)
class Programme:
    misses: Floats
    slopes: Floats
    doubts: Floats
    prices: Floats
    up: Floats
    down: Floats
    steps: Floats
    is_whole: Floats
    weights: Floats
    room: Floats
    """weights · step ≤ room."""
    scale: float
    """The cost of a server, times the root of their number."""

    def solved(self, most_steps: float) -> Floats:
        """The variables are the moves up and down, each miss, the least room to spare, and the worst miss."""
        width, count, caution = len(self.up), len(self.misses), CAUTION * self.doubts
        lengths = np.tile(self.is_whole / np.maximum(self.steps, 1), 2)
        moves = sparse.csr_array(np.hstack([self.slopes + caution, caution - self.slopes]))
        limits = sparse.csr_array(np.vstack([np.hstack([self.weights, -self.weights]), lengths]))
        each, ones = sparse.eye_array(count), np.ones((count, 1))
        rows = sparse.block_array(
            [[moves, -each, ones, None], [None, each, None, -ones], [limits, None, None, None]]
        )
        prices = np.concatenate([self.prices, -self.prices]) / self.scale + 1e-4
        objective = np.concatenate([prices, np.full(count, MISS_PRICE), [-SPARE_PRICE, WORST_PRICE]])
        most = np.concatenate([self.up, self.down, np.full(count, np.inf), [MOST_SPARE, np.inf]])
        is_whole = np.pad(np.tile(self.is_whole, 2), (0, count + 2))
        within = LinearConstraint(
            rows, ub=np.concatenate([-self.misses, np.zeros(count), self.room, [most_steps]])
        )

        def best(integrality: Floats, most: Floats) -> Floats:
            with suppress(Unsolved):  # A step is only a proposal, so the search can do without this one.
                problem = {"constraints": within, "integrality": integrality, "bounds": Bounds(0, most)}
                if found := milp(objective, nodes=NODES, gap=GAP, **problem):
                    return found.values.round(6)
            return np.zeros(len(most))

        if ((is_whole > 0) & (most > 0)).sum() > MOST_WHOLE:
            most = np.where(is_whole, np.ceil(best(0 * is_whole, most)), most)
        taken = best(is_whole, most)
        return np.asarray(taken[:width] - taken[width : 2 * width])


class Stepper:
    def __init__(self, space: Space, slopes: Slopes) -> None:
        self.space, self.slopes = space, slopes
        self.width = space.free.shape[1]
        self.shared = np.arange(self.width) >= self.width - len(space.settings)
        self.floors: dict[int, list[tuple[Floats, float]]] = {k: [] for k in space.judged}
        """Further constraints, each of which rules out sizes that were found to be unstable."""

    def _programme(
        self, k: int, start: Candidate, misses: Floats, reach: float, to_beat: float = np.inf
    ) -> Programme:
        space, position, steps = self.space, start.position[k], self.space.steps(start)[k]
        rows, costs = [*space.constraints(k), *self.floors[k]], space.prices[k, : space.pools]
        rows += [(costs / costs.min(), to_beat / costs.min() - 1e-3)] if to_beat < np.inf else []
        weights = np.array([np.pad(row, (0, self.width - space.pools)) for row, _ in rows]).reshape(
            -1, self.width
        )
        limit = space.limits(start, reach)[k]
        server = float(costs.min())
        return Programme(
            misses=misses.clip(max=LARGEST_MISS) * (DAMPING if reach > 2 or len(space.networks) > 1 else 1),
            slopes=self.slopes.values[k, :, : self.width],
            doubts=self.slopes.doubts[k, :, : self.width],
            prices=space.prices[k] + TIDINESS * server * self.shared / np.maximum(steps, 1),
            up=np.clip(space.highest[k] - position, 0, limit),
            down=np.clip(position - space.lowest[k], 0, limit),
            steps=steps,
            is_whole=space.is_whole,
            weights=weights,
            room=np.array([most for _, most in rows]) - weights @ position,
            scale=server * float(np.sqrt(max(start.sizes[k].sum(), 1))),
        )

    def _most_steps(self, reach: float, intervals: int = 1) -> float:
        """The errors of many steps add up, so a large centre moves only some of its coordinates."""
        coordinates = (
            float((self.space.free * self.space.is_whole).sum()) * intervals / len(self.space.judged)
        )
        return 3 * max(reach, 1) * float(np.sqrt(coordinates))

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
            for _ in range(MOST_TRIES):
                programme, trial = self._programme(k, start, expected, reach, to_beat), moves.copy()
                if shared is not None:
                    programme = replace(
                        programme, up=programme.up * ~self.shared, down=programme.down * ~self.shared
                    )
                trial[k] += programme.solved(self._most_steps(reach))
                trial[:, self.shared] = trial[k, self.shared]
                if self._is_stable(k, start.moved(trial)):
                    moves = trial
                    break
        return self._taken(start, moves)

    def together(
        self, start: Candidate, misses: Floats, periods: Periods, weights: Floats, reach: float
    ) -> Candidate:
        """All intervals at once, for their periods' misses. `weights` is each interval's part in those."""
        judged, own, moves = list(self.space.judged), ~self.shared, np.zeros(self.space.free.shape)
        misses = misses.ravel()
        slopes, doubts = (
            each.toarray().reshape(len(misses), -1, self.width).swapaxes(0, 1)[judged]
            for each in self.slopes.by_period(periods, weights)
        )
        for _ in range(MOST_TRIES):
            parts = [self._programme(k, start, misses, reach) for k in judged]
            joined = {
                name: np.concatenate(
                    [*(getattr(part, name)[own] for part in parts), getattr(parts[0], name)[self.shared]]
                )
                for name in ("prices", "up", "down", "steps", "is_whole")
            }
            step = replace(
                parts[0],
                slopes=np.hstack([*slopes[:, :, own], slopes[:, :, self.shared].sum(axis=0)]),
                doubts=np.hstack([*doubts[:, :, own], np.sqrt((doubts[:, :, self.shared] ** 2).sum(axis=0))]),
                weights=np.pad(
                    block_diag(*(part.weights[:, own] for part in parts)), ((0, 0), (0, self.shared.sum()))
                ),
                room=np.concatenate([part.room for part in parts]),
                scale=sum(part.scale for part in parts),
                **joined,
            ).solved(self._most_steps(reach, len(judged)))
            moves[np.ix_(judged, own)] = step[: len(judged) * own.sum()].reshape(len(judged), -1)
            moves[:, self.shared] = step[len(judged) * own.sum() :]
            plan = start.moved(moves)
            if not [k for k in judged if not self._is_stable(k, plan)]:
                return self._taken(start, moves)
        return start

    def _taken(self, start: Candidate, moves: Floats) -> Candidate:
        return start.moved(moves).rounded() if moves.any() else start

    def topped_up(self, start: Candidate, misses: Floats, periods: Periods, weights: Floats) -> Candidate:
        """Add servers one by one, each where it mends most for its cost, until no miss is expected."""
        space, sizes, misses = self.space, start.sizes.copy(), misses.clip(max=LARGEST_MISS)
        gains = -self.slopes.values[:, :, : space.pools] * weights[:, :, None]
        is_open = space.free[:, : space.pools] > 0
        while misses.max() > 0:
            own = misses[periods, :, None]
            worth = (own.clip(min=0) - (own - gains).clip(min=0)).sum(axis=1) / space.prices[:, : space.pools]
            worth *= is_open & (sizes < space.highest[:, : space.pools])
            k, j = np.unravel_index(worth.argmax(), worth.shape)
            if worth[k, j] <= 0:
                break
            sizes[k, j] += 1
            if any(row @ sizes[k] > most + 1e-9 for row, most in space.constraints(int(k))):
                sizes[k, j], is_open[k, j] = sizes[k, j] - 1, False
            else:
                misses[periods[k]] -= gains[k, :, j]
                is_open[k, j] = sizes[k, j] - start.sizes[k, j] < 2 + np.sqrt(start.sizes[k].sum())
        return replace(start, sizes=sizes)
