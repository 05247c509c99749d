"""Joining and leaving the queues and the lines of idle servers, and choosing among them."""

import math

from sbr_abm.compiled.calendars import cancel_deadline
from sbr_abm.compiled.jit import index, inlined
from sbr_abm.compiled.state import EngineState
from sbr_abm.recording.events import NOBODY
from sbr_abm.routing import rules

NO_RANK = rules.NO_RANK
beats = inlined(rules.beats)
may_be_offered, may_be_taken = inlined(rules.may_be_offered), inlined(rules.may_be_taken)
pool_score, queue_score = inlined(rules.pool_score), inlined(rules.queue_score)


@inlined
def choose_pool(state: EngineState, class_index: int, arrival: float) -> int:
    core = state.core[0]
    queue = state.queues[index(class_index)]
    chosen = NOBODY
    best_rank = NO_RANK
    best = -math.inf
    for k in range(queue["first_link"], queue["last_link"]):
        link = state.links[index(k)]
        j = index(link["other"])
        pool = state.pools[j]
        if may_be_offered(pool["length"], link["reserve"], arrival, link["delay"], core["now"]):
            if chosen == NOBODY and k + 1 == queue["last_link"]:
                return int(link["other"])
            score = pool_score(
                core["on_arrival"],
                pool["length"],
                pool["ratio"],
                core["excess"],
                state.plan.handle_times[core["interval"], index(class_index), j],
                state.plan.designated[index(class_index), j],
                state.servers[index(pool["head"])]["idle_since"],
            )
            if beats(link["rank"], score, best_rank, best):
                chosen = link["other"]
                best_rank = link["rank"]
                best = score
    return chosen


@inlined
def choose_queue(state: EngineState, j: int) -> int:
    core = state.core[0]
    pool = state.pools[index(j)]
    chosen = NOBODY
    best_rank = NO_RANK
    best = -math.inf
    for k in range(pool["first_link"], pool["last_link"]):
        link = state.links[index(k)]
        queue = state.queues[index(link["other"])]
        if not queue["length"]:
            continue
        head = state.slots[index(queue["head"])]
        if may_be_taken(pool["length"], link["reserve"], head["arrival"], link["delay"], core["now"]):
            if chosen == NOBODY and k + 1 == pool["last_link"]:
                return int(link["other"])
            score = queue_score(
                core["on_release"],
                queue["length"],
                queue["ratio"],
                core["excess"],
                head["customer"],
                core["now"] - head["arrival"],
                queue["target"],
                queue["head_start"],
            )
            if beats(link["rank"], score, best_rank, best):
                chosen = link["other"]
                best_rank = link["rank"]
                best = score
    return chosen


@inlined
def next_offer(state: EngineState) -> tuple[float, int]:
    """When the first delay ends for which a server is waiting, and whose slot that is."""
    first = math.inf
    customer = 0
    slot = NOBODY
    for i in range(len(state.queues) if state.core[0]["has_delays"] else 0):
        queue = state.queues[index(i)]
        for k in range(queue["first_link"], queue["last_link"] if queue["length"] else 0):
            link = state.links[index(k)]
            head = state.slots[index(queue["head"])]
            time = head["arrival"] + link["delay"]
            is_sooner = time < first or (time == first and head["customer"] < customer)
            if is_sooner and link["delay"] and state.pools[index(link["other"])]["length"] > link["reserve"]:
                first = time
                customer = head["customer"]
                slot = queue["head"]
    return first, slot


@inlined
def take_slot(state: EngineState) -> int:
    core, slot = state.core[0], state.core[0]["first_free"]
    if slot == NOBODY:
        slot = core["slots"]
        core["slots"] += 1
    else:
        core["first_free"] = state.slots[index(slot)]["behind"]
    return int(slot)


@inlined
def free_slot(state: EngineState, slot: int) -> None:
    core = state.core[0]
    own = state.slots[index(slot)]
    if own["deadline"] >= 0:
        cancel_deadline(state, own["deadline"])
    own["behind"], core["first_free"] = core["first_free"], slot


@inlined
def join_queue(state: EngineState, class_index: int) -> int:
    """Return the slot, for the caller to fill in."""
    core = state.core[0]
    queue = state.queues[index(class_index)]
    slot = take_slot(state)
    own = state.slots[index(slot)]
    own["customer_class"] = class_index
    own["ahead"] = queue["tail"]
    own["behind"] = NOBODY
    own["deadline"] = NOBODY
    if queue["length"]:
        state.slots[index(queue["tail"])]["behind"] = slot
    else:
        queue["head"] = slot
    queue["tail"] = slot
    queue["length"] += 1
    core["excess"] += 1
    return int(slot)


@inlined
def leave_queue(state: EngineState, slot: int) -> None:
    core = state.core[0]
    own = state.slots[index(slot)]
    queue = state.queues[index(own["customer_class"])]
    ahead = own["ahead"]
    behind = own["behind"]
    if ahead == NOBODY:
        queue["head"] = behind
    else:
        state.slots[index(ahead)]["behind"] = behind
    if behind == NOBODY:
        queue["tail"] = ahead
    else:
        state.slots[index(behind)]["ahead"] = ahead
    free_slot(state, slot)
    queue["length"] -= 1
    core["excess"] -= 1
    # After closing, a delay or a reserve may have kept servers idle for this customer alone.
    if core["closes_at"] <= core["now"] and core["is_restricted"] and core["finishes"]:
        core["staffing_at"], core["next_to_change"] = core["now"], NOBODY


@inlined
def join_idle(state: EngineState, server: int) -> None:
    pool = state.pools[index(state.servers[server]["pool"])]
    if pool["length"]:
        state.servers[index(pool["tail"])]["behind"] = server
    else:
        pool["head"] = server
    pool["tail"] = server
    pool["length"] += 1
    state.servers[index(server)]["idle_since"] = state.core[0]["releases"]
    state.core[0]["releases"] += 1
    state.core[0]["excess"] -= 1


@inlined
def longest_idle(state: EngineState, j: int) -> int:
    """Take that server out of the pool's line."""
    pool = state.pools[index(j)]
    server = pool["head"]
    pool["head"] = state.servers[index(server)]["behind"]
    pool["length"] -= 1
    state.core[0]["excess"] += 1
    return int(server)


@inlined
def leave_idle(state: EngineState, server: int, ahead: int) -> None:
    """From anywhere in its pool's line. `ahead` is the server before it there."""
    own = state.servers[server]
    pool = state.pools[own["pool"]]
    if ahead == NOBODY:
        pool["head"] = own["behind"]
    else:
        state.servers[ahead]["behind"] = own["behind"]
    if pool["tail"] == server:
        pool["tail"] = ahead
    pool["length"] -= 1
    state.core[0]["excess"] += 1
