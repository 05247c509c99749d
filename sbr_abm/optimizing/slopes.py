"""How each miss moves with each coordinate of a plan.

The centre's structure gives a first guess. It is corrected by Bayesian regression on pairs of plans that
differ in many coordinates at once, so the number of simulations need not grow with the number of pools.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from sbr_abm.optimizing.goals import Goals, Periods
from sbr_abm.optimizing.settings import Setting
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.tolerances import EPSILON, TINY

PER_SERVER = 2.0
"""By Erlang C, one more of n servers lowers a miss by about this over √n."""
OWN_STEP = 0.12
"""What one step in a ratio or setting usually does to a class that it names."""
OTHER_STEP = 0.03
"""And to any other class."""
MEMORY = 0.75
"""The weight that a round's evidence keeps in the next, since the plan moves on."""
CARRIED = 0.15
"""A server in the interval before counts for about this share of one in the interval itself."""
OWN_DOUBT = 0.35
"""The share of the doubt that is left to one interval, once the day's evidence is pooled."""
AT_ONCE = 6
"""Of the coordinates that can move only one way, about so many do in a probe. More would shift its middle."""
CHANCE_TO_MOVE = 0.7
"""Of any other coordinate in a probe. With some at rest in each, their slopes can be told apart."""
SHARING = 0.8
"""A server's worth to a class is guessed as the class's part of the pool's load, to this power.

At 1 its time would be shared out in advance, but it goes to whichever class is waiting.
"""
DESIGNATED_PER_SERVER = 2 * PER_SERVER
"""One more of n servers in a designated pool lowers the miss of its share by about this over n."""
SIZE_DOUBT = 0.6
"""The share by which the guess for each size may be out."""
COMMON_DOUBT = 0.5
"""The share by which the guesses for all sizes may be out together."""
CARRIED_DOUBT = 2 * CARRIED
"""How much carries over depends on the handle times, which the guess ignores. So it is doubted more."""
LEAST_DOUBT = 1e-4
"""A slope with no doubt could never be corrected."""
HOLDS_BACK = {"reserves": 1.0, "priorities": 0.5, "pool_orders": 0.0, "head_starts": -1.0}
"""How a setting bears on the classes that it names."""


def _by_size(network: Network, sizes: Floats) -> Floats:
    """By class and pool: what one more server does to the class's miss.

    It helps a class directly if it has the skill, and otherwise by freeing servers who do.
    """
    edges = network.edges
    loads = network.arrival_rates * network.fastest
    skilled = np.maximum(edges @ sizes, np.maximum(loads, 1))
    speeds = edges * network.fastest[:, None] / np.where(edges, network.handle_times, 1)
    # A flexible server is shared among its classes, and so is worth little more than a specialist.
    parts = loads[:, None] / np.maximum(loads @ edges, TINY)
    worth = speeds * parts**SHARING
    # The more of its servers a class keeps busy itself, the more it is like a queue on its own.
    alone = np.sqrt(loads / skilled)[:, None]
    direct = worth * alone / np.sqrt(skilled)[:, None]
    linked = (edges @ edges.T @ edges) / np.sqrt(max(sizes.sum(), 1))
    return np.asarray(-PER_SERVER * (direct + linked * (1 - alone)))


def _by_routing(network: Network, settings: Sequence[Setting]) -> tuple[Floats, Floats]:
    """By class, and by ratio or setting: which way a step moves the miss, and whom it touches."""
    edges = network.edges
    count = len(edges)
    own = np.zeros((count, len(settings)))
    beside = np.zeros_like(own)
    for s, setting in enumerate(settings):
        own[:, s] = setting.where.reshape(count, -1).any(axis=1)
        if setting.where.ndim > 1:
            shares_a_pool = edges[:, setting.where.any(axis=0)].any(axis=1)
            beside[:, s] = shares_a_pool & (own[:, s] == 0)
    signs = np.array([HOLDS_BACK[each.key] for each in settings])
    by_setting = np.where(beside.any(axis=0), -beside, own) * signs
    by_step = np.hstack([np.eye(count), np.zeros(edges.shape), by_setting])
    # Routing makes no servers: what one class gains, the others lose.
    loads = network.arrival_rates * network.fastest
    by_step -= loads @ by_step / loads.sum()
    return by_step, np.hstack([np.eye(count), edges, own + beside])


