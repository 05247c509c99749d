"""Matching customers with servers. The policy chooses among the eligible: on arrival, and on release.

A user's policy is asked every time. A built-in one is asked only when there is a choice.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from analysis.common.errors import InputError, listed
from sbr_abm.agents.calendar import DELAY_END, Agenda, Appointment
from sbr_abm.agents.policy import BuiltIn, Policy, Pool, Queue
from sbr_abm.routing.rules import may_be_offered, may_be_taken
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import Scenario

if TYPE_CHECKING:
    from sbr_abm.agents.agents import Customer, Server


class Scheduler:
    def __init__(self, scenario: Scenario, layout: Layout, policy: Policy | None, calendar: Agenda) -> None:
        self.built_in = BuiltIn(layout)
        self.calendar = calendar
        self.policy = self.built_in if policy is None else policy
        self.excess = 0
        """Customers waiting less servers idle, counting neither the one being routed nor the one choosing."""
        rooms = zip(scenario.classes, layout.max_queues.tolist(), strict=True)
        self.queues = [Queue(name, i, room) for i, (name, room) in enumerate(rooms)]
        self.pools = [Pool(name, j) for j, name in enumerate(scenario.pools)]
        for pool in self.pools:
            pool._queues = [queue for queue in self.queues if layout.handle_times[0, queue.index, pool.index]]
        self.link_queues()
        self._delays = layout.delays.tolist()
        self._reserves = layout.reserves.tolist()
        self._delayed = [
            (self.queues[i], self.pools[j]) for i, j in zip(*layout.delays.nonzero(), strict=True)
        ]
        self._unrestricted = not (self._delayed or layout.reserves.any())
        self._offer: Appointment | None = None
        self._turns = itertools.count()
        self._finishes = layout.at_close == "finish"
        self.closes_at = math.inf
        """The start of the present closure, or of the next."""
        self.review_staff: Callable[[], None]

    def link_queues(self) -> None:
        for queue in self.queues:
            queue._pools = [pool for pool in self.pools if queue in pool._queues]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_turns": next(self._turns)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _turns=itertools.count(state["_turns"]))

    def admit(self, customer: "Customer") -> bool:
        """Give an arrival a server and return True, or else a place in the queue."""
        pools = []
        for pool in customer.queue._pools:
            if pool._idle and (self._unrestricted or self._allows(may_be_offered, pool, customer)):
                pools.append(pool)
        if not pools:
            customer.queue._waiting[customer.number] = customer
        elif len(pools) == 1 and self.policy is self.built_in:
            pools[0]._idle.popleft()._serve(customer)
        else:
            self._chosen_pool(customer, pools)._idle.popleft()._serve(customer)
        self.excess += 1
        if self._delayed:
            self._book_offer()
        return customer.server is not None

    def release(self, server: "Server") -> None:
        """Give a freed server the next customer, or else the last place among the idle."""
        pool = server.pool
        if self.must_leave(server):
            server._clock_out()
            return
        queues = []
        for queue in pool._queues:
            if queue._waiting and (self._unrestricted or self._allows(may_be_taken, pool, queue.head)):
                queues.append(queue)
        if not queues:
            server._idle_since = next(self._turns)
            pool._idle.append(server)
        elif len(queues) == 1 and self.policy is self.built_in:
            server._serve(self._first_of(queues[0]))
        else:
            server._serve(self._first_of(self._chosen_queue(server, queues)))
        self.excess -= 1
        if self._delayed:
            self._book_offer()

    def _chosen_pool(self, customer: "Customer", pools: list[Pool]) -> Pool:
        pool = self.policy.on_arrival(customer, pools.copy())
        if pool not in pools:
            raise self._unlawful("on_arrival", pool, pools)
        return pool

    def _chosen_queue(self, server: "Server", queues: list[Queue]) -> Queue:
        queue = self.policy.on_release(server, queues.copy())
        if queue not in queues:
            raise self._unlawful("on_release", queue, queues)
        return queue

    def must_leave(self, server: "Server") -> bool:
        """Once its duty is over. One who was on duty at closing time may have the queue to finish first."""
        pool, now = server.pool, self.calendar.now
        if pool._on_duty <= pool._most and now < server._until:
            return False
        if not (self._finishes and self.closes_at <= min(now, server._until)):
            return True
        return not any(
            queue and pool._on_duty > self._reserves[queue.index][pool.index] for queue in pool._queues
        )

    def _allows(self, rule: Callable[..., bool], pool: Pool, customer: "Customer") -> bool:
        i, j = customer.queue.index, pool.index
        return rule(pool.idle, self._reserves[i][j], customer.arrival, self._delays[i][j], self.calendar.now)

    def send_home(self, server: "Server") -> None:
        self.excess += 1
        server.pool._idle.remove(server)
        server._clock_out()
        self._book_offer()

    def withdraw(self, customer: "Customer") -> None:
        del customer.queue._waiting[customer.number]
        self._one_fewer_waits()
        self.excess -= 1
        self._book_offer()

    def _first_of(self, queue: Queue) -> "Customer":
        self._one_fewer_waits()
        return queue._waiting.popitem(last=False)[1]

    def _one_fewer_waits(self) -> None:
        """After closing, a delay or a reserve may have kept servers idle for this customer alone."""
        if not self._unrestricted and self._finishes and self.closes_at <= self.calendar.now:
            self.review_staff()

    def _book_offer(self) -> None:
        """Keep one appointment: for the first delay to end while a server is waiting for it."""
        if self._offer is not None:
            self.calendar.cancel(self._offer)
        ends = [
            (queue.head.arrival + self._delays[queue.index][pool.index], queue.head.number, queue.index)
            for queue, pool in self._delayed
            if queue._waiting and pool.idle > self._reserves[queue.index][pool.index]
        ]
        time, _, index = min(ends, default=(math.inf, 0, 0))
        offer = partial(self._offer_first, index)
        self._offer = self.calendar.book(time, DELAY_END, next(self._turns), offer) if ends else None

    def _offer_first(self, index: int) -> None:
        self._offer, self.excess = None, self.excess - 1
        self.admit(self._first_of(self.queues[index]))

    def _unlawful(self, decision: str, choice: object, offered: Sequence[Pool | Queue]) -> InputError:
        return InputError(
            f"{type(self.policy).__name__}.{decision}: it returned {choice!r}, which was not offered. "
            f"Return the object for {listed((each.name for each in offered), 'or')} from the list passed in."
        )
