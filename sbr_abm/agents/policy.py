"""The hook through which the scheduler asks where a customer or a server goes."""

import math
from collections import OrderedDict, deque
from dataclasses import dataclass, field, fields
from difflib import SequenceMatcher
from typing import TYPE_CHECKING, Any, Self

from analysis.common.errors import InputError
from sbr_abm.routing.rules import NO_RANK, RULES, beats, pool_score, queue_score
from sbr_abm.scenario.layout import Layout

if TYPE_CHECKING:
    from sbr_abm.agents.agents import Customer, Server


@dataclass(eq=False, slots=True)
class Queue:
    """The waiting customers of one class, in order of arrival."""

    name: str
    index: int
    _room: int = field(repr=False)
    ratio: float = 0.0
    _pools: list["Pool"] = field(default_factory=list, repr=False)
    _waiting: OrderedDict[int, "Customer"] = field(default_factory=OrderedDict, repr=False)

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def head(self) -> "Customer":
        return next(iter(self._waiting.values()))

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        """Without its pools: a long chain of queues and pools is too deep to copy."""
        return None, {each.name: getattr(self, each.name) for each in fields(self) if each.name != "_pools"}


@dataclass(eq=False, slots=True)
class Pool:
    name: str
    index: int
    ratio: float = 0.0
    size: int = 0
    """As planned for the present interval."""
    _on_duty: int = field(default=0, repr=False)
    _most: int = field(default=0, repr=False)
    _handle_times: list[float] = field(default_factory=list, repr=False)
    _queues: list[Queue] = field(default_factory=list, repr=False)
    _idle: deque["Server"] = field(default_factory=deque, repr=False)

    @property
    def idle(self) -> int:
        return len(self._idle)


HOOKS = ("on_arrival", "on_release")
ALIKE = 0.8
"""Enough to take `on_arrive` for a hook, but not `on_arrival_count`."""


def _resembles(name: str, hook: str) -> bool:
    """Without its "on", a name such as `arrival` is more likely a helper's."""
    letters = name.lower().replace("_", "")
    wanted = hook.replace("_", "")
    if name.startswith("_") or letters.startswith(wanted.removeprefix("on")):
        return False
    return SequenceMatcher(None, letters, wanted).ratio() >= ALIKE


class Policy:
    """Override either decision, or both. One that is left alone follows the scenario's policy."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        """Refuse a misspelt hook, which would leave the decision to the scenario's policy unnoticed."""
        for hook in HOOKS:
            for name in dir(cls) if getattr(cls, hook) is getattr(Policy, hook) else ():
                if name not in HOOKS and _resembles(name, hook) and callable(getattr(cls, name)):
                    raise InputError(
                        f'{cls.__name__}.{name}: a policy has no such decision. Did you mean "{hook}"? '
                        "If it is a helper, begin its name with an underscore."
                    )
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
        self.terms = list(zip(layout.wait_targets.tolist(), layout.head_starts.tolist(), strict=True))

    def on_arrival(self, customer: "Customer", pools: list[Pool]) -> Pool:
        chosen, best = pools[0], (NO_RANK, -math.inf)
        if len(pools) > 1:
            i, excess = customer.queue.index, customer.model.scheduler.excess
            for pool in pools:
                rank, own = self.pool_orders[i][pool.index], self.designated[i][pool.index]
                speed, since = pool._handle_times[i], pool._idle[0]._idle_since
                score = pool_score(self.arrival_rule, pool.idle, pool.ratio, excess, speed, own, since)
                if beats(rank, score, *best):
                    chosen, best = pool, (rank, score)
        return chosen

    def on_release(self, server: "Server", queues: list[Queue]) -> Queue:
        chosen, best = queues[0], (NO_RANK, -math.inf)
        if len(queues) > 1:
            excess = server.model.scheduler.excess
            for queue in queues:
                head, rank = queue.head, self.priorities[queue.index][server.pool.index]
                state = len(queue), queue.ratio, excess, head.number, head.wait
                score = queue_score(self.release_rule, *state, *self.terms[queue.index])
                if beats(rank, score, *best):
                    chosen, best = queue, (rank, score)
        return chosen
