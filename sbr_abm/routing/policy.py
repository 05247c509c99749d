"""The hook through which the scheduler asks where a customer or a server goes."""

import math
from typing import TYPE_CHECKING

from sbr_abm.routing.lines import Pool, Queue
from sbr_abm.routing.rules import RULES, TIE, pool_score, queue_score

if TYPE_CHECKING:
    from sbr_abm.agents.agents import Customer, Server


class Policy:
    """Override either decision, or both. One that is left alone follows the scenario's policy."""

    def on_arrival(self, customer: "Customer", pools: list[Pool]) -> Pool:
        """Return one of `pools`: those with the skill and an idle server, in the scenario's order."""
        return customer.model.scheduler.built_in.on_arrival(customer, pools)

    def on_release(self, server: "Server", queues: list[Queue]) -> Queue:
        """Return one of `queues`: those that the server can serve and in which someone waits."""
        return server.model.scheduler.built_in.on_release(server, queues)


class BuiltIn(Policy):
    def __init__(self, name: str) -> None:
        self.arrival_rule, self.release_rule = RULES[name]

    def on_arrival(self, customer: "Customer", pools: list[Pool]) -> Pool:
        chosen, best = pools[0], -math.inf
        if len(pools) > 1:
            i, excess = customer.queue.index, customer.model.scheduler.excess
            for pool in pools:
                speed, own = pool._handle_times[i], pool._designated[i]
                score = pool_score(self.arrival_rule, pool.idle, pool.ratio, excess, speed, own)
                if score > best + TIE:
                    chosen, best = pool, score
        return chosen

    def on_release(self, server: "Server", queues: list[Queue]) -> Queue:
        chosen, best = queues[0], -math.inf
        if len(queues) > 1:
            excess = server.model.scheduler.excess
            for queue in queues:
                head = queue.head
                score = queue_score(
                    self.release_rule, len(queue), queue.ratio, excess, head.number, head.wait, queue._target
                )
                if score > best + TIE:
                    chosen, best = queue, score
        return chosen
