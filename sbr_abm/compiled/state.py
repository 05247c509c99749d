"""A centre's state, as arrays of records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbr_abm.recording.events import NOBODY, Events
from sbr_abm.routing.rules import RULES
from sbr_abm.scenario.layout import Layout

Records = NDArray[Any]

EVENT_ROWS = 8192
"""Few enough to stay in the processor's cache between being written and being read."""
FIRST_ROOM = 256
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
)
"""`seats` have been used so far, and `vacant` heads the chain of those free again; `due` counts deadlines."""
LINE = record(length=int, head=int, tail=int, ratio=float, target=float, first_link=int, last_link=int)
"""A class's waiting customers, or a pool's idle servers. Its stretch of `links` lists the other side."""
SERVER = record(customer=int, skill=np.int16, pool=np.int16, behind=np.int32)
SEAT = record(
    customer=int, arrival=float, work=float, ahead=int, behind=int, deadline=int, skill=np.int16, timed=bool
)
"""A waiting customer, chained to their neighbours. `deadline` is their place in the heap of deadlines."""
DEADLINE = record(time=float, customer=int, seat=int)


class State(NamedTuple):
    core: Records
    queues: Records
    pools: Records
    links: NDArray[np.int64]
    handle_times: NDArray[np.float64]
    designated: NDArray[np.bool_]
    servers: Records
    end_times: NDArray[np.int64]
    end_servers: NDArray[np.int32]
    seats: Records
    deadlines: Records
    log: Events

    @classmethod
    def opening(cls, layout: Layout) -> "State":
        """Every server is idle, in order of number."""
        skills, sizes = layout.handle_times > 0, layout.sizes
        core, servers = np.zeros(1, CORE), np.zeros(sizes.sum(), SERVER)
        core["on_arrival"], core["on_release"] = RULES[layout.policy]
        core["vacant"], core["excess"] = NOBODY, -len(servers)
        servers["pool"] = np.repeat(np.arange(len(sizes)), sizes)
        servers["behind"] = np.arange(1, len(servers) + 1)
        queues, pools = (
            _lines(layout.queue_ratios, skills, 0),
            _lines(layout.idle_ratios, skills.T, skills.sum()),
        )
        pools["length"], pools["head"], pools["tail"] = sizes, sizes.cumsum() - sizes, sizes.cumsum() - 1
        queues["target"] = layout.wait_targets
        leaves = 1 << max(0, len(servers) - 1).bit_length()
        return cls(
            core=core,
            queues=queues,
            pools=pools,
            links=np.concatenate([skills.nonzero()[1], skills.T.nonzero()[1]]),
            handle_times=layout.handle_times,
            designated=layout.designated,
            servers=servers,
            end_times=np.full(2 * leaves, NEVER),
            end_servers=np.arange(-leaves, leaves, dtype=np.int32),
            seats=np.empty(FIRST_ROOM, SEAT),
            deadlines=np.empty(FIRST_ROOM, DEADLINE),
            log=Events.empty(EVENT_ROWS),
        )

    def with_more_room(self) -> "State":
        return self._replace(seats=np.tile(self.seats, 2), deadlines=np.tile(self.deadlines, 2))


def _lines(ratios: NDArray[np.float64], skills: NDArray[np.bool_], offset: int) -> Records:
    lines, counts = np.zeros(len(ratios), LINE), skills.sum(axis=1)
    lines["ratio"], lines["head"], lines["tail"] = ratios, NOBODY, NOBODY
    lines["last_link"] = offset + counts.cumsum()
    lines["first_link"] = lines["last_link"] - counts
    return lines
