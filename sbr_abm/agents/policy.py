"""The hook through which the scheduler asks where a customer or a server goes."""

import math
from typing import TYPE_CHECKING, Any, Self

from sbr_abm.agents.hooks import refuse_misspelt
from sbr_abm.agents.queues import Pool, Queue
from sbr_abm.routing.rules import NO_RANK, RULES, beats, pool_score, queue_score
from sbr_abm.scenario.layout import Layout

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server


class Policy:
    """Override either decision, or both. One that is left alone follows the scenario's policy."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        refuse_misspelt(cls, Policy, ("on_arrival", "on_release"), "a policy has no such decision")
        return super().__new__(cls)

    def on_arrival(self, customer: "Customer", pools: list[Pool]) -> Pool:
        """Return one of `pools`: those with an eligible idle server, in the scenario's order."""
        return customer.model.scheduler.built_in.on_arrival(customer, pools)

    def on_release(self, server: "Server", queues: list[Queue]) -> Queue:
        """Return one of `queues`: those whose first customer the server is eligible to take."""
        return server.model.scheduler.built_in.on_release(server, queues)


class BuiltIn(Policy):
    def __init__(self, layout: Layout) -> None:
        self.arrival_rule, self.release_rule = RULES[layout.policy]
        self.designated = layout.designated.tolist()
        self.pool_orders = layout.pool_orders.tolist()
        self.priorities = layout.priorities.tolist()
        self.wait_targets = layout.wait_targets.tolist()
        self.head_starts = layout.head_starts.tolist()

    def on_arrival(self, customer: "Customer", pools: list[Pool]) -> Pool:
        i = customer.queue.index
        chosen = pools[0]
        best = NO_RANK, -math.inf
        for pool in pools:
            rank = self.pool_orders[i][pool.index]
            score = pool_score(
                self.arrival_rule,
                pool.idle,
                pool.ratio,
                customer.model.scheduler.excess,
                pool.handle_times[i],
                self.designated[i][pool.index],
                pool.idle_servers[0].idle_turn,
            )
            if beats(rank, score, *best):
                chosen = pool
                best = rank, score
        return chosen

    def on_release(self, server: "Server", queues: list[Queue]) -> Queue:
        chosen = queues[0]
        best = NO_RANK, -math.inf
        for queue in queues:
            head = queue.head
            rank = self.priorities[queue.index][server.pool.index]
            score = queue_score(
                self.release_rule,
                len(queue),
                queue.ratio,
                server.model.scheduler.excess,
                head.number,
                head.wait,
                self.wait_targets[queue.index],
                self.head_starts[queue.index],
            )
            if beats(rank, score, *best):
                chosen = queue
                best = rank, score
        return chosen
