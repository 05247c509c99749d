"""Matching customers with servers. The policy chooses among the eligible: on arrival, and on release.

A user's policy is asked every time. A built-in one is asked only when there is a choice.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from analysis.common.errors import InputError, listed
from sbr_abm.agents.agenda import DELAY_END, Agenda, Appointment
from sbr_abm.agents.policy import BuiltIn, Policy
from sbr_abm.agents.queues import Pool, Queue
from sbr_abm.routing.rules import may_be_offered, may_be_taken
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import Scenario

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

Offered = TypeVar("Offered", Pool, Queue)


class Scheduler:
    def __init__(self, scenario: Scenario, layout: Layout, policy: Policy | None, agenda: Agenda) -> None:
        self.agenda = agenda
        self.built_in = BuiltIn(layout)
        self.policy = self.built_in if policy is None else policy
        self.excess = 0
        """Customers waiting less servers idle, counting neither the one being routed nor the one choosing."""
        self.closes_at = math.inf
        """The start of the present closure, or of the next."""
        self.review_staff: Callable[[], None]

        skills = layout.handle_times[0] > 0
        self.queues = [Queue(name, i, int(layout.max_queues[i])) for i, name in enumerate(scenario.classes)]
        self.pools = [
            Pool(name, j, [queue for queue in self.queues if skills[queue.index, j]])
            for j, name in enumerate(scenario.pools)
        ]
        self._pools_serving = [[pool for pool in self.pools if row[pool.index]] for row in skills]
        self._delays = layout.delays.tolist()
        self._reserves = layout.reserves.tolist()
        self._delayed = [
            (self.queues[i], self.pools[j]) for i, j in zip(*layout.delays.nonzero(), strict=True)
        ]
        self._unrestricted = not (self._delayed or layout.reserves.any())
        self._finishes = layout.at_close == "finish"
        self._offer: Appointment | None = None
        self._turns = 0

    def server_for(self, customer: "Customer") -> "Server | None":
        """Take the longest-idle server of the pool that the policy chooses, if any is eligible."""
        pools = []
        for pool in self._pools_serving[customer.queue.index]:
            if pool.idle_servers and (self._unrestricted or self._allows(may_be_offered, pool, customer)):
                pools.append(pool)
        if not pools:
            return None
        pool = pools[0]
        if len(pools) > 1 or self.policy is not self.built_in:
            pool = self._one_of(pools, "on_arrival", self.policy.on_arrival(customer, pools.copy()))
        server = pool.idle_servers.popleft()
        self._shift_excess(+1)
        return server

    def customer_for(self, server: "Server") -> "Customer | None":
        """Take the first customer of the queue that the policy chooses, if any is eligible."""
        pool = server.pool
        queues = []
        for queue in pool.queues:
            if queue.waiting and (self._unrestricted or self._allows(may_be_taken, pool, queue.head)):
                queues.append(queue)
        if not queues:
            return None
        queue = queues[0]
        if len(queues) > 1 or self.policy is not self.built_in:
            queue = self._one_of(queues, "on_release", self.policy.on_release(server, queues.copy()))
        customer = queue.head
        self.withdraw(customer)
        return customer

    def add_waiting(self, customer: "Customer") -> None:
        customer.queue.waiting[customer.number] = customer
        self._shift_excess(+1)

    def add_idle(self, server: "Server") -> None:
        self._turns += 1
        server.idle_turn = self._turns
        server.pool.idle_servers.append(server)
        self._shift_excess(-1)

    def withdraw(self, customer: "Customer") -> None:
        """Take a customer out of their queue, if they are in it."""
        if customer.queue.waiting.pop(customer.number, None) is None:
            return
        self._shift_excess(-1)
        # After closing, a delay or a reserve may have kept servers idle for this customer alone.
        if not self._unrestricted and self._finishes and self.closes_at <= self.agenda.now:
            self.review_staff()

    def send_home(self, server: "Server") -> None:
        """An idle one."""
        server.pool.idle_servers.remove(server)
        self._shift_excess(+1)
        server.clock_out()

    def must_leave(self, server: "Server") -> bool:
        """Once its duty is over. One who was on duty at closing time may have the queue to finish first."""
        pool = server.pool
        now = self.agenda.now
        if pool.on_duty <= pool.most_on_duty and now < server.duty_ends:
            return False
        if not (self._finishes and self.closes_at <= min(now, server.duty_ends)):
            return True
        return not any(
            queue and pool.on_duty > self._reserves[queue.index][pool.index] for queue in pool.queues
        )

    def _allows(self, rule: Callable[..., bool], pool: Pool, customer: "Customer") -> bool:
        i, j = customer.queue.index, pool.index
        return rule(pool.idle, self._reserves[i][j], customer.arrival, self._delays[i][j], self.agenda.now)

    def _one_of(self, offered: Sequence[Offered], decision: str, choice: Offered) -> Offered:
        if choice not in offered:
            names = listed((each.name for each in offered), "or")
            raise InputError(
                f"{type(self.policy).__name__}.{decision}: it returned {choice!r}, which was not offered. "
                f"Return the object for {names} from the list passed in."
            )
        return choice

    def _shift_excess(self, step: int) -> None:
        """Whenever a queue or a line of idle servers changes, another delay may be the next to matter."""
        self.excess += step
        if self._delayed:
            self._book_offer()

    def _book_offer(self) -> None:
        """Keep one appointment: for the first delay to end while a server is waiting for it."""
        if self._offer is not None:
            self.agenda.cancel(self._offer)
            self._offer = None
        ends = [
            (queue.head.arrival + self._delays[queue.index][pool.index], queue.head.number, queue.index)
            for queue, pool in self._delayed
            if queue.waiting and pool.idle > self._reserves[queue.index][pool.index]
        ]
        if ends:
            time, _, index = min(ends)
            self._turns += 1
            self._offer = self.agenda.book(time, DELAY_END, self._turns, partial(self._end_delay, index))

    def _end_delay(self, index: int) -> None:
        """The first customer of this queue is offered to the idle servers, as an arrival is."""
        customer = self.queues[index].head
        self.withdraw(customer)
        server = self.server_for(customer)
        assert server is not None
        server.serve(customer)
