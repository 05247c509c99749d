"""How a centre's bad luck comes in clusters, and how long it takes to settle.

A run that happened to be calm shows neither, so both are worked out from the scenario: the classes that
compete for the same servers are taken as one queue.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.common.by_interval import ByInterval
from analysis.figures.estimates import Floats
from analysis.figures.one_queue import Callers, OneQueue, one_queue
from analysis.log.centre import Centre, tabulated

MOST_QUEUES = 200
"""Classes × intervals that are worked out for one day: half of them the busiest, the others evenly spread."""
SAME_LOAD = 0.95
"""Neighbouring intervals with this much of an interval's load carry its bad spells on."""
FORGETTING = 5
"""Relaxation times after which under 1% of a state's effect is left."""
FEW_WAITS = 10
"""Handle times of waiting, below which a run does not show how the routing shares out a queue."""


class Group(NamedTuple):
    calls: Floats
    """Each class's share of them."""
    queue: OneQueue


class Demand:
    """A centre's calls and staff as arrays, by interval first."""

    def __init__(self, centre: Centre) -> None:
        self.centre = centre
        count = len(centre.interval_starts())
        classes = centre.classes
        self.rates = np.array([centre.arrival_rates(name, count) for name in classes]).T
        self.sizes = tabulated((pool.size for pool in centre.pools.values()), count)
        self.patience = tabulated((c.patience or ByInterval((math.inf,)) for c in classes.values()), count)
        talk = centre.handle_times(count)
        wrap_up = tabulated((c.wrap_up for c in classes.values()), count)
        self.times = talk + wrap_up[:, :, None] * (talk > 0)
        self.squares = np.array([1 + c.handle_time.cv**2 for c in classes.values()])
        work = (self.rates * self.times.max(axis=2)).sum(axis=1)
        self.loads = work / np.maximum(self.sizes.sum(axis=1), 1)

    def telling_intervals(self) -> list[int]:
        half = MOST_QUEUES // len(self.centre.classes) // 2 + 1
        busy = np.flatnonzero(self.loads)
        return sorted({*busy[np.argsort(-self.loads[busy])[:half]], *busy[:: len(busy) // half + 1]})

    def busiest(self, start: float, end: float) -> int:
        """Of the intervals between these times, the staffed one with the most calls, weighted by its load."""
        width = self.centre.interval or math.inf
        first = min(int(start / width + 1e-9), len(self.loads) - 1)
        among = slice(first, max(first + 1, math.ceil(end / width - 1e-9)))
        weights = self.rates[among].sum(axis=1) * self.loads[among] * self.sizes[among].any(axis=1)
        return first + int(weights.argmax())

    def _span(self, k: int) -> float:
        calmer = np.flatnonzero(self.loads < SAME_LOAD * self.loads[k])
        alike = calmer[calmer > k].min(initial=len(self.loads)) - calmer[calmer < k].max(initial=-1) - 1
        return min(int(alike) * (self.centre.interval or math.inf), self.centre.horizon)

    def _group(self, k: int, members: NDArray[np.bool_], skills: NDArray[np.bool_]) -> Group:
        specs = list(self.centre.classes.values())
        rates = self.rates[k] * members
        sizes = self.sizes[k]
        own = skills[members].any(axis=0)
        times = self.times[k] * skills
        calls = rates / rates.sum()
        speeds = (rates @ skills)[own] / (rates @ times)[own]
        means = times @ sizes / np.maximum(skills @ sizes, 1)
        callers = tuple(
            Callers(rates[i], self.patience[k, i], c.patience.cv, c.balk or 0.0, c.redial or 0.0)
            for i, c in enumerate(specs)
            if members[i]
        )
        room = sum(
            math.inf if c.max_queue is None else c.max_queue for i, c in enumerate(specs) if members[i]
        )
        variability = max(1.0, float(calls @ (means**2 * self.squares) / (calls @ means) ** 2) / 2)
        capacity = float(speeds @ sizes[own])
        servers = int(sizes[own].sum())
        return Group(calls, one_queue(callers, capacity, servers, room, variability, self._span(k)))

    def groups(self, k: int) -> dict[int, Group]:
        """The group that each class with calls and servers competes in.

        That is its connected part, or the classes that have only its pools, whichever has less to spare.
        """
        skills = (self.times[k] > 0) & (self.rates[k] > 0)[:, None] & (self.sizes[k] > 0)
        linked = skills @ skills.T
        staffed = skills.any(axis=1)
        for _ in range(len(skills).bit_length()):
            linked = linked @ linked
        confined = ~(~skills @ skills.T) & staffed
        known = dict[bytes, Group]()
        for members in (*linked[staffed], *confined[staffed]):
            if members.tobytes() not in known:
                known[members.tobytes()] = self._group(k, members, skills)

        def spare(group: Group) -> float:
            return (group.queue.capacity - group.queue.rate) / math.sqrt(group.queue.rate)

        return {
            i: min(known[linked[i].tobytes()], known[confined[i].tobytes()], key=spare)
            for i in np.flatnonzero(staffed).tolist()
        }


class Congestion:
    def __init__(
        self, centre: Centre, waits: Floats | None = None, interval: tuple[Demand, int] | None = None
    ) -> None:
        """`waits` is each class's total in the run. With an `interval`, only that one is judged."""
        self.centre, self.interval = centre, interval
        self.waits = np.zeros(len(centre.classes)) if waits is None else waits

    @cached_property
    def _by_interval(self) -> list[dict[int, Group]]:
        # The scenario does not say how a user's own agents queue.
        if self.centre.own_agents or not self.centre.is_modelled:
            return []
        if self.interval:
            return [self.interval[0].groups(self.interval[1])]
        demand = Demand(self.centre)
        return [demand.groups(k) for k in demand.telling_intervals()]

    def _groups(self, members: Sequence[int]) -> list[tuple[int, Group]]:
        return [(i, groups[i]) for groups in self._by_interval for i in members if i in groups]

    def _borne(self, members: Sequence[int], group: Group) -> float:
        """These classes' share of their group's waiting, which is small for one that goes first."""
        prior = FEW_WAITS * group.queue.servers / group.queue.capacity
        waits = self.waits * (group.calls > 0) + prior * group.calls
        return float(waits[members].sum() / waits.sum())

    def cluster(self, metric: str, members: Sequence[int]) -> float:
        """The customers of these classes who are hit together or, for a wait, the time that they lose."""
        specs = list(self.centre.classes.values())
        variance = 0.0
        amount = 0.0
        # Calls go to other pools all the time, and not in bad spells, so a run shows that spread itself.
        for i, group in self._groups(members) if metric != "designated_fraction" else ():
            share = self._borne(members, group)
            if metric in ("mean_wait", "asa"):
                noise = group.queue.waiting
            elif metric in ("abandoned_fraction", "blocked_fraction"):
                noise = group.queue.leaving
            else:
                noise = group.queue.lateness(
                    (specs[i].answer_within or 0.0) if metric == "service_level" else 0.0
                )
                share = min(share, float(group.calls[members].sum()))
            amount += noise.amount * group.calls[i]
            variance += noise.amount * group.calls[i] * noise.cluster * share
        return float(variance / amount) if amount else 0.0

    def _steady(self, members: Sequence[int]) -> list[tuple[int, Group]]:
        return [] if self.centre.interval or self.centre.trace or self.centre.staff else self._groups(members)

    def unsettled(self, members: Sequence[int]) -> float:
        """A warm-up asks for the long run. Without one, opening empty is part of the question."""
        shares = [
            group.queue.unsettled(self.centre.warmup) * min(1.0, self._borne([i], group) / group.calls[i])
            for i, group in self._steady(members)
        ]
        return float(max(shares, default=0.0)) if self.centre.warmup else 0.0

    def forgets_within(self, members: Sequence[int], time: float) -> bool:
        memories = [group.queue.relaxation_time for _, group in self._steady(members)]
        return bool(memories) and FORGETTING * max(memories) <= time

    def settling_time(self, members: Sequence[int]) -> float:
        queues = [group.queue for _, group in self._steady(members)]
        return max((each.filling_time + FORGETTING * each.relaxation_time for each in queues), default=0.0)
