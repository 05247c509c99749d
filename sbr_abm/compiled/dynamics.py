"""What happens to customers and servers. It mirrors `sbr_abm.agents`, event for event."""

import math

from analysis.log.schema import Event
from sbr_abm.compiled.calendars import book_deadline, book_end, next_deadline, next_end
from sbr_abm.compiled.jit import cached, index, inlined
from sbr_abm.compiled.lines import choose_pool, choose_queue, join_idle, join_queue, leave_queue, longest_idle
from sbr_abm.compiled.state import State
from sbr_abm.recording.events import NOBODY
from sbr_abm.workload.customers import Batch

DONE, LOG_FULL, SEATS_FULL = range(3)
MOST_EVENTS_AT_ONCE = 4


@inlined
def record(state: State, event: Event, customer: int, server: int, skill: int, pool: int) -> None:
    core, log = state.core[0], state.log
    row = index(core["rows"])
    core["rows"] += 1
    log.time[row], log.event[row], log.customer[row] = core["now"], event.value, customer
    log.server[row], log.customer_class[row], log.pool[row] = server, skill, pool


@inlined
def serve(state: State, server: int, customer: int, skill: int, work: float, timed: bool) -> None:
    own = state.servers[index(server)]
    own["customer"], own["skill"] = customer, skill
    record(state, Event.SERVICE_STARTED, customer, server, skill, own["pool"])
    handle_time = work if timed else work * state.handle_times[skill, own["pool"]]
    book_end(state, server, state.core[0]["now"] + handle_time)


@inlined
def arrive(state: State, skill: int, work: float, timed: bool, patience: float) -> None:
    core = state.core[0]
    customer = core["arrived"]
    core["arrived"] += 1
    record(state, Event.ARRIVED, customer, NOBODY, skill, NOBODY)
    pool = choose_pool(state, skill)
    if pool != NOBODY:
        serve(state, longest_idle(state, pool), customer, skill, work, timed)
        return
    seat = join_queue(state, skill)
    own = state.seats[index(seat)]
    own["customer"], own["arrival"], own["work"], own["timed"] = customer, core["now"], work, timed
    if patience < math.inf:
        book_deadline(state, seat, core["now"] + patience)


@inlined
def release(state: State, server: int) -> None:
    skill = choose_queue(state, state.servers[index(server)]["pool"])
    if skill == NOBODY:
        book_end(state, server, math.inf)
        join_idle(state, server)
        return
    seat = state.queues[index(skill)]["head"]
    head = state.seats[index(seat)]
    serve(state, server, head["customer"], skill, head["work"], head["timed"])
    leave_queue(state, seat)


@inlined
def finish(state: State, server: int) -> None:
    own = state.servers[index(server)]
    record(state, Event.SERVICE_ENDED, own["customer"], server, own["skill"], own["pool"])
    release(state, server)


@inlined
def give_up(state: State, seat: int) -> None:
    own = state.seats[index(seat)]
    record(state, Event.ABANDONED, own["customer"], NOBODY, own["skill"], NOBODY)
    leave_queue(state, seat)


@cached
def advance(state: State, batch: Batch, row: int, drain: bool) -> tuple[int, int]:
    """Run on from the batch's `row` and, if `drain`, until nothing is due. Say why and where it stopped."""
    core, count = state.core[0], len(batch.arrival)
    while row < count or drain:
        if core["rows"] + MOST_EVENTS_AT_ONCE > len(state.log.time):
            return LOG_FULL, row
        end, deadline = next_end(state), next_deadline(state)
        arrival = batch.arrival[row] if row < count else math.inf
        now = min(end, deadline, arrival)
        if now == math.inf:
            break
        core["now"] = now
        if now == end:
            finish(state, state.end_servers[1])
        elif now == deadline:
            give_up(state, state.deadlines[0]["seat"])
        elif core["vacant"] == NOBODY and core["seats"] == len(state.seats):
            return SEATS_FULL, row
        else:
            arrive(state, batch.customer_class[row], batch.work[row], batch.timed[row], batch.patience[row])
            row += 1
    return DONE, row
