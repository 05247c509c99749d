"""The plans that a search may try. A steady centre is a day of one interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analysis.log.centre import RATIOS_USED
from sbr_abm.optimizing.settings import Setting, with_settings
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.generalized_m import apportion
from sbr_abm.planning.network import Network, broken_limits
from sbr_abm.planning.stability import lacking_pools
from sbr_abm.scenario import limits
from sbr_abm.scenario.layout import Layout

DECIMALS = 3
SIZE_STEP = 0.25
"""Times the root of a pool's size: enough to show through the noise, and still nearly linear."""
RATIO_STEP = 0.2
"""In the root of a ratio, as a share of the root of an even split."""
IDLE_STEP = 2 * RATIO_STEP
"""Idle ratios matter less than queue ratios, so they need a longer step to show."""
HIGHEST_ROOT = 1.5
"""Above 1, so that the largest ratio can still gain on the others before all are scaled to sum to 1."""
LEAST_WEIGHT = 1e-12
"""Ratios that have all been moved to 0 become an even split."""


def shares(weights: Floats) -> Floats:
    """Ratios that are short to write down, and sum to 1."""
    if not weights.any():
        weights = np.ones_like(weights)
    return np.asarray(apportion(10**DECIMALS, weights) / 10**DECIMALS)


@dataclass(frozen=True, eq=False)
class Candidate:
    """The first three are by interval."""

    sizes: Floats
    queue_ratios: Floats
    idle_ratios: Floats
    settings: Floats

    @property
    def position(self) -> Floats:
        """By interval: sizes, the roots of the ratios, and the settings, which all intervals share.

        With roots, one step changes a small ratio by less than a large one.
        """
        shared = np.tile(self.settings, (len(self.sizes), 1))
        return np.hstack([self.sizes, np.sqrt(self.queue_ratios), np.sqrt(self.idle_ratios), shared])

    def moved(self, by: Floats) -> "Candidate":
        cuts = np.cumsum([part.shape[1] for part in (self.sizes, self.queue_ratios, self.idle_ratios)])
        sizes, queue, idle, settings = np.split(np.maximum(self.position + by, 0), cuts, axis=1)
        weights = (roots**2 + LEAST_WEIGHT for roots in (queue, idle))
        queue, idle = (each / each.sum(axis=1, keepdims=True) for each in weights)
        return Candidate(sizes.round(), queue, idle, settings[0].round())

    def rounded(self) -> "Candidate":
        queue, idle = (np.array(list(map(shares, each))) for each in (self.queue_ratios, self.idle_ratios))
        return replace(self, queue_ratios=queue, idle_ratios=idle)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Candidate) and np.array_equal(self.position, other.position)


@dataclass(frozen=True)
class Space:
    networks: Sequence[Network]
    hours: Floats
    """What each interval's cost is multiplied by."""
    judged: Sequence[int]
    """The intervals that have calls and are past the warm-up. No other is changed."""
    base: Layout
    settings: Sequence[Setting] = field(default=(), kw_only=True)

    @property
    def pools(self) -> int:
        return len(self.networks[0].pools)

    def cost(self, candidate: Candidate) -> float:
        return round(float(self.hours @ candidate.sizes @ self.networks[0].costs), 9)

    def laid_out(self, candidate: Candidate) -> Layout:
        columns = {}
        for name in ("sizes", "queue_ratios", "idle_ratios"):
            columns[name] = getattr(self.base, name).copy()
            columns[name][: len(self.networks)] = getattr(candidate, name)
        return with_settings(replace(self.base, **columns), self.settings, candidate.settings)

    @cached_property
    def free(self) -> Floats:
        """1 for each coordinate of a position that may change, and makes a difference."""
        used = RATIOS_USED.get(self.base.policy, ())
        rows = []
        for network in self.networks:
            edges = network.edges
            shares_a_pool = edges[:, edges.sum(axis=0) > 1].any(axis=1)
            shares_a_class = edges[edges.sum(axis=1) > 1].any(axis=0)
            is_open = network.fewest < network.most
            rows.append(
                np.concatenate(
                    [is_open, shares_a_pool & ("queue" in used), shares_a_class & ("idle" in used)]
                )
            )
        own = np.array(rows) * np.isin(np.arange(len(rows)), self.judged)[:, None]
        return np.hstack([own, np.ones((len(rows), len(self.settings)))])

    def _by_kind(self, sizes: Floats, ratios: Floats | float, settings: Sequence[float]) -> Floats:
        count = len(self.networks)
        shared = np.array(settings, dtype=float)
        width = len(self.networks[0].classes) + self.pools
        parts = ((sizes, self.pools), (ratios, width), (shared, len(shared)))
        return np.hstack([np.broadcast_to(part, (count, columns)) for part, columns in parts])

    @cached_property
    def lowest(self) -> Floats:
        return self._by_kind(np.array([each.fewest for each in self.networks]), 0.0, [0] * len(self.settings))

    @cached_property
    def highest(self) -> Floats:
        most = np.array([each.most for each in self.networks]).clip(max=limits.SERVERS)
        return self._by_kind(most, HIGHEST_ROOT, [setting.most for setting in self.settings])

    @cached_property
    def is_whole(self) -> Floats:
        return np.asarray(self._by_kind(np.ones(self.pools), 0.0, [1] * len(self.settings))[0])

    @cached_property
    def prices(self) -> Floats:
        """Of one more of each coordinate."""
        sizes = np.outer(self.hours, self.networks[0].costs)
        return self._by_kind(sizes, 0.0, [0] * len(self.settings))

    @cached_property
    def is_coarse(self) -> Floats:
        return np.asarray(self._by_kind(np.zeros(self.pools), 0.0, [s.is_coarse for s in self.settings])[0])

    def limits(self, candidate: Candidate, reach: float) -> Floats:
        """How far each coordinate may move. A coarse setting moves by one, and only in a long step."""
        steps = self.steps(candidate)
        limits = np.where(self.is_whole, np.ceil(reach * steps), reach * steps)
        return np.where(self.is_coarse, float(reach > 1), limits)

    def steps(self, candidate: Candidate) -> Floats:
        """The usual step in each coordinate."""
        counts = [candidate.queue_ratios.shape[1], self.pools]
        ratios = np.repeat([RATIO_STEP, IDLE_STEP] / np.sqrt(counts), counts)
        sizes = np.maximum(1, np.round(SIZE_STEP * np.sqrt(candidate.sizes)))
        return self._by_kind(sizes, ratios, [1] * len(self.settings)) * self.free

    def constraints(self, k: int) -> list[tuple[Floats, float]]:
        """Weights on an interval's sizes, and the most that each sum may be."""
        network = self.networks[k]
        rows = [(network.weights(each), each.at_most) for each in network.scenario.constraints]
        return rows + [(-weights, -least) for weights, least in network.occupancy_floors()]

    def lacking(self, k: int, candidate: Candidate) -> list[int]:
        """Pools that are too small for some queue to be stable. A short run could hide that."""
        reserves = self.laid_out(candidate).reserves if self.settings else self.base.reserves
        return lacking_pools(self.networks[k], candidate.sizes[k], reserves)

    def refused(self, candidate: Candidate) -> list[int]:
        """The intervals whose sizes break a limit, or are unstable."""
        return [
            k
            for k in self.judged
            if broken_limits(self.networks[k], candidate.sizes[k]) or self.lacking(k, candidate)
        ]
