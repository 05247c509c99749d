"""What happens to customers, and the loop over all events."""

import math

from analysis.log.schema import Event
from sbr_abm.compiled.calendars import book_deadline, book_noted, next_deadline, next_end, note_deadline
from sbr_abm.compiled.intervals import change_staff, turn
from sbr_abm.compiled.jit import cached, index, inlined
from sbr_abm.compiled.queues import (
    choose_pool,
    free_slot,
    join_queue,
    leave_queue,
    longest_idle,
    next_offer,
    take_slot,
)
from sbr_abm.compiled.serving import finish, record, release, serve
from sbr_abm.compiled.state import REDIALS_DRAWN, State
from sbr_abm.recording.events import NOBODY
from sbr_abm.workload.customers import Batch

DONE, LOG_FULL, SLOTS_FULL, REDIALS_USED = range(4)
MOST_EVENTS_AT_ONCE = 2
REDIALLING = 1 << 62
"""A redial is kept as a deadline. This is added to its number, so that it sorts after any abandonment."""


@inlined
def arrive(
    state: State, skill: int, traits: tuple[float, bool, float, float, float], first_attempt: int
) -> None:
    work, timed, patience, wrap_up, redial_after = traits
    core, queue, customer = state.core[0], state.queues[index(skill)], state.core[0]["arrived"]
    core["arrived"] += 1
    record(state, Event.ARRIVED, customer, first_attempt, skill, NOBODY)
    pool = choose_pool(state, skill, core["now"])
    if pool != NOBODY:
        serve(state, longest_idle(state, pool), customer, skill, work, timed, wrap_up)
    elif queue["length"] >= queue["max_queue"]:
        record(state, Event.BLOCKED, customer, NOBODY, skill, NOBODY)
    else:
        slot = join_queue(state, skill)
        own = state.slots[index(slot)]
        own["customer"], own["arrival"], own["work"], own["timed"] = customer, core["now"], work, timed
        own["wrap_up"], own["redial_after"], own["first_attempt"] = wrap_up, redial_after, first_attempt
        note_deadline(state, slot, core["now"] + patience)


@inlined
def offer(state: State, slot: int) -> None:
    """A customer whose delay has ended goes to an idle server, as an arrival does."""
    own = state.slots[index(slot)]
    leave_queue(state, slot)
    server = longest_idle(state, choose_pool(state, own["skill"], own["arrival"]))
    serve(state, server, own["customer"], own["skill"], own["work"], own["timed"], own["wrap_up"])


@inlined
def give_up(state: State, slot: int) -> None:
    core, own = state.core[0], state.slots[index(slot)]
    record(state, Event.ABANDONED, own["customer"], NOBODY, own["skill"], NOBODY)
    leave_queue(state, slot)
    time = core["now"] + own["redial_after"]
    if time < core["horizon"]:
        first = own["customer"] if own["first_attempt"] == NOBODY else own["first_attempt"]
        own["customer"], own["first_attempt"] = REDIALLING + first, first
        # The slot just freed is the next to be taken.
        book_deadline(state, take_slot(state), time)


@inlined
def redial_traits(state: State, skill: int) -> tuple[float, bool, float, float, float]:
    queue, redials, k = state.queues[skill], state.redials, state.core[0]["interval"]
    row = queue["redials_used"]
    queue["redials_used"] += 1
    patience = redials[skill, row, 1] * state.plan.patience[k, skill]
    wrap_up = redials[skill, row, 2] * state.plan.wrap_up[k, skill]
    return redials[skill, row, 0], False, patience, wrap_up, redials[skill, row, 3]


@inlined
def batch_traits(batch: Batch, row: int) -> tuple[float, bool, float, float, float]:
    wrap_up = batch.wrap_up[row] if len(batch.wrap_up) else 0.0
    redial_after = batch.redial_after[row] if len(batch.redial_after) else math.inf
    return batch.work[row], batch.timed[row], batch.patience[row], wrap_up, redial_after


@cached
def advance(state: State, batch: Batch, row: int, drain: bool) -> tuple[int, int]:
    """Run on from the batch's `row` and, if `drain`, until nothing is due. Say why and where it stopped."""
    core, count = state.core[0], len(batch.arrival)
    while row < count or drain:
        if core["rows"] + MOST_EVENTS_AT_ONCE > len(state.log.time):
            return LOG_FULL, row
        end, deadline = next_end(state), next_deadline(state)
        arrival = batch.arrival[index(row)] if row < count else math.inf
        delay_end, delayed = next_offer(state)
        now = min(end, min(deadline, arrival, delay_end, core["turn_at"], core["staffing_at"]))
        if core["book_by"] <= now and core["book_by"] < math.inf:
            book_noted(state)
            continue
        if now == math.inf:
            break
        core["now"] = now
        if now == core["turn_at"]:
            turn(state)
        elif now == end or now == core["staffing_at"]:
            freed = finish(state, state.end_servers[1]) if now == end else change_staff(state)
            if freed != NOBODY:
                release(state, freed)
        elif now == deadline and state.deadlines[0]["customer"] < REDIALLING:
            give_up(state, state.deadlines[0]["slot"])
        elif now == delay_end:
            offer(state, delayed)
        elif now == deadline and core["closes_at"] <= now:  # Nobody redials a closed centre.
            free_slot(state, state.deadlines[0]["slot"])
        elif core["first_free"] == NOBODY and core["slots"] == len(state.slots):
            return SLOTS_FULL, row
        else:
            if now == deadline:
                slot = state.deadlines[0]["slot"]
                skill, first = state.slots[slot]["skill"], state.slots[slot]["first_attempt"]
                if state.queues[skill]["redials_used"] == REDIALS_DRAWN:
                    return REDIALS_USED, row
                traits = redial_traits(state, skill)
                free_slot(state, slot)
            else:
                skill, first, traits = (
                    batch.customer_class[index(row)],
                    NOBODY,
                    batch_traits(batch, index(row)),
                )
                row += 1
            arrive(state, skill, traits, first)
    return DONE, row
