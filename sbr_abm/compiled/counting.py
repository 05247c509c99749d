"""Events summed as they pass. It mirrors `analysis.figures.counting`, which does the same from a log."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.figures.tallies import CENTRE_SUMS, CLASS_SUMS, POOL_SUMS
from analysis.log.schema import Event
from sbr_abm.compiled.jit import cached, inlined
from sbr_abm.compiled.state import Records, record
from sbr_abm.recording.events import NOBODY, Events

CLOCK = record(
    cell=int, closes=float, last=float, oldest=int, newest=int, just_arrived=int, origin=float, width=float
)
"""`cell` is the grid's cell at the time `last`, or −1 in the warm-up; it `closes` at its far edge."""
LEVEL = record(count=int, since=float, area=float, ratio=float)
"""A count, and its integral over the present cell up to `since`."""
TERMS = record(in_time=float, early=float, rate=float)
VISIT = record(arrival=float, cell=int)
"""Of a customer who is waiting; `arrival` is NaN once they no longer are."""
CLASS_CELL, POOL_CELL, CENTRE_CELL = (
    record(**dict.fromkeys(names, float)) for names in (CLASS_SUMS, POOL_SUMS, CENTRE_SUMS)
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
    classes: Records
    pools: Records
    centre: Records
    served_by: NDArray[np.float64]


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
def _add_gaps(sums: Sums, time: float) -> None:
    clock = sums.clock[0]
    span, clock["last"] = time - clock["last"], time
    if span > 0 and clock["cell"] >= 0:
        waiting, idle, queue_gap, idle_gap = 0, 0, 0.0, 0.0
        if len(sums.queues) > 1:
            for i in range(len(sums.queues)):
                waiting += sums.queues[i]["count"]
            for i in range(len(sums.queues)):
                queue_gap += abs(sums.queues[i]["count"] - sums.queues[i]["ratio"] * waiting)
        if len(sums.duty) > 1:
            for j in range(len(sums.duty)):
                idle += sums.duty[j]["count"] - sums.busy[j]["count"]
            for j in range(len(sums.duty)):
                idle_gap += abs(sums.duty[j]["count"] - sums.busy[j]["count"] - sums.duty[j]["ratio"] * idle)
        sums.centre[clock["cell"]]["queue_gap"] += queue_gap * span
        sums.centre[clock["cell"]]["idle_gap"] += idle_gap * span


@inlined
def _close_cell(sums: Sums) -> None:
    clock = sums.clock[0]
    cell, time = clock["cell"], clock["closes"]
    _add_gaps(sums, time)
    # The warm-up's sums go to the spare last cell, as cell −1.
    for i in range(len(sums.queues)):
        sums.classes[cell, i]["queue_time"] = _collect(sums.queues[i], time)
    for j in range(len(sums.duty)):
        sums.pools[cell, j]["busy_time"] = _collect(sums.busy[j], time)
        sums.pools[cell, j]["duty_time"] = _collect(sums.duty[j], time)
    clock["cell"] += 1
    clock["closes"] = sums.edges[cell + 2] if cell + 2 < len(sums.edges) else math.inf


@inlined
def _arrive(sums: Sums, time: float, customer: int, skill: int) -> None:
    clock, cell = sums.clock[0], NOBODY
    if sums.edges[0] <= time < sums.edges[-1]:
        cell = min(max(int((time - clock["origin"]) / clock["width"] + 1e-9), 0), len(sums.edges) - 2)
    visit = sums.visits[customer & (len(sums.visits) - 1)]
    visit["arrival"], visit["cell"], clock["newest"] = time, cell, customer + 1
    sums.classes[cell, skill]["arrivals"] += 1
    _change(sums.queues[skill], 1, time)


@inlined
def _leave_queue(sums: Sums, event: int, time: float, customer: int, skill: int, pool: int) -> None:
    visit, terms = sums.visits[customer & (len(sums.visits) - 1)], sums.terms[skill]
    wait, own = time - visit["arrival"], sums.classes[visit["cell"], skill]
    visit["arrival"] = math.nan
    own["wait"] += wait
    if event == Event.SERVICE_STARTED.value:
        own["served_wait"] += wait
        own["in_time"] += wait <= terms["in_time"]
        sums.served_by[visit["cell"], skill, pool] += 1
        _change(sums.busy[pool], 1, time)
        delayed, waiting = sums.clock[0]["just_arrived"] != customer, sums.queues[skill]["count"]
        own["delayed"] += delayed
        own["little_gap"] += delayed * abs(waiting - terms["rate"] * wait)
        own["little_queue"] += delayed * waiting
    else:
        own["abandoned"] += 1
        own["left_early"] += wait <= terms["early"]
    _change(sums.queues[skill], -1, time)


@cached
def count(sums: Sums, events: Events, gaps: bool, finished: bool) -> None:
    clock = sums.clock[0]
    for row in range(len(events.time)):
        time, event, customer = events.time[row], events.event[row], events.customer[row]
        skill, pool = events.customer_class[row], events.pool[row]
        while time >= clock["closes"]:
            _close_cell(sums)
        if gaps:
            _add_gaps(sums, time)
        if event == Event.ARRIVED.value:
            _arrive(sums, time, customer, skill)
        elif event == Event.SERVICE_ENDED.value:
            _change(sums.busy[pool], -1, time)
        elif customer != NOBODY:
            _leave_queue(sums, event, time, customer, skill, pool)
        else:
            _change(sums.duty[pool], 1 if event == Event.SERVER_ON.value else -1, time)
        clock["just_arrived"] = customer if event == Event.ARRIVED.value else NOBODY
    while finished and clock["closes"] < math.inf:
        _close_cell(sums)
    mask = len(sums.visits) - 1
    while clock["oldest"] < clock["newest"] and math.isnan(sums.visits[clock["oldest"] & mask]["arrival"]):
        clock["oldest"] += 1
