"""Matching customers with servers. The policy is asked at two moments: on arrival, and on release."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from analysis.errors import InputError, listed
from sbr_abm.routing.lines import Pool, Queue
from sbr_abm.routing.policy import BuiltIn, Policy
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import Scenario

if TYPE_CHECKING:
    from sbr_abm.agents.agents import Customer, Server


class Scheduler:
    def __init__(self, scenario: Scenario, policy: Policy | None) -> None:
        layout = Layout.of(scenario)
        self.built_in = BuiltIn(layout.policy)
        self.policy = self.built_in if policy is None else policy
        self.excess = 0
        """Customers waiting less servers idle, counting neither the one being routed nor the one choosing."""
        self.queues = [
            Queue(name, i, float(layout.queue_ratios[i]), float(layout.wait_targets[i]))
            for i, name in enumerate(scenario.classes)
        ]
        self.pools = []
        for j, name in enumerate(scenario.pools):
            times, designated = layout.handle_times[:, j].tolist(), layout.designated[:, j].tolist()
            pool = Pool(name, j, float(layout.idle_ratios[j]), int(layout.sizes[j]), times, designated)
            pool._queues = [queue for queue in self.queues if times[queue.index] > 0]
            for queue in pool._queues:
                queue._pools.append(pool)
            self.pools.append(pool)

    def admit(self, customer: "Customer") -> bool:
        """Give an arrival a server and return True, or else a place in the queue."""
        pools = [pool for pool in customer.queue._pools if pool._idle]
        if not pools:
            customer.queue._waiting[customer.number] = customer
            self.excess += 1
            return False
        pool = self.policy.on_arrival(customer, pools)
        if pool not in pools:
            raise self._unlawful("on_arrival", pool, pools)
        self.excess += 1
        pool._idle.popleft()._serve(customer)
        return True

    def release(self, server: "Server") -> None:
        """Give a freed server the next customer, or else the last place among the idle."""
        queues = [queue for queue in server.pool._queues if queue._waiting]
        if not queues:
            server.pool._idle.append(server)
            self.excess -= 1
            return
        queue = self.policy.on_release(server, queues)
        if queue not in queues:
            raise self._unlawful("on_release", queue, queues)
        self.excess -= 1
        server._serve(queue._waiting.popitem(last=False)[1])

    def withdraw(self, customer: "Customer") -> None:
        del customer.queue._waiting[customer.number]
        self.excess -= 1

    def _unlawful(self, decision: str, choice: object, offered: Sequence[Pool | Queue]) -> InputError:
        return InputError(
            f"{type(self.policy).__name__}.{decision}: it returned {choice!r}, which was not offered. "
            f"Return the object for {listed((each.name for each in offered), 'or')} from the list passed in."
        )
