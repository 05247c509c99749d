"""A centre's state, as arrays of records."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sbr_abm.recording.events import NOBODY, Events
from sbr_abm.routing.rules import RULES
from sbr_abm.scenario.layout import Floats, Layout
from sbr_abm.workload.traits import TRAITS

Records = NDArray[Any]

EVENT_ROWS = 1 << 14
"""Few enough to stay in the processor's cache between being written and being read."""
FIRST_SLOTS = 256
"""For waiting customers. They double whenever they run out."""
REDIALS_DRAWN = 512
"""At a time, for each class: the kernel returns to Python for more."""
NOT_YET_BOOKED = -2
NEVER = np.float64(np.inf).view(np.int64)


def record(**fields: DTypeLike) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def copied(array: Records) -> Records:
    """As bytes, since numpy copies records a field at a time."""
    return np.frombuffer(bytearray(array), array.dtype).reshape(array.shape)


CORE = record(
    now=float,
    excess=int,
    arrived=int,
    rows=int,
    first_free=int,
    slots=int,
    due=int,
    on_arrival=int,
    on_release=int,
    interval=np.uint64,
    turn_at=float,
    staffing_at=float,
    next_to_change=int,
    horizon=float,
    has_delays=bool,
    releases=int,
    book_by=float,
    next_change=int,
    next_spell=int,
    closure=int,
    closes_at=float,
    finishes=bool,
    is_restricted=bool,
)
"""Of the waiting customers' slots, so many have been used; `first_free` heads the chain of those free again.

`due` counts the deadlines in the heap, and none that is only noted comes before `book_by`.
`closure` is the present one or the next, and starts at `closes_at`.
"""

_LINE = {"length": int, "head": int, "tail": int, "ratio": float, "first_link": int, "last_link": int}
"""A chain of waiting customers or of idle servers. Its stretch of `links` lists the other side."""
QUEUE = record(**_LINE, target=float, head_start=float, max_queue=int, redials_used=int)
POOL = record(**_LINE, size=int, on_duty=int)
LINK = record(other=int, delay=float, reserve=int, rank=int)
"""A skill, as seen from its class or from its pool."""

SERVER = record(
    customer=int,
    traits=TRAITS,
    idle_since=int,
    until=float,
    behind=np.int32,
    customer_class=np.int16,
    pool=np.int16,
    on_duty=bool,
)
"""`customer` is NOBODY during wrap-up. `until` is the end of its own spell of duty, if it has one."""
SLOT = record(
    customer=int,
    arrival=float,
    traits=TRAITS,
    gives_up=float,
    first_attempt=int,
    ahead=int,
    behind=int,
    deadline=int,
    customer_class=np.int16,
)
"""A waiting customer, chained to their neighbours. `deadline` is their place in the heap of deadlines."""
DEADLINE = record(time=float, customer=int, slot=int)


class LayoutArrays(NamedTuple):
    """The arrays of a `Layout`."""

    starts: Floats
    sizes: NDArray[np.int64]
    handle_times: Floats
    queue_ratios: Floats
    idle_ratios: Floats
    patience: Floats
    wrap_up: Floats
    designated: NDArray[np.bool_]
    spells: Records
    closures: Floats
    duty_changes: Floats


class EngineState(NamedTuple):
    plan: LayoutArrays
    core: Records
    queues: Records
    pools: Records
    links: Records
    servers: Records
    end_times: NDArray[np.int64]
    end_servers: NDArray[np.int32]
    slots: Records
    deadlines: Records
    redials: Records
    """For each class, the traits of its next redials."""
    log: Events

    @classmethod
    def before_opening(cls, layout: Layout) -> "EngineState":
        blank = cls._blank(layout)
        changing = ("core", "queues", "pools", "servers", "end_times", "end_servers")
        own: dict[str, Any] = {name: copied(getattr(blank, name)) for name in changing}
        return blank._replace(
            **own,
            slots=np.empty(FIRST_SLOTS, SLOT),
            deadlines=np.empty(FIRST_SLOTS, DEADLINE),
            redials=np.empty((len(blank.queues), REDIALS_DRAWN), TRAITS),
            log=Events.empty(EVENT_ROWS),
        )

    @classmethod
    @lru_cache(16)  # A layout usually has many replications in a row.
    def _blank(cls, layout: Layout) -> "EngineState":
        skills = layout.handle_times[0] > 0
        server_pools = layout.server_pools
        core, servers = np.zeros(1, CORE), np.zeros(len(server_pools), SERVER)
        core["on_arrival"], core["on_release"] = RULES[layout.policy]
        core["first_free"] = NOBODY
        core["staffing_at"] = np.inf
        core["horizon"] = layout.horizon
        core["closes_at"] = layout.closures[0, 0]
        core["finishes"] = layout.at_close == "finish"
        core["is_restricted"] = layout.delays.any() or layout.reserves.any()
        servers["pool"], servers["until"] = server_pools, np.inf
        queues, pools = _lines(QUEUE, skills, 0), _lines(POOL, skills.T, skills.sum())
        queues["target"], queues["max_queue"] = layout.wait_targets, layout.max_queues
        queues["redials_used"], queues["head_start"] = REDIALS_DRAWN, layout.head_starts
        core["book_by"] = np.inf
        core["has_delays"] = layout.delays.any()
        leaves = 1 << max(0, len(servers) - 1).bit_length()
        return cls(
            plan=LayoutArrays._make(getattr(layout, name) for name in LayoutArrays._fields),
            core=core,
            queues=queues,
            pools=pools,
            links=_links(layout, skills),
            servers=servers,
            end_times=np.full(2 * leaves, NEVER),
            end_servers=np.arange(-leaves, leaves, dtype=np.int32),
            slots=np.empty(0, SLOT),
            deadlines=np.empty(0, DEADLINE),
            redials=np.empty(0),
            log=Events.empty(),
        )

    def with_more_slots(self) -> "EngineState":
        return self._replace(slots=np.tile(self.slots, 2), deadlines=np.tile(self.deadlines, 2))


def _lines(kind: np.dtype[np.void], skills: NDArray[np.bool_], offset: int) -> Records:
    lines = np.zeros(len(skills), kind)
    counts = skills.sum(axis=1)
    lines["head"] = NOBODY
    lines["tail"] = NOBODY
    lines["last_link"] = offset + counts.cumsum()
    lines["first_link"] = lines["last_link"] - counts
    return lines


def _links(layout: Layout, skills: NDArray[np.bool_]) -> Records:
    """Those of each class in turn, then those of each pool."""
    by_class = skills.nonzero()
    by_pool = skills.T.nonzero()[::-1]
    links = np.empty(2 * len(by_class[0]), LINK)
    links["other"] = np.append(by_class[1], by_pool[0])
    links["rank"] = np.append(layout.pool_orders[by_class], layout.priorities[by_pool])
    for name, values in (("delay", layout.delays), ("reserve", layout.reserves)):
        links[name] = np.append(values[by_class], values[by_pool])
    return links
