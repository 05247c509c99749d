"""What happens to servers. It mirrors `sbr_abm.agents`, event for event."""

import math

from analysis.log.schema import Event
from sbr_abm.compiled.calendars import book_end
from sbr_abm.compiled.jit import index, inlined
from sbr_abm.compiled.queues import choose_queue, join_idle, leave_queue
from sbr_abm.compiled.state import State
from sbr_abm.recording.events import NOBODY


@inlined
def record(state: State, event: Event, customer: int, server: int, skill: int, pool: int) -> None:
    core, log = state.core[0], state.log
    row = index(core["rows"])
    core["rows"] += 1
    log.time[row], log.event[row], log.customer[row] = core["now"], event.value, customer
    log.server[row], log.customer_class[row], log.pool[row] = server, skill, pool


@inlined
def serve(
    state: State, server: int, customer: int, skill: int, work: float, timed: bool, wrap_up: float
) -> None:
    core, own = state.core[0], state.servers[index(server)]
    own["customer"], own["skill"], own["wrap_up"] = customer, skill, wrap_up
    record(state, Event.SERVICE_STARTED, customer, server, skill, own["pool"])
    mean = state.plan.handle_times[core["interval"], index(skill), index(own["pool"])]
    book_end(state, server, core["now"] + (work if timed else work * mean))


@inlined
def set_duty(state: State, server: int, on_duty: bool) -> None:
    own = state.servers[server]
    own["on_duty"] = on_duty
    state.pools[own["pool"]]["on_duty"] += 1 if on_duty else -1
    record(state, Event.SERVER_ON if on_duty else Event.SERVER_OFF, NOBODY, server, NOBODY, own["pool"])


@inlined
def must_leave(state: State, server: int) -> bool:
    """Once its duty is over. One who was on duty at closing time may have the queue to finish first."""
    core, own = state.core[0], state.servers[index(server)]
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
def release(state: State, server: int) -> None:
    j = state.servers[index(server)]["pool"]
    surplus = must_leave(state, server)
    skill = NOBODY if surplus else choose_queue(state, j)
    if skill != NOBODY:
        slot = state.queues[index(skill)]["head"]
        head = state.slots[index(slot)]
        serve(state, server, head["customer"], skill, head["work"], head["timed"], head["wrap_up"])
        leave_queue(state, slot)
        return
    book_end(state, server, math.inf)
    if surplus:
        set_duty(state, server, False)
    else:
        join_idle(state, server)


@inlined
def finish(state: State, server: int) -> int:
    """End a call or a wrap-up. Return the server if that frees it."""
    own = state.servers[index(server)]
    if own["customer"] == NOBODY:
        record(state, Event.WRAP_UP_ENDED, NOBODY, server, NOBODY, own["pool"])
        return server
    record(state, Event.SERVICE_ENDED, own["customer"], server, own["skill"], own["pool"])
    if not own["wrap_up"]:
        return server
    own["customer"] = NOBODY
    record(state, Event.WRAP_UP_STARTED, NOBODY, server, NOBODY, own["pool"])
    book_end(state, server, state.core[0]["now"] + own["wrap_up"])
    return NOBODY