def _guess(space: Space, goals: Goals, candidate: Candidate, k: int) -> tuple[Floats, Floats]:
    """The slopes of an interval's misses by target and coordinate, and how far each may be out."""
    network = space.networks[k]
    sizes = candidate.sizes[k]
    steps = np.maximum(space.steps(candidate)[k], EPSILON)
    by_size = _by_size(network, sizes)
    by_step, touched = _by_routing(network, space.settings)
    routing_means = OWN_STEP * by_step / steps[space.pools :]
    routing_doubts = (OWN_STEP * touched + OTHER_STEP) / steps[space.pools :]
    weights = goals.weights(network.arrival_rates)
    means = weights @ np.hstack([by_size, routing_means])
    doubts = weights @ np.hstack([SIZE_DOUBT * np.abs(by_size), routing_doubts])
    for t, j in goals.designated.items():
        means[t] = 0.0
        means[t, j] = -DESIGNATED_PER_SERVER / max(sizes[j], 1)
        doubts[t] += OTHER_STEP / steps
        doubts[t, : space.pools] += abs(means[t, j])
    return means * space.free[k], (doubts + LEAST_DOUBT) * space.free[k]


class Slopes:
    """By interval, target and coordinate. After an interval's own come the sizes of the one before."""

    def __init__(self, space: Space, goals: Goals, random: np.random.Generator) -> None:
        self.space = space
        self.goals = goals
        self.random = random
        count, width = space.free.shape
        self.carried = space.pools if count > 1 else 0
        shape = (count, len(goals.targets), width + self.carried)
        self.values = np.zeros(shape)
        self.doubts = np.zeros(shape)
        self._squares = np.zeros((count, shape[2], shape[2]))
        self._products = np.zeros(shape)
        self._errors = np.zeros(shape[:2])
        self._pairs = 0.0

    def probes(self, candidate: Candidate, count: int, reach: float) -> list[tuple[Candidate, Candidate]]:
        """Pairs of plans that lie on opposite sides of this one."""
        space = self.space
        position = candidate.position
        steps = space.steps(candidate)
        shared = slice(position.shape[1] - len(space.settings), None)
        steps = np.minimum(steps, space.limits(candidate, reach))
        is_stuck = ((position <= space.lowest) | (position >= space.highest)) & (steps > 0)
        stuck = np.maximum(is_stuck.sum(axis=1, keepdims=True), 2 * AT_ONCE)
        chance = np.where(is_stuck, AT_ONCE / stuck, CHANCE_TO_MOVE)
        pairs = []
        for _ in range(count):
            sides = self.random.choice([-1, 1], steps.shape)
            is_moved = self.random.random(steps.shape) < chance
            moves = steps * sides * is_moved
            moves[:, shared] = moves[0, shared]
            ends = (np.clip(position + side * moves, space.lowest, space.highest) for side in (1, -1))
            above, below = (candidate.moved((end - position) * space.free) for end in ends)
            pairs.append((above, below))
        return pairs

    def spread_out(self, moves: Floats) -> Floats:
        """Moves by interval and coordinate, with the sizes of the interval before."""
        before = np.roll(moves[..., : self.carried], 1, axis=-2)
        before[..., 0, :] = 0
        return np.concatenate([moves, before], axis=-1)

    def learn(self, pairs: list[tuple[Candidate, Candidate]], changes: Floats) -> None:
        """`changes` is by pair, interval and target: the first plan's miss less the second's."""
        moves = self.spread_out(np.array([above.position - below.position for above, below in pairs]))
        by_interval = moves.transpose(1, 2, 0)
        found = changes.transpose(1, 2, 0)
        self._squares = MEMORY * self._squares + by_interval @ by_interval.transpose(0, 2, 1)
        self._products = MEMORY * self._products + found @ by_interval.transpose(0, 2, 1)
        surprises = found - self.values @ by_interval
        self._errors = MEMORY**2 * self._errors + (surprises**2).sum(axis=2)
        self._pairs = MEMORY**2 * self._pairs + len(pairs)

    def _prior(self, candidate: Candidate, k: int) -> tuple[Floats, Floats]:
        means, doubts = _guess(self.space, self.goals, candidate, k)
        return (
            np.hstack([means, CARRIED * means[:, : self.carried]]),
            np.hstack([doubts, CARRIED_DOUBT * doubts[:, : self.carried]]),
        )

    def _in_common(self, priors: dict[int, tuple[Floats, Floats]], noise: Floats) -> Floats:
        """By target and coordinate: how far the guesses of all intervals are out alike, in their doubts."""
        squares = np.eye(self.values.shape[2])
        products = np.zeros(self.values.shape[1:])
        for k, (means, doubts) in priors.items():
            weights = doubts / noise[k, :, None]
            squares = squares + weights[:, :, None] * self._squares[k] * doubts[:, None, :]
            products += weights * (self._products[k] - means @ self._squares[k])
        return np.asarray(np.linalg.solve(squares, products[:, :, None])[:, :, 0], dtype=float)

    def fit(self, candidate: Candidate) -> None:
        """One interval has little evidence of its own, so those of a day first correct the guess together."""
        priors = {k: self._prior(candidate, k) for k in self.space.judged}
        noises = self._errors / max(self._pairs, 1)
        noises = np.where(noises > 0, noises, np.inf)
        common = self._in_common(priors, noises) if len(priors) > 1 else None
        coordinates = np.arange(self.values.shape[2])
        is_size = (coordinates < self.space.pools) | (coordinates >= self.space.free.shape[1])
        for k, (means, doubts) in priors.items():
            if common is not None:
                means = means + common * doubts
                doubts = OWN_DOUBT * doubts
            own = np.flatnonzero(doubts.any(axis=0))
            squares = self._squares[k][np.ix_(own, own)]
            unexplained = self._products[k] - means @ self._squares[k]
            for t, noise in enumerate(noises[k]):
                # The guess may be out by one factor in all the sizes together, as well as in each alone.
                sized = (means[t] * is_size)[own]
                prior = np.diag(doubts[t, own] ** 2) + np.outer(sized, sized) * COMMON_DOUBT**2
                spread = np.linalg.solve(np.eye(len(own)) + prior @ squares / noise, prior)
                self.values[k, t, own] = means[t, own] + spread @ unexplained[t, own] / noise
                self.doubts[k, t, own] = np.sqrt(np.diag(spread).clip(min=0))
            first = self.space.pools
            for ratios in (candidate.queue_ratios[k], candidate.idle_ratios[k]):
                # Ratios sum to 1, so to scale them all changes nothing.
                block = self.values[k, :, first : first + len(ratios)]
                roots = np.sqrt(ratios)
                block -= np.outer(block @ roots, roots) / max(ratios.sum(), EPSILON)
                first += len(ratios)

    def by_period(self, periods: Periods, parts: Floats) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The slopes and their doubts, as matrices.

        They have a row for each period and target, and a column for each interval and coordinate. `parts` is
        each interval's part in the misses of its period.
        """
        count, width = self.space.free.shape
        targets = len(self.goals.targets)
        k, t, c = np.indices((count, targets, width + self.carried))
        rows = periods[k] * targets + t
        is_carried = c >= width
        columns = np.where(is_carried, k - 1, k) * width + c % width
        is_own = columns >= 0
        shape = ((periods[-1] + 1) * targets, count * width)

        def matrix(values: Floats) -> sparse.csr_array:
            kept = is_own & (values != 0)
            return sparse.csr_array(((values * parts[:, :, None])[kept], (rows[kept], columns[kept])), shape)

        return matrix(self.values), matrix(self.doubts * ~is_carried)
