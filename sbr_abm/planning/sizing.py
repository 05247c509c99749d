"""The staffing programme (10) and the fluid programme (15), which are linear in Nⱼ and xᵢⱼ = Nⱼ·yᵢⱼ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import ConnectedPart, Network
from sbr_abm.planning.programme import Inequality, Programme, as_block
from sbr_abm.planning.solver import EarlyStops, Effort, Solved, Unsolved
from sbr_abm.planning.tolerances import EPSILON

NODES = 2000
"""The branches that a search may try. Unlike a limit on time, this ends it alike on every machine."""
MANY_POOLS = 50
GAP_WITH_MANY_POOLS = 0.005
"""Proving the last half per cent of the cost takes minutes there, and the formulas are not that exact."""
COST_SLACK = 1e-9
ROUNDING_SLACK = 1e-4
"""In servers. It is above the solver's tolerance, so rounding up forbids no plan that the solver accepts."""
SPARE_SHARE = 1e-5
SPARE_SERVERS = 1e-3
"""What a stable class has beyond its load: well above the solver's tolerance, and well below one server."""


@dataclass(frozen=True)
class Need:
    """What a part of the centre must be able to serve, per unit of time."""

    part: ConnectedPart
    capacity: float
    by_class: Floats


def designated_minimum(network: Network) -> Floats:
    """The servers that each pool needs for the classes that designate it: eq. 34."""
    minimum = np.zeros(len(network.pools))
    for i, c in enumerate(network.classes):
        if c.min_designated and c.designated_pool:
            j = network.pool_names.index(c.designated_pool)
            minimum[j] += c.min_designated * c.arrival_rate * network.handle_times[i, j]
    return minimum


