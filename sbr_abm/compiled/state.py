"""A centre's state, as arrays of records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbr_abm.recording.events import NOBODY, Events
from sbr_abm.routing.rules import RULES
from sbr_abm.scenario.layout import Floats, Layout

Records = NDArray[Any]

EVENT_ROWS = 1 << 14
"""Few enough to stay in the processor's cache between being written and being read."""
FIRST_ROOM, STOCK = 256, 512
NEVER = np.float64(np.inf).view(np.int64)


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


CORE = record(
    now=float,
    excess=int,
    arrived=int,
    rows=int,
    vacant=int,
    seats=int,
    due=int,
    on_arrival=int,
    on_release=int,
    interval=np.uint64,
    turn_at=float,
    staffing_at=float,
    next_to_change=int,
    horizon=float,
)
"""`seats` have been used so far, and `vacant` heads the chain of those free again; `due` counts deadlines."""
LINE = record(
    length=int,
    head=int,
    tail=int,
    ratio=float,
    first_link=int,
    last_link=int,
    target=float,
    limit=int,
    count=int,
)
"""A class's waiting customers, or a pool's idle servers. Its stretch of `links` lists the other side.

For a class, `limit` is its max_queue and `count` the redials taken from its stock. For a pool, they are its
planned size and the number on duty.
"""
SERVER = record(customer=int, wrap_up=float, behind=np.int32, skill=np.int16, pool=np.int16, on_duty=bool)
"""`customer` is NOBODY during wrap-up."""
SEAT = record(
    customer=int,
    arrival=float,
    work=float,
    wrap_up=float,
    redial_after=float,
    first_attempt=int,
    ahead=int,
    behind=int,
    deadline=int,
    skill=np.int16,
    timed=bool,
)
"""A waiting customer, chained to their neighbours. `deadline` is their place in the heap of deadlines."""
DEADLINE = record(time=float, customer=int, seat=int)


class Plan(NamedTuple):
    """The arrays of a `Layout`."""

    starts: Floats
    sizes: NDArray[np.int64]
    handle_times: Floats
    queue_ratios: Floats
    idle_ratios: Floats
    patience: Floats
    wrap_up: Floats
    designated: NDArray[np.bool_]


class State(NamedTuple):
    plan: Plan
    core: Records
    queues: Records
    pools: Records
    links: NDArray[np.int64]
    servers: Records
    end_times: NDArray[np.int64]
    end_servers: NDArray[np.int32]
    seats: Records
    deadlines: Records
    stock: Floats
    """For each class, the traits of its next redials."""
    log: Events

    @classmethod
    def before_opening(cls, layout: Layout) -> "State":
        skills, sizes = layout.handle_times[0] > 0, layout.sizes.max(axis=0)
        core, servers = np.zeros(1, CORE), np.zeros(sizes.sum(), SERVER)
        core["on_arrival"], core["on_release"] = RULES[layout.policy]
        core["vacant"], core["staffing_at"], core["horizon"] = NOBODY, np.inf, layout.horizon
        servers["pool"] = np.repeat(np.arange(len(sizes)), sizes)
        queues, pools = _lines(skills, 0), _lines(skills.T, skills.sum())
        queues["target"], queues["limit"], queues["count"] = layout.wait_targets, layout.max_queues, STOCK
        leaves = 1 << max(0, len(servers) - 1).bit_length()
        return cls(
            plan=Plan._make(getattr(layout, name) for name in Plan._fields),
            core=core,
            queues=queues,
            pools=pools,
            links=np.concatenate([skills.nonzero()[1], skills.T.nonzero()[1]]),
            servers=servers,
            end_times=np.full(2 * leaves, NEVER),
            end_servers=np.arange(-leaves, leaves, dtype=np.int32),
            seats=np.empty(FIRST_ROOM, SEAT),
            deadlines=np.empty(FIRST_ROOM, DEADLINE),
            stock=np.empty((len(queues), STOCK, 4)),
            log=Events.empty(EVENT_ROWS),
        )

    def with_more_room(self) -> "State":
        return self._replace(seats=np.tile(self.seats, 2), deadlines=np.tile(self.deadlines, 2))


def _lines(skills: NDArray[np.bool_], offset: int) -> Records:
    lines, counts = np.zeros(len(skills), LINE), skills.sum(axis=1)
    lines["head"], lines["tail"], lines["last_link"] = NOBODY, NOBODY, offset + counts.cumsum()
    lines["first_link"] = lines["last_link"] - counts
    return lines
