"""What happens to servers. It mirrors `sbr_abm.agents`, event for event."""

import math

from analysis.log.schema import Event
from sbr_abm.compiled.calendars import book_end
from sbr_abm.compiled.jit import index, inlined
from sbr_abm.compiled.queues import choose_queue, join_idle, leave_queue
from sbr_abm.compiled.state import EngineState, Records
from sbr_abm.recording.events import NOBODY


@inlined
def record(state: EngineState, event: Event, customer: int, server: int, class_index: int, pool: int) -> None:
    core, log = state.core[0], state.log
    row = index(core["rows"])
    core["rows"] += 1
    log.time[row] = core["now"]
    log.event[row] = event.value
    log.customer[row] = customer
    log.server[row] = server
    log.customer_class[row] = class_index
    log.pool[row] = pool


@inlined
def serve(state: EngineState, server: int, customer: int, class_index: int, traits: Records) -> None:
    core = state.core[0]
    own = state.servers[index(server)]
    own["customer"] = customer
    own["customer_class"] = class_index
    own["traits"] = traits
    record(state, Event.SERVICE_STARTED, customer, server, class_index, own["pool"])
    mean = state.plan.handle_times[core["interval"], index(class_index), index(own["pool"])]
    book_end(state, server, core["now"] + (traits["work"] if traits["timed"] else traits["work"] * mean))


@inlined
def set_duty(state: EngineState, server: int, on_duty: bool) -> None:
    own = state.servers[server]
    own["on_duty"] = on_duty
    state.pools[own["pool"]]["on_duty"] += 1 if on_duty else -1
    record(state, Event.SERVER_ON if on_duty else Event.SERVER_OFF, NOBODY, server, NOBODY, own["pool"])


@inlined
def must_leave(state: EngineState, server: int) -> bool:
    """Once its duty is over. One who was on duty at closing time may have the queue to finish first."""
    core = state.core[0]
    own = state.servers[index(server)]
    pool = state.pools[index(own["pool"])]
    if pool["on_duty"] <= pool["size"] and core["now"] < own["until"]:
        return False
    if core["finishes"] and core["closes_at"] <= min(core["now"], own["until"]):
        for k in range(pool["first_link"], pool["last_link"]):
            link = state.links[index(k)]
            if state.queues[index(link["other"])]["length"] and pool["on_duty"] > link["reserve"]:
                return False
    return True


@inlined
def release(state: EngineState, server: int) -> None:
    j = state.servers[index(server)]["pool"]
    surplus = must_leave(state, server)
    class_index = NOBODY if surplus else choose_queue(state, j)
    if class_index != NOBODY:
        slot = state.queues[index(class_index)]["head"]
        head = state.slots[index(slot)]
        serve(state, server, head["customer"], class_index, head["traits"])
        leave_queue(state, slot)
        return
    book_end(state, server, math.inf)
    if surplus:
        set_duty(state, server, False)
    else:
        join_idle(state, server)


@inlined
def finish(state: EngineState, server: int) -> int:
    """End a call or a wrap-up. Return the server if that frees it."""
    own = state.servers[index(server)]
    if own["customer"] == NOBODY:
        record(state, Event.WRAP_UP_ENDED, NOBODY, server, NOBODY, own["pool"])
        return server
    record(state, Event.SERVICE_ENDED, own["customer"], server, own["customer_class"], own["pool"])
    if not own["traits"]["wrap_up"]:
        return server
    own["customer"] = NOBODY
    record(state, Event.WRAP_UP_STARTED, NOBODY, server, NOBODY, own["pool"])
    book_end(state, server, state.core[0]["now"] + own["traits"]["wrap_up"])
    return NOBODY
