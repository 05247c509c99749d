"""Events summed as they pass. It mirrors `analysis.figures.counting`, which does the same from a log.

Each kind of work has a loop of its own over a list of rows, as a branch on the kind of event is seldom
predicted.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.figures.tallies import CENTRE_SUMS, CLASS_SUMS, POOL_SUMS
from analysis.log.schema import Count, Event
from sbr_abm.compiled.jit import cached, index, inlined
from sbr_abm.compiled.state import Records, record
from sbr_abm.recording.events import NOBODY, Events
from sbr_abm.recording.kept_sums import DECADES, PLACES, POWERS, SCALES

CLOCK = record(
    stretch=int,
    settled=float,
    oldest=int,
    newest=int,
    last_customer=int,
    last_time=float,
    keys=int,
    queue_gap=float,
    idle_gap=float,
)
"""Times are summed up to `settled`. The `oldest` customer may still wait. `keys` counts the batch's waits."""
STRETCH = record(end=float, limit=float, cell=int, interval=int, is_closed=bool)
"""A time in which the cell, the ratios and being open stay the same. An event at `limit` is in the next."""
TERMS = record(in_time=float, early=float, in_time_overall=float, early_overall=float, rate=float)
VISIT = record(arrival=float, cell=np.int32, left=bool)
"""A customer who is not counted has the spare last cell. `left` is of the queue."""
SEEN = record(count=float, time=float)
"""Of some events since the sums were last settled: how many, and their total time since then."""
SHARE = record(level=int, ratio=float)
CLASS_CELL, POOL_CELL, CENTRE_CELL = (
    record(**dict.fromkeys(names, float)) for names in (CLASS_SUMS, POOL_SUMS, CENTRE_SUMS)
)

ARRIVED = Event.ARRIVED.value
STARTED = Event.SERVICE_STARTED.value
ABANDONED = Event.ABANDONED.value
BLOCKED = Event.BLOCKED.value
KINDS = len(Event)
QUEUE, IDLE, BUSY, WRAP_UP, DUTY = (
    np.array(count.steps) for count in (Count.QUEUE, Count.IDLE, Count.BUSY, Count.WRAP_UP, Count.ON_DUTY)
)
LEAVES_QUEUE = sum(1 << kind for kind, step in enumerate(Count.QUEUE.steps) if step < 0)
ROUNDING = 1e-13
"""An area that is less than this share of its terms is none: a queue in which nobody waited must sum to 0."""
TENS = 10.0**POWERS
TWOS = (np.arange(2047, dtype=np.int64) << 52).view(np.float64)
DECADE_BY_EXPONENT = (np.searchsorted(TENS, TWOS, "right") - 1).clip(0, DECADES - 2)


class Scratch(NamedTuple):
    """Each has room for a batch."""

    arrivals: NDArray[np.uint32]
    prompt: NDArray[np.uint32]
    """The starts that follow their arrivals at once."""
    leaving: NDArray[np.uint32]
    """Every other exit from a queue."""
    lengths: NDArray[np.uint32]
    """For each of those, of its queue."""
    keys: NDArray[np.uint32]


class Sums(NamedTuple):
    clock: Records
    stretches: Records
    terms: Records
    visits: Records
    """A ring, by customer number."""
    waiting: NDArray[np.int64]
    """By class, after one for events that have none."""
    of_classes: Records
    of_pools: Records
    """These two are by class or pool, and then by kind. The first row is for events that name none."""
    levels: NDArray[np.float64]
    """When last settled: each class's waiting, and then each pool's busy, on duty and wrapping up."""
    ratios: NDArray[np.float64]
    """By interval: those of the classes, then those of the pools."""
    shares: Records
    lines: NDArray[np.float64]
    """The waiting of each class and then the idle of each pool, at the last event."""
    classes: Records
    pools: Records
    centre: Records
    prompt: NDArray[np.float64]
    served_by: NDArray[np.float64]
    """These two are by cell, class and pool: those who were served at once, and the others."""
    scratch: Scratch


@inlined
def _visit(sums: Sums, customer: int) -> Any:
    return sums.visits[index(customer & (len(sums.visits) - 1))]


@inlined
def _wait_key(class_index: int, wait: float) -> int:
    """A float's exponent gives its decade to within one, far sooner than a logarithm."""
    decade = DECADE_BY_EXPONENT[index(np.float64(wait).view(np.int64) >> 52)]
    decade += wait >= TENS[index(decade + 1)]
    digits = min(int(wait * SCALES[index(decade)] + 0.5), PLACES - 1)
    return int((np.int64(class_index) * DECADES + decade) * PLACES + digits)


