"""Joining and leaving the queues and the lines of idle servers, and choosing among them."""

import math

from sbr_abm.compiled.calendars import cancel_deadline
from sbr_abm.compiled.jit import inlined
from sbr_abm.compiled.state import State
from sbr_abm.recording.events import NOBODY
from sbr_abm.routing import rules

TIE = rules.TIE
pool_score, queue_score = inlined(rules.pool_score), inlined(rules.queue_score)


@inlined
def choose_pool(state: State, skill: int) -> int:
    core, queue = state.core[0], state.queues[skill]
    chosen, best = NOBODY, -math.inf
    for link in range(queue["first_link"], queue["last_link"]):
        j = state.links[link]
        pool = state.pools[j]
        if pool["length"]:
            speed, own = state.handle_times[skill, j], state.designated[skill, j]
            score = pool_score(core["on_arrival"], pool["length"], pool["ratio"], core["excess"], speed, own)
            if score > best + TIE:
                chosen, best = j, score
    return chosen


@inlined
def choose_queue(state: State, j: int) -> int:
    core, pool = state.core[0], state.pools[j]
    chosen, best = NOBODY, -math.inf
    for link in range(pool["first_link"], pool["last_link"]):
        skill = state.links[link]
        queue = state.queues[skill]
        if queue["length"]:
            head = state.seats[queue["head"]]
            wait = core["now"] - head["arrival"]
            score = queue_score(
                core["on_release"],
                queue["length"],
                queue["ratio"],
                core["excess"],
                head["customer"],
                wait,
                queue["target"],
            )
            if score > best + TIE:
                chosen, best = skill, score
    return chosen


@inlined
def join_queue(state: State, skill: int) -> int:
    """Return the seat, for the caller to fill in."""
    core, queue, seat = state.core[0], state.queues[skill], state.core[0]["vacant"]
    if seat == NOBODY:
        seat = core["seats"]
        core["seats"] += 1
    else:
        core["vacant"] = state.seats[seat]["behind"]
    own = state.seats[seat]
    own["skill"], own["ahead"], own["behind"], own["deadline"] = skill, queue["tail"], NOBODY, NOBODY
    if queue["length"]:
        state.seats[queue["tail"]]["behind"] = seat
    else:
        queue["head"] = seat
    queue["tail"] = seat
    queue["length"] += 1
    core["excess"] += 1
    return int(seat)


@inlined
def leave_queue(state: State, seat: int) -> None:
    core, own = state.core[0], state.seats[seat]
    queue, ahead, behind = state.queues[own["skill"]], own["ahead"], own["behind"]
    if ahead == NOBODY:
        queue["head"] = behind
    else:
        state.seats[ahead]["behind"] = behind
    if behind == NOBODY:
        queue["tail"] = ahead
    else:
        state.seats[behind]["ahead"] = ahead
    if own["deadline"] != NOBODY:
        cancel_deadline(state, own["deadline"])
    own["behind"], core["vacant"] = core["vacant"], seat
    queue["length"] -= 1
    core["excess"] -= 1


@inlined
def join_idle(state: State, server: int) -> None:
    pool = state.pools[state.servers[server]["pool"]]
    if pool["length"]:
        state.servers[pool["tail"]]["behind"] = server
    else:
        pool["head"] = server
    pool["tail"] = server
    pool["length"] += 1
    state.core[0]["excess"] -= 1


@inlined
def longest_idle(state: State, j: int) -> int:
    """Take that server out of the pool's line."""
    pool = state.pools[j]
    server = pool["head"]
    pool["head"] = state.servers[server]["behind"]
    pool["length"] -= 1
    state.core[0]["excess"] += 1
    return int(server)
