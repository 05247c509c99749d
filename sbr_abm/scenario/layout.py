"""A planned centre as arrays: all that an engine needs to know."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from analysis.common.by_interval import ByInterval
from analysis.log.centre import Centre, tabulated
from analysis.log.duty import AtClose, Span, closures, interval_spans
from sbr_abm.scenario.intervals import arrival_rates
from sbr_abm.scenario.model import Scenario

Floats = NDArray[np.float64]
NO_LIMIT = 2**62
TRACE_GAPS = "intervals_without_calls"
SPELL = np.dtype([("start", float), ("end", float), ("server", np.int64), ("pool", np.int64)])


@dataclass(frozen=True, eq=False)
class Layout:
    """What may change has the interval as its first axis. A steady centre has one interval."""

    policy: str
    horizon: float
    starts: Floats
    sizes: NDArray[np.int64]
    handle_times: Floats
    """Then by class and pool; 0 where the pool lacks the skill."""
    queue_ratios: Floats
    idle_ratios: Floats
    patience: Floats
    wrap_up: Floats
    """These two are the means by class, for those who redial."""
    designated: NDArray[np.bool_]
    delays: Floats
    reserves: NDArray[np.int64]
    priorities: NDArray[np.int64]
    pool_orders: NDArray[np.int64]
    """These five are by class and pool. Ranks differ only under the policy that uses them."""
    head_starts: Floats
    wait_targets: Floats
    max_queues: NDArray[np.int64]
    at_close: AtClose
    times_with_calls: list[Span]
    end: float
    """Of the last interval."""
    spells: NDArray[np.void]
    """Where servers have their own duty, in order of start and server. The sizes then decide nothing."""

    @property
    def server_pools(self) -> NDArray[np.int64]:
        """Each server's pool."""
        if not len(self.spells):
            return np.repeat(np.arange(self.sizes.shape[1]), self.sizes.max(axis=0))
        pools = np.zeros(self.spells["server"].max() + 1, np.int64)
        pools[self.spells["server"]] = self.spells["pool"]
        return pools

    @cached_property
    def closures(self) -> Floats:
        """A row with the start and end of each that the engines act on, and then one that never comes."""
        if len(self.spells):
            staffed = set(zip(self.spells["start"].tolist(), self.spells["end"].tolist(), strict=True))
            found = closures(self.times_with_calls, staffed)
        else:
            edges = [*self.starts.tolist(), self.end]
            found = closures(self.times_with_calls, interval_spans(edges, self.sizes.sum(axis=1) > 0))
            # The last sizes hold after the end, so those servers finish the queue in any case.
            found = found[:-1] if self.at_close == "finish" and found[-1][0] == self.end else found
        return np.array([*([] if self.at_close == "wait" else found), (np.inf, np.inf)])

    @cached_property
    def duty_changes(self) -> Floats:
        """When a spell or a closure starts or ends, and then infinity."""
        return np.unique(np.concatenate([self.spells["start"], self.spells["end"], self.closures.ravel()]))

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        """From a scenario with every size and ratio filled in."""
        centre = as_logged(scenario)
        classes = centre.classes
        pools = centre.pools
        routing = centre.routing
        starts = centre.interval_starts()
        table = partial(tabulated, intervals=len(starts))
        is_ranked = routing.policy == "ranked"

        return cls(
            policy=scenario.routing.policy,
            horizon=scenario.horizon,
            starts=np.array(starts),
            sizes=table(pool.size for pool in pools.values()).astype(np.int64),
            handle_times=centre.handle_times(len(starts)),
            queue_ratios=table(map(routing.queue_ratios.get, classes)),
            idle_ratios=table(map(routing.idle_ratios.get, pools)),
            patience=table(c.patience or ByInterval((1.0,)) for c in classes.values()),
            wrap_up=table(c.wrap_up for c in classes.values()),
            designated=np.array([[c.designated_pool == p for p in pools] for c in classes.values()]),
            delays=np.array([[pool.delay.get(c, 0.0) for pool in pools.values()] for c in classes]),
            reserves=np.array([[pool.reserve.get(c, 0) for pool in pools.values()] for c in classes]),
            priorities=np.array([[pool.priority.get(c, 1) for pool in pools.values()] for c in classes])
            * is_ranked,
            pool_orders=np.array([[c.pool_order.get(p, 1) for p in pools] for c in classes.values()])
            * is_ranked,
            head_starts=np.array([c.head_start for c in classes.values()]),
            wait_targets=np.array(centre.wait_targets()),
            max_queues=np.array([NO_LIMIT if c.max_queue is None else c.max_queue for c in classes.values()]),
            at_close=centre.at_close,
            times_with_calls=centre.times_with_calls(),
            end=centre.interval_edges()[-1],
            spells=spells_of((list(pools).index(duty.pool), duty.spells) for duty in centre.servers),
        )


def spells_of(servers: Iterable[tuple[int, Iterable[Span]]]) -> NDArray[np.void]:
    """From each server's pool and spells."""
    rows = [(*spell, server, pool) for server, (pool, spells) in enumerate(servers) for spell in spells]
    return np.sort(np.array(rows, SPELL), order=["start", "server"])


def found_in_trace(scenario: Scenario) -> dict[str, list[int]]:
    """What an analysis needs to know of it."""
    empty = np.flatnonzero(~arrival_rates(scenario).any(axis=1)).tolist() if scenario.trace else []
    return {TRACE_GAPS: empty} if empty else {}


def as_logged(scenario: Scenario) -> Centre:
    return Centre.model_validate(
        scenario.model_dump(mode="json", exclude_none=True) | found_in_trace(scenario)
    )


def handle_times(steady: Scenario) -> Floats:
    """By class and pool."""
    return np.array(as_logged(steady).handle_times(1)[0])