@inlined
def _list_rows(sums: Sums, events: Events, first: int, stop: int) -> tuple[int, int, int]:
    """Return the lengths of the lists."""
    clock = sums.clock[0]
    lists = sums.scratch
    arrivals = 0
    prompt = 0
    leaving = 0
    last_customer, last_time = clock["last_customer"], clock["last_time"]
    for row in range(index(first), index(stop)):
        kind = index(events.event[row])
        customer = events.customer[row]
        time = events.time[row]
        is_prompt = (kind == STARTED) & (customer == last_customer) & (time == last_time)
        lists.arrivals[index(arrivals)] = lists.prompt[index(prompt)] = lists.leaving[index(leaving)] = row
        class_index = index(events.customer_class[row] + 1)
        lists.lengths[index(leaving)] = sums.waiting[class_index]
        sums.waiting[class_index] += QUEUE[kind]
        arrivals = arrivals + (kind == ARRIVED)
        prompt = prompt + is_prompt
        leaving += ((LEAVES_QUEUE >> np.int64(kind)) & 1) - is_prompt
        last_customer, last_time = customer, time
    clock["last_customer"], clock["last_time"] = last_customer, last_time
    return arrivals, prompt, leaving


@inlined
def _leave_queue(sums: Sums, events: Events, row: int, length: int, path: bool) -> None:
    class_index = index(events.customer_class[row])
    visit = _visit(sums, events.customer[row])
    terms = sums.terms[class_index]
    own = sums.classes[index(visit["cell"]), class_index]
    clock = sums.clock[0]
    wait, visit["left"] = events.time[row] - visit["arrival"], True
    own["wait"] += wait
    if path:
        sums.scratch.keys[index(clock["keys"])] = _wait_key(class_index, wait)
        clock["keys"] += (wait > 0) & (visit["cell"] < len(sums.centre) - 1)
    if events.event[row] == STARTED:
        own["served_wait"] += wait
        own["in_time"] += wait <= terms["in_time"]
        own["in_time_overall"] += wait <= terms["in_time_overall"]
        own["little_gap"] += abs(length - terms["rate"] * wait)
        own["little_queue"] += length
        sums.served_by[index(visit["cell"]), class_index, index(events.pool[row])] += 1
    elif events.event[row] == ABANDONED:
        own["abandoned"] += 1
        own["left_early"] += wait <= terms["early"]
        own["left_early_overall"] += wait <= terms["early_overall"]
    elif events.event[row] == BLOCKED:
        own["blocked"] += 1
    else:
        own["exited"] += 1


@inlined
def _count_customers(sums: Sums, events: Events, first: int, stop: int, cell: int, path: bool) -> None:
    arrivals, prompt, leaving = _list_rows(sums, events, first, stop)
    lists = sums.scratch
    for k in range(index(arrivals)):
        row = lists.arrivals[k]
        visit = _visit(sums, events.customer[row])
        own = sums.classes[index(cell), index(events.customer_class[row])]
        visit["arrival"] = events.time[row]
        visit["cell"] = cell
        visit["left"] = False
        own["arrivals"] += 1
        if events.server[row] != NOBODY:
            own["redials"] += 1
    sums.clock[0]["newest"] += arrivals
    for k in range(index(prompt)):
        row = lists.prompt[k]
        _visit(sums, events.customer[row])["left"] = True
        sums.prompt[index(cell), index(events.customer_class[row]), index(events.pool[row])] += 1
    for k in range(index(leaving)):
        _leave_queue(sums, events, lists.leaving[k], lists.lengths[k], path)


@inlined
def _note_times(sums: Sums, events: Events, first: int, stop: int) -> None:
    settled = sums.clock[0]["settled"]
    for row in range(index(first), index(stop)):
        kind = index(events.event[row])
        since = events.time[row] - settled
        of_class = sums.of_classes[index(events.customer_class[row] + 1), kind]
        of_pool = sums.of_pools[index(events.pool[row] + 1), kind]
        of_class["count"], of_class["time"] = of_class["count"] + 1, of_class["time"] + since
        of_pool["count"], of_pool["time"] = of_pool["count"] + 1, of_pool["time"] + since


@inlined
def _area(sums: Sums, level: int, seen: Records, steps: NDArray[np.int64], span: float) -> float:
    """Under one count, over the span. Each event's step counts from its time to the span's end."""
    area = scale = 0.0
    for kind in range(KINDS):
        sums.levels[level] += steps[kind] * seen[kind]["count"]
        area = area - steps[kind] * seen[kind]["time"]
        scale = scale + abs(steps[kind]) * seen[kind]["time"]
    area += sums.levels[level] * span
    return area if abs(area) > ROUNDING * scale else 0.0


