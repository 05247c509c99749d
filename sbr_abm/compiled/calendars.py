"""What is due: the servers' ends in a tournament tree, and the customers' deadlines in a heap."""

import math

import numpy as np

from sbr_abm.compiled.jit import index, inlined
from sbr_abm.compiled.state import NOT_YET_BOOKED, EngineState, Records
from sbr_abm.recording.events import NOBODY


@inlined
def book_end(state: EngineState, server: int, time: float) -> None:
    """Each node holds the earlier of its two children, and of equals the lower server.

    A time of 0 or more sorts as its bits do. Comparing those needs no branch, which would be hard to predict.
    """
    times, servers = state.end_times, state.end_servers
    node = index(len(times) // 2 + server)
    key = np.float64(time).view(np.int64)
    one = index(1)
    times[node] = key
    while node > one:
        rival = times[node ^ one]
        winner = servers[node ^ index(rival < key + np.int64(node & one))]
        key = min(key, rival)
        node = node >> one
        times[node], servers[node] = key, winner


@inlined
def next_end(state: EngineState) -> float:
    return float(np.int64(state.end_times[1]).view(np.float64))


@inlined
def next_deadline(state: EngineState) -> float:
    return float(state.deadlines[0]["time"]) if state.core[0]["due"] else math.inf


@inlined
def _precedes(first: Records, time: float, customer: int) -> bool:
    return bool(first["time"] < time or (first["time"] == time and first["customer"] < customer))


@inlined
def _put(state: EngineState, place: int, time: float, customer: int, slot: int) -> None:
    entry = state.deadlines[index(place)]
    entry["time"] = time
    entry["customer"] = customer
    entry["slot"] = slot
    state.slots[index(slot)]["deadline"] = place


@inlined
def _settle(state: EngineState, place: int, time: float, customer: int, slot: int) -> None:
    """Move the gap at `place` up or down the heap to where this deadline belongs, and fill it."""
    heap, size = state.deadlines, state.core[0]["due"]
    while True:
        other = (place - 1) >> 1
        if place == 0 or _precedes(heap[index(other)], time, customer):
            other = 2 * place + 1
            if other + 1 < size:
                other += _precedes(
                    heap[index(other + 1)], heap[index(other)]["time"], heap[index(other)]["customer"]
                )
            if other >= size or not _precedes(heap[index(other)], time, customer):
                break
        _put(
            state,
            place,
            heap[index(other)]["time"],
            heap[index(other)]["customer"],
            heap[index(other)]["slot"],
        )
        place = other
    _put(state, place, time, customer, slot)


@inlined
def book_deadline(state: EngineState, slot: int, time: float) -> None:
    core = state.core[0]
    core["due"] += 1
    _settle(state, core["due"] - 1, time, state.slots[index(slot)]["customer"], slot)


@inlined
def cancel_deadline(state: EngineState, place: int) -> None:
    core = state.core[0]
    core["due"] -= 1
    if place < core["due"]:
        last = state.deadlines[index(core["due"])]
        _settle(state, place, last["time"], last["customer"], last["slot"])


@inlined
def note_deadline(state: EngineState, slot: int, time: float) -> None:
    """Most customers are served well before any deadline comes, so theirs need never enter the heap."""
    core = state.core[0]
    own = state.slots[index(slot)]
    own["deadline"], own["gives_up"] = NOT_YET_BOOKED, time
    core["book_by"] = min(core["book_by"], time)


@inlined
def book_noted(state: EngineState) -> None:
    """Those whose deadlines are only noted came last, and so are at the back of their queues."""
    state.core[0]["book_by"] = math.inf
    for i in range(len(state.queues)):
        slot = state.queues[index(i)]["tail"]
        while slot != NOBODY and state.slots[index(slot)]["deadline"] == NOT_YET_BOOKED:
            own = state.slots[index(slot)]
            own["deadline"] = NOBODY
            if own["gives_up"] < math.inf:
                book_deadline(state, slot, own["gives_up"])
            slot = own["ahead"]
