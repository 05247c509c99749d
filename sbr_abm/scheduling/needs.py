"""What a schedule must provide, whatever simulation finds: its limits kept, and staff for the work."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from analysis.figures.targets import Target
from analysis.log.centre import Centre
from sbr_abm.optimizing.goals import Goals, Periods
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.programme import Columns, Inequality, Programme, as_block, summing
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.rounding import relaxed

SHORT_PRICE = 200.0
"""Of a server who is lacking, in the dearest shifts. No saving outweighs it."""
TOLERANCE = 1e-6


def _least_served(target: Target, centre: Centre) -> float:
    """The share of its calls that must be served for a target to be met, or 0 if that cannot be said."""
    classes = [c for name, c in centre.classes.items() if target.customer_class in (None, name)]
    if target.metric == "abandoned_fraction":
        return 0.0 if classes[0].max_queue is not None else 1 - target.bound
    if target.metric == "service_level" and centre.service_level_rule == "offered":
        return target.bound
    if any(c.balk or c.max_queue is not None or c.patience.cv != 1 or centre.trace for c in classes):
        return 0.0
    # Those who wait give up at a steady rate, so a short wait loses only so many.
    patience = min((min(c.patience.values) for c in classes if c.patience), default=math.inf)
    if target.metric == "mean_wait":
        return max(0.0, 1 - target.bound / patience)
    if target.metric == "service_level" and centre.service_level_rule != "answered":
        early = (
            centre.threshold(target.customer_class) if centre.short_abandon is None else centre.short_abandon
        )
        return max(0.0, target.bound + math.expm1(-(early or 0.0) / patience))
    return 0.0


@dataclass(frozen=True)
class Needs:
    cover: Cover
    networks: Sequence[Network]
    goals: Goals
    periods: Periods

    @property
    def most(self) -> Floats:
        return np.array([each.most for each in self.networks])[self.cover.intervals]

    def _floors_of(self, k: int) -> Iterator[tuple[Floats, float]]:
        """Weights on the pools, and the least that their sum may be at any moment."""
        network = self.networks[k]
        timetable = self.cover.timetable
        rates = timetable.day.rates
        pools = np.eye(self.cover.pools)
        yield from ((pools[j], least) for j, least in enumerate(timetable.least[k]) if least)
        # A class that closes before the others needs someone for those who are left in its queue.
        needed = rates[k] > 0
        if timetable.is_open[k] and (rates[k].any() or network.scenario.at_close == "wait"):
            needed |= rates[max(k - 1, 0)] * network.patient > 0
        for i in np.flatnonzero(needed):
            yield network.skills[i] / (1 + network.reserves[i]), 1.0
        for each in network.scenario.constraints if timetable.is_open[k] else ():
            yield -network.weights(each), -each.at_most

    @cached_property
    def _floors(self) -> tuple[sparse.csr_array, Floats, Columns]:
        """Rows on the servers by slot and pool, the least for each, and its interval."""
        cover = self.cover
        rows = [(0, Inequality(np.zeros(0, int), np.zeros(0), 0.0))]
        places = np.arange(len(cover.intervals) * cover.pools).reshape(-1, cover.pools)
        for k, network in enumerate(self.networks):
            slots = np.flatnonzero(cover.intervals == k)
            rows += [(k, Inequality(places[s], *floor)) for floor in self._floors_of(k) for s in slots]
            for weights, floor in network.occupancy_floors():
                by_slot = np.outer(cover.shares[slots], weights)
                rows.append((k, Inequality(places[slots].ravel(), by_slot.ravel(), floor)))
        matrix, least, _ = as_block((row for _, row in rows), places.size)
        return matrix, least, np.array([k for k, _ in rows])

    def unmet(self, counts: Floats) -> list[int]:
        """The intervals in which a limit is not kept."""
        matrix, least, intervals = self._floors
        provided = matrix @ self.cover.by_slot(counts).ravel()
        return sorted(set(intervals[provided < least - TOLERANCE].tolist()))

    def _work(self, programme: Programme, servers: Columns) -> list[Columns]:
        """Each pool shares its time among its classes. A flow is the erlangs that one skill serves."""
        rates, patient, edges, times = (
            np.array([getattr(each, name) for each in self.networks])
            for name in ("arrival_rates", "patient", "edges", "handle_times")
        )
        fastest = np.where(times > 0, times, np.inf).min(axis=2)
        k, i, j = edges.nonzero()
        loads = rates * fastest
        flows = programme.variables(np.zeros(len(k)))
        used = summing(
            k * self.cover.pools + j, times[k, i, j] / fastest[k, i], len(rates) * self.cover.pools
        )
        programme.require((used, flows), (-self.cover.averaging, servers), high=0)
        served = summing(k * rates.shape[1] + i, count=rates.size)
        programme.require((served, flows), high=loads)
        short = [programme.prefer((served, flows), at_least=loads * patient, price=SHORT_PRICE)]
        day = self.cover.timetable.day
        centre = self.goals.centre
        lengths = day.lengths / day.lengths[0] * (day.starts >= centre.warmup)
        for target in self.goals.targets:
            own = np.array([target.customer_class in (None, name) for name in centre.classes])
            weights = own * lengths[:, None] * fastest[:, own].mean() / fastest
            by_period = summing(np.repeat(self.periods, len(own)), weights)
            least = by_period @ loads.ravel() * _least_served(target, centre)
            short.append(programme.prefer((by_period @ served, flows), at_least=least, price=SHORT_PRICE))
        return short

    def programme(self) -> tuple[Programme, Columns, Columns, Columns]:
        """As `Cover.programme`, and last the variables that say what is lacking."""
        programme, counts, servers = self.cover.programme(self.most)
        matrix, least, _ = self._floors
        short = [programme.prefer((matrix, servers), at_least=least, price=SHORT_PRICE)]
        return programme, counts, servers, np.concatenate(short + self._work(programme, servers))

    def lower_bound(self) -> float | None:
        """With fractions of people, and nobody idle. None if the shifts cannot provide even that."""
        programme, counts, _, short = self.programme()
        values = relaxed(programme)
        if values[short].max() > TOLERANCE:
            return None
        return round(float(self.cover.prices @ values[counts]), 2)