@inlined
def _settle(sums: Sums, stretch: Records, until: float) -> None:
    """Add the time for which customers waited and servers worked, from when that was last done."""
    clock = sums.clock[0]
    classes = len(sums.terms)
    span, clock["settled"] = until - clock["settled"], until
    for i in range(classes):
        sums.classes[stretch["cell"], i]["queue_time"] += _area(sums, i, sums.of_classes[i + 1], QUEUE, span)
        for kind in range(KINDS):
            sums.of_classes[i + 1, kind]["count"] = sums.of_classes[i + 1, kind]["time"] = 0.0
    for j in range(len(sums.of_pools) - 1):
        own = sums.pools[stretch["cell"], j]
        seen = sums.of_pools[j + 1]
        level = classes + 3 * j
        busy = _area(sums, level, seen, BUSY, span)
        own["busy_time"] += busy
        own["duty_time"] += _area(sums, level + 1, seen, DUTY, span)
        own["wrap_up_time"] += _area(sums, level + 2, seen, WRAP_UP, span)
        sums.pools[0, j]["overtime"] += busy * stretch["is_closed"]
        for kind in range(KINDS):
            seen[kind]["count"] = seen[kind]["time"] = 0.0


@inlined
def _gap(sums: Sums, first: int, stop: int, total: float) -> float:
    """Σ|count − ratio·total|. A line with no share is out by its whole count, so it starts from the total."""
    gap = total
    for k in range(index(first), index(stop)):
        count = sums.lines[index(sums.shares[k]["level"])]
        gap += abs(count - sums.shares[k]["ratio"] * total) - count
    return gap


@inlined
def _add_gaps(sums: Sums, events: Events, first: int, stop: int, stretch: Records, until: float) -> None:
    """Each event's gaps, by the ratios in force at its time, last until the next event."""
    clock = sums.clock[0]
    classes = len(sums.terms)
    lines = sums.lines
    shares = sums.shares
    queues = shared = 0
    waiting = idle = queue_area = idle_area = 0.0
    for level in range(len(lines)):
        shares[shared]["level"], shares[shared]["ratio"] = level, sums.ratios[stretch["interval"], level]
        shared += shares[shared]["ratio"] > 0
        if level < classes:
            queues, waiting = shared, waiting + lines[level]
        else:
            idle += lines[level]
    last = clock["settled"]
    queue_gap = clock["queue_gap"]
    idle_gap = clock["idle_gap"]
    for row in range(index(first), index(stop)):
        kind = index(events.event[row])
        span = events.time[row] - last
        last = events.time[row]
        queue_area, idle_area = queue_area + queue_gap * span, idle_area + idle_gap * span
        lines[index(max(events.customer_class[row], 0))] += QUEUE[kind]
        lines[index(classes + max(events.pool[row], 0))] += IDLE[kind]
        waiting, idle = waiting + QUEUE[kind], idle + IDLE[kind]
        queue_gap = _gap(sums, 0, queues, waiting)
        idle_gap = _gap(sums, queues, shared, idle)
    sums.centre[stretch["cell"]]["queue_gap"] += queue_area + queue_gap * (until - last)
    sums.centre[stretch["cell"]]["idle_gap"] += idle_area + idle_gap * (until - last)
    clock["queue_gap"], clock["idle_gap"] = queue_gap, idle_gap


@inlined
def _first_from(times: NDArray[np.float64], low: int, limit: float) -> int:
    high = len(times)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[middle] < limit else (low, middle)
    return low


@cached
def count(sums: Sums, events: Events, path: bool, finished: bool) -> None:
    """Without `path`, only customers' outcomes and waits are summed."""
    clock = sums.clock[0]
    rows = len(events.time)
    first = 0
    clock["keys"] = 0
    while first < rows or (finished and sums.stretches[clock["stretch"]]["end"] < math.inf):
        stretch = sums.stretches[clock["stretch"]]
        stop = _first_from(events.time, first, stretch["limit"])
        is_over = stop < rows or (finished and stretch["end"] < math.inf)
        _count_customers(sums, events, first, stop, stretch["cell"], path)
        if path:
            until = stretch["end"] if is_over else events.time[rows - 1]
            _note_times(sums, events, first, stop)
            if len(sums.lines) > 2:
                _add_gaps(sums, events, first, stop, stretch, until)
            _settle(sums, stretch, until)
        first, clock["stretch"] = stop, clock["stretch"] + is_over
    oldest = clock["oldest"]
    while oldest < clock["newest"] and _visit(sums, oldest)["left"]:
        oldest += 1
    clock["oldest"] = oldest