class Sizing:
    """The variables are the size of each pool, then the servers that each edge uses.

    The paper's programme lets a class have exactly its load, and knows no reserves. A `stable` one does not,
    and has a last variable for each edge with a reserve: 1 if the edge is used, and otherwise 0.
    """

    def __init__(
        self, network: Network, needs: Sequence[Need], constrained: bool = True, stable: bool = False
    ) -> None:
        self.network = network
        self._needs = needs
        self.pools = len(network.pools)
        self.edges = np.argwhere(network.edges)
        self.switches = int(np.count_nonzero(network.reserves[network.edges])) if stable else 0
        self.width = self.pools + len(self.edges) + self.switches
        self._rows: list[Inequality] = []
        classes, pools = self.edges.T
        for need in needs:
            self._at_least(need.part.pools, network.service_rates[need.part.pools], need.capacity)
            for i, rate in zip(need.part.classes, need.by_class, strict=True):
                own = np.flatnonzero(classes == i)
                self._at_least(self.pools + own, 1 / network.handle_times[i, pools[own]], rate)
        for j in range(self.pools):
            own = np.flatnonzero(pools == j)
            self._at_least([j, *(self.pools + own)], np.append(1.0, -np.ones(len(own))), 0.0)
        for constraint in network.scenario.constraints if constrained else ():
            self._at_least(range(self.pools), -network.weights(constraint), -constraint.at_most)
        if stable:
            self._keep_stable(needs)
        fixed = network.fewest == network.most
        self.fewest = np.where(fixed, network.fewest, np.maximum(network.fewest, designated_minimum(network)))

    def _keep_stable(self, needs: Sequence[Need]) -> None:
        network = self.network
        classes, pools = self.edges.T
        times = network.handle_times[classes, pools]
        reserves = network.reserves[classes, pools]
        staying = network.arrival_rates * network.patient * (1 + SPARE_SHARE)
        switch = self.pools + len(self.edges) + np.cumsum(reserves > 0) - 1
        by_class = [pair for need in needs for pair in zip(need.part.classes, need.by_class, strict=True)]
        for i, needed in by_class:
            own = np.flatnonzero(classes == i)
            rate = staying[i] + SPARE_SERVERS / times[own].min()
            self._at_least(self.pools + own, 1 / times[own], rate)
            for e in own[reserves[own] > 0]:
                most = max(rate, needed) * times[e]
                self._at_least([switch[e], self.pools + e], np.array([most, -1.0]), 0.0)
                self._at_least([pools[e], switch[e]], np.array([1.0, -1.0 - reserves[e]]), 0.0)

    def _at_least(self, columns: Iterable[int], weights: Floats, bound: float) -> None:
        # Rows are scaled to servers, because the solver's tolerances are absolute.
        scale = float(np.abs(weights).max(initial=0.0)) or 1.0
        self._rows.append(Inequality(list(columns), weights / scale, bound / scale))

    @cached_property
    def _whole_rows(self) -> list[Inequality]:
        """The pools of a group of classes hold at least its load, rounded up.

        The other rows imply this for whole sizes, but a small search spends half its time finding that out.
        """
        network = self.network
        rows = []
        fastest = np.where(network.edges, network.handle_times, np.inf).min(axis=1)
        for need in self._needs:
            classes = need.part.classes
            pools = need.part.pools
            edges = network.edges[classes]
            loads = need.by_class * fastest[classes]
            # Each class alone, and the classes of each pool.
            groups = np.unique(np.vstack([np.eye(len(classes), dtype=bool), edges.T[pools]]), axis=0)
            least = [(np.flatnonzero(group @ edges).tolist(), loads[group].sum()) for group in groups]
            least.append((pools, max(loads.sum(), need.capacity / network.service_rates[pools].max())))
            rows += [
                Inequality(own, np.ones(len(own)), np.ceil(load - ROUNDING_SLACK)) for own, load in least
            ]
        return rows

    def minimise(self, weights: Floats, *, whole: bool = False, budget: float | None = None) -> Floats | None:
        """The variables that minimise `weights`, at a cost within `budget`; None if there are none."""
        found = self._search(weights, whole, budget)
        return None if found is None else found.values

    def _search(self, weights: Floats, whole: bool, budget: float | None = None) -> Solved | None:
        many = np.count_nonzero(self.network.fewest < self.network.most) > MANY_POOLS
        rows = self._rows + (self._whole_rows if whole and not many else [])
        unit = self.network.costs.max()
        if budget is not None:
            rows.append(
                Inequality(range(self.pools), -self.network.costs / unit, -budget / unit * (1 + COST_SLACK))
            )
        programme = Programme()
        columns = programme.variables(np.pad(weights, (0, self.width - len(weights))) / np.abs(weights).max())
        sizes, _, switches = np.split(columns, [self.pools, self.pools + len(self.edges)])
        programme.least[sizes] = np.ceil(self.fewest - EPSILON) if whole else self.fewest
        programme.most[sizes] = self.network.most
        matrix, low, _ = as_block(rows, self.width)
        programme.require((matrix, columns), low=low)
        effort = Effort(NODES, GAP_WITH_MANY_POOLS, guess=True) if many else Effort(NODES, 0.0)
        return programme.solved(effort, np.append(sizes, switches) if whole else None)

    def cost(self, solution: Floats) -> float:
        return float(self.network.costs @ solution[: self.pools])

    def cheapest_staff(self, stops: EarlyStops) -> Floats | None:
        """Whole sizes at the least cost. Of equally cheap plans, that with faster, more flexible staff."""
        found = self._search(self.network.costs, True)
        if found is None:
            return None
        stops.cost_gap = max(stops.cost_gap, found.gap)
        stops.timed_out |= found.timed_out
        # Where the least cost could not be proved, finding another plan as cheap is harder still.
        if not found.gap:
            rigidity = 1 / (self.network.service_rates * self.network.skills.sum(axis=0))
            try:
                found = self._search(rigidity, True, self.cost(np.round(found.values))) or found
                stops.timed_out |= found.timed_out
            except Unsolved as unsolved:
                stops.timed_out |= unsolved.timed_out
        return np.round(found.values[: self.pools]) + 0.0
