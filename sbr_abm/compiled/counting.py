"""Events summed as they pass. It mirrors `analysis.figures.counting`, which does the same from a log."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.figures.tallies import CENTRE_SUMS, CLASS_SUMS, POOL_SUMS
from analysis.log.schema import BUSY_STEPS, DUTY_STEPS, QUEUE_STEPS, WRAP_UP_STEPS, Event
from sbr_abm.compiled.jit import cached, index, inlined
from sbr_abm.compiled.state import Records, record
from sbr_abm.recording.events import NOBODY, Events

CLOCK = record(
    cell=int,
    closes=float,
    last=float,
    oldest=int,
    newest=int,
    just_arrived=int,
    arrived_at=float,
    origin=float,
    width=float,
    interval=np.uint32,
    closings=np.uint32,
    waiting=int,
    idle=int,
    queue_gap=float,
    idle_gap=float,
)
"""`cell` is the grid's cell at the time `last`, or −1 in the warm-up; it `closes` at its far edge.

So many of the `closings` have passed: an odd number while the centre is closed.
"""
LEVEL = record(count=int, since=float, area=float, ratio=float)
"""A count, and its integral over the present cell up to `since`."""
TERMS = record(in_time=float, early=float, in_time_overall=float, early_overall=float, rate=float)
VISIT = record(arrival=float, cell=np.int32, left=bool)
"""A customer who is not counted has the spare last cell. `left` is of the queue."""
CLASS_CELL, POOL_CELL, CENTRE_CELL = (
    record(**dict.fromkeys(names, float)) for names in (CLASS_SUMS, POOL_SUMS, CENTRE_SUMS)
)


ARRIVED, STARTED, ABANDONED = Event.ARRIVED.value, Event.SERVICE_STARTED.value, Event.ABANDONED.value
BLOCKED, EXITED = Event.BLOCKED.value, Event.EXITED.value
STEPS = np.array(
    [[step.get(kind, 0) for step in (QUEUE_STEPS, BUSY_STEPS, DUTY_STEPS, WRAP_UP_STEPS)] for kind in Event]
)


class Sums(NamedTuple):
    clock: Records
    edges: NDArray[np.float64]
    terms: Records
    visits: Records
    """A ring, by customer number."""
    queues: Records
    busy: Records
    duty: Records
    wrapping: Records
    turns: NDArray[np.float64]
    """When each interval starts, then infinity."""
    closings: NDArray[np.float64]
    """When the centre closes and opens, in turn. The last is infinity."""
    ratios: NDArray[np.float64]
    """By interval: those of the classes, then those of the pools."""
    classes: Records
    pools: Records
    centre: Records
    served_by: NDArray[np.float64]
    rows: NDArray[np.uint32]
    lengths: NDArray[np.uint32]
    """These two are scratch space."""


@inlined
def _change(level: Records, by: int, time: float) -> None:
    level["area"] += level["count"] * (time - level["since"])
    level["since"] = time
    level["count"] += by


@inlined
def _collect(level: Records, time: float) -> float:
    _change(level, 0, time)
    area, level["area"] = level["area"], 0.0
    return float(area)


@inlined
def _add_gaps(sums: Sums, time: float, waiting: int, idle: int) -> None:
    clock = sums.clock[0]
    span, clock["last"] = time - clock["last"], time
    queue_gap = idle_gap = 0.0
    for i in range(index(len(sums.queues))):
        queue_gap += abs(sums.queues[i]["count"] - sums.queues[i]["ratio"] * waiting)
    for j in range(index(len(sums.duty))):
        idle_gap += abs(sums.duty[j]["count"] - sums.busy[j]["count"] - sums.duty[j]["ratio"] * idle)
    clock["queue_gap"] += queue_gap * span
    clock["idle_gap"] += idle_gap * span


@inlined
def _turn(sums: Sums) -> None:
    clock = sums.clock[0]
    for i in range(len(sums.queues)):
        sums.queues[i]["ratio"] = sums.ratios[clock["interval"], i]
    for j in range(len(sums.duty)):
        sums.duty[j]["ratio"] = sums.ratios[clock["interval"], len(sums.queues) + j]
    clock["interval"] += 1


@inlined
def _close_cell(sums: Sums, waiting: int, idle: int) -> None:
    clock = sums.clock[0]
    cell, time = clock["cell"], clock["closes"]
    # The warm-up's sums go to the spare last cell, as cell −1.
    if max(len(sums.queues), len(sums.duty)) > 1:
        _add_gaps(sums, time, waiting, idle)
        sums.centre[cell]["queue_gap"], clock["queue_gap"] = clock["queue_gap"], 0.0
        sums.centre[cell]["idle_gap"], clock["idle_gap"] = clock["idle_gap"], 0.0
    for i in range(len(sums.queues)):
        sums.classes[cell, i]["queue_time"] = _collect(sums.queues[i], time)
    for j in range(len(sums.duty)):
        sums.pools[cell, j]["busy_time"] = _collect(sums.busy[j], time)
        sums.pools[cell, j]["duty_time"] = _collect(sums.duty[j], time)
        sums.pools[cell, j]["wrap_up_time"] = _collect(sums.wrapping[j], time)
    clock["cell"] += 1
    clock["closes"] = sums.edges[cell + 2] if cell + 2 < len(sums.edges) else math.inf


@inlined
def _add_overtime(sums: Sums, pool: int, calls: int, time: float) -> None:
    """A call adds the time from closing to its end, less any from closing to its start."""
    sums.pools[0, pool]["overtime"] += calls * (time - sums.closings[sums.clock[0]["closings"] - 1])


@inlined
def _close_or_open(sums: Sums) -> None:
    clock = sums.clock[0]
    if clock["closings"] & 1:
        for j in range(len(sums.busy)):
            _add_overtime(sums, j, sums.busy[j]["count"], sums.closings[clock["closings"]])
    clock["closings"] += 1


@inlined
def _visit(sums: Sums, customer: int) -> Any:
    return sums.visits[index(customer & (len(sums.visits) - 1))]


@inlined
def _arrive(sums: Sums, time: float, customer: int, skill: int, again: bool) -> None:
    clock, cell = sums.clock[0], len(sums.edges) - 1
    if sums.edges[0] <= time < sums.edges[-1]:
        cell = 0 if cell == 1 else min(int((time - clock["origin"]) / clock["width"] + 1e-9), cell - 1)
    visit = _visit(sums, customer)
    visit["arrival"], visit["cell"], visit["left"], clock["newest"] = time, cell, False, customer + 1
    sums.classes[index(cell), index(skill)]["arrivals"] += 1
    if again:
        sums.classes[cell, skill]["redials"] += 1


@inlined
def _leave_queue(sums: Sums, events: Events, row: int) -> None:
    skill, visit = index(events.customer_class[row]), _visit(sums, events.customer[row])
    terms, own = sums.terms[skill], sums.classes[index(visit["cell"]), skill]
    wait, visit["left"] = events.time[row] - visit["arrival"], True
    own["wait"] += wait
    if events.event[row] == STARTED:
        own["served_wait"] += wait
        own["in_time"] += wait <= terms["in_time"]
        own["in_time_overall"] += wait <= terms["in_time_overall"]
        sums.served_by[index(visit["cell"]), skill, index(events.pool[row])] += 1
    elif events.event[row] == BLOCKED:
        own["blocked"] += 1
    elif events.event[row] == EXITED:
        own["exited"] += 1
    else:
        own["abandoned"] += 1
        own["left_early"] += wait <= terms["early"]
        own["left_early_overall"] += wait <= terms["early_overall"]


@inlined
def _select(sums: Sums, events: Events, kinds: int) -> int:
    """List the rows whose kind is among these bits, without a branch: one on the kind is seldom predicted."""
    found = 0
    for row in range(len(events.time)):
        sums.rows[index(found)] = row
        found += (kinds >> events.event[row]) & 1
    return found


@inlined
def _count_customers(sums: Sums, events: Events) -> None:
    for k in range(_select(sums, events, 1 << ARRIVED)):
        row = sums.rows[k]
        _arrive(
            sums,
            events.time[row],
            events.customer[row],
            events.customer_class[row],
            events.server[row] != NOBODY,
        )
    for k in range(_select(sums, events, 1 << STARTED | 1 << ABANDONED | 1 << BLOCKED | 1 << EXITED)):
        _leave_queue(sums, events, sums.rows[k])


@inlined
def _follow_path(sums: Sums, events: Events, gaps: bool) -> None:
    """Integrate the counts, then apply Little's law to each start that came after a wait."""
    clock, found, just_arrived = sums.clock[0], 0, sums.clock[0]["just_arrived"]
    waiting, idle, arrived_at = clock["waiting"], clock["idle"], clock["arrived_at"]
    for row in range(index(len(events.time))):
        time, event, customer = events.time[row], index(events.event[row]), events.customer[row]
        while time >= clock["closes"]:
            _close_cell(sums, waiting, idle)
        while time >= sums.closings[clock["closings"]]:
            _close_or_open(sums)
        if gaps:
            _add_gaps(sums, time, waiting, idle)
            while time >= sums.turns[clock["interval"]]:
                _turn(sums)
        queue, pool = sums.queues[index(max(events.customer_class[row], 0))], index(max(events.pool[row], 0))
        sums.rows[index(found)], sums.lengths[index(found)] = row, queue["count"]
        found += (event == STARTED) & ((just_arrived != customer) | (time > arrived_at))
        just_arrived, arrived_at = customer | -np.int64(event != ARRIVED), time
        waiting, idle = waiting + STEPS[event, 0], idle + STEPS[event, 2] - STEPS[event, 1]
        _change(queue, STEPS[event, 0], time)
        _change(sums.busy[pool], STEPS[event, 1], time)
        if clock["closings"] & 1:
            _add_overtime(sums, pool, -STEPS[event, 1], time)
        if event > ABANDONED:
            _change(sums.duty[pool], STEPS[event, 2], time)
            _change(sums.wrapping[pool], STEPS[event, 3], time)
    clock["just_arrived"], clock["waiting"], clock["idle"] = just_arrived, waiting, idle
    clock["arrived_at"] = arrived_at
    for k in range(found):
        row, waiting = sums.rows[k], sums.lengths[k]
        skill, visit = index(events.customer_class[row]), _visit(sums, events.customer[row])
        own = sums.classes[index(visit["cell"]), skill]
        own["delayed"] += 1
        own["little_gap"] += abs(waiting - sums.terms[skill]["rate"] * (events.time[row] - visit["arrival"]))
        own["little_queue"] += waiting


@cached
def count(sums: Sums, events: Events, path: bool, finished: bool) -> None:
    """Without `path`, only customers' outcomes and waits are summed."""
    clock = sums.clock[0]
    _count_customers(sums, events)
    if path:
        _follow_path(sums, events, max(len(sums.queues), len(sums.duty)) > 1)
    while finished and clock["closes"] < math.inf:
        _close_cell(sums, clock["waiting"], clock["idle"])
    while clock["oldest"] < clock["newest"] and _visit(sums, clock["oldest"])["left"]:
        clock["oldest"] += 1
