"""What happens to customers, and the loop over all events."""

import math
from typing import Any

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
from sbr_abm.compiled.state import REDIALS_DRAWN, EngineState, Records
from sbr_abm.recording.events import NOBODY
from sbr_abm.workload.customers import Batch

DONE, LOG_FULL, SLOTS_FULL, REDIALS_USED = range(4)
MOST_EVENTS_AT_ONCE = 2
REDIALLING = 1 << 62
"""A redial is kept as a deadline. This is added to its number, so that it sorts after any abandonment."""


@inlined
def arrive(state: EngineState, class_index: int, traits: Records, first_attempt: int) -> None:
    core = state.core[0]
    queue = state.queues[index(class_index)]
    customer = state.core[0]["arrived"]
    core["arrived"] += 1
    record(state, Event.ARRIVED, customer, first_attempt, class_index, NOBODY)
    pool = choose_pool(state, class_index, core["now"])
    if pool != NOBODY:
        serve(state, longest_idle(state, pool), customer, class_index, traits)
    elif queue["length"] >= queue["max_queue"]:
        record(state, Event.BLOCKED, customer, NOBODY, class_index, NOBODY)
    else:
        slot = join_queue(state, class_index)
        own = state.slots[index(slot)]
        own["customer"], own["arrival"] = customer, core["now"]
        own["traits"], own["first_attempt"] = traits, first_attempt
        note_deadline(state, slot, core["now"] + traits["patience"])


@inlined
def offer(state: EngineState, slot: int) -> None:
    """A customer whose delay has ended goes to an idle server, as an arrival does."""
    own = state.slots[index(slot)]
    leave_queue(state, slot)
    server = longest_idle(state, choose_pool(state, own["customer_class"], own["arrival"]))
    serve(state, server, own["customer"], own["customer_class"], own["traits"])


@inlined
def give_up(state: EngineState, slot: int) -> None:
    core = state.core[0]
    own = state.slots[index(slot)]
    record(state, Event.ABANDONED, own["customer"], NOBODY, own["customer_class"], NOBODY)
    leave_queue(state, slot)
    time = core["now"] + own["traits"]["redial_after"]
    if time < core["horizon"]:
        first = own["customer"] if own["first_attempt"] == NOBODY else own["first_attempt"]
        own["customer"], own["first_attempt"] = REDIALLING + first, first
        # The slot just freed is the next to be taken.
        book_deadline(state, take_slot(state), time)


@inlined
def redial_traits(state: EngineState, class_index: int) -> Any:
    queue = state.queues[class_index]
    traits = state.redials[class_index, queue["redials_used"]]
    queue["redials_used"] += 1
    traits["patience"] *= state.plan.patience[state.core[0]["interval"], class_index]
    traits["wrap_up"] *= state.plan.wrap_up[state.core[0]["interval"], class_index]
    return traits


@cached
def advance(state: EngineState, batch: Batch, row: int, drain: bool) -> tuple[int, int]:
    """Run on from the batch's `row` and, if `drain`, until nothing is due. Say why and where it stopped."""
    core = state.core[0]
    count = len(batch.arrival)
    while row < count or drain:
        if core["rows"] + MOST_EVENTS_AT_ONCE > len(state.log.time):
            return LOG_FULL, row
        end = next_end(state)
        deadline = next_deadline(state)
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
                class_index, first = state.slots[slot]["customer_class"], state.slots[slot]["first_attempt"]
                if state.queues[class_index]["redials_used"] == REDIALS_DRAWN:
                    return REDIALS_USED, row
                traits = redial_traits(state, class_index)
                free_slot(state, slot)
            else:
                class_index = batch.customer_class[index(row)]
                first = NOBODY
                traits = batch.traits[index(row)]
                row += 1
            arrive(state, class_index, traits, first)
    return DONE, row
