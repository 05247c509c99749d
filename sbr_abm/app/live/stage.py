"""Where the queues, the servers and the customers stand in the picture. `stage.vue` draws it."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from analysis.common.errors import printable
from analysis.common.units import format_time
from analysis.pages.page import colour
from sbr_abm.agents.queues import Pool, Queue
from sbr_abm.agents.server import Server
from sbr_abm.app.live.playback import Playback

Shape = dict[str, Any]

WIDTH = 1040
QUEUE_RIGHT = 400
POOL_LEFT = 540
GAP = 8
MARGIN = 12
QUEUE_HEIGHT = 80
QUEUE_PLACES = 24
PLACE = 15
MOST_SERVERS = 300
"""With more, a pool is drawn as a bar."""
MOST_TALL_POOLS = 6
"""With more, a pool's name goes beside its servers, not above them."""
MOST_FLOWS = 30
"""With more, unused ones are left out, and the dots that run along them would slow the browser."""
WRAP_UP = "#aab4bf"
IDLE = "#ffffff"


class Seating(NamedTuple):
    """Where a pool's servers go, from its top left corner."""

    left: int
    top: int
    columns: int
    pitch: float
    bottom: int


TALL = Seating(MARGIN, 34, 26, 18.4, 8)
FLAT = Seating(196, 3, 10, 18, 3)


def shortened(name: str, most: int) -> str:
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{share:.1%}"


def _queue(playback: Playback, queue: Queue, top: float) -> Shape:
    share = playback.recent[-1].shares[queue.index]
    figure = playback.so_far.figure
    within = format_time(playback.centre.threshold(queue.name) or 0.0, playback.centre.time_unit)
    level = figure("service_level", queue.index)
    gave_up = figure("abandoned_fraction", queue.index)
    figures = f"{percent(level)} answered in {within} · {percent(gave_up)} gave up"
    return {
        "name": queue.name,
        "label": shortened(queue.name, 22),
        "colour": colour(queue.index),
        "y": top,
        "waiting": len(queue),
        "unseen": max(0, len(queue) - QUEUE_PLACES),
        "share": f"{share:,.1f}",
        "mark": QUEUE_RIGHT - MARGIN - PLACE * min(share, QUEUE_PLACES),
        "figures": "" if math.isnan(gave_up) else figures,
    }


def _customer(number: int, queue: Shape, x: float, y: float, is_served: bool) -> Shape:
    """One who is new to the picture comes in from the back of the queue or, if served, from its head."""
    start = [QUEUE_RIGHT if is_served else max(MARGIN, x - 4 * PLACE), queue["y"] + QUEUE_HEIGHT / 2 + 2]
    return {"id": number, "colour": queue["colour"], "at": [x, y], "from": start}


def _bar(pool: Pool, calls: Counter[int], servers: int, seating: Seating, top: float) -> list[Shape]:
    parts = [(colour(i), count) for i, count in sorted(calls.items())]
    parts += [(WRAP_UP, pool.busy - calls.total()), (IDLE, pool.idle)]
    x = float(POOL_LEFT + seating.left)
    bar = []
    for fill, count in parts:
        width = seating.columns * seating.pitch * count / max(1, servers)
        bar.append({"x": round(x, 1), "y": top + seating.top, "width": round(width, 1), "fill": fill})
        x += width
    return [part for part in bar if part["width"]]


def _place(seating: Seating, top: float, position: int) -> tuple[float, float]:
    row, column = divmod(position, seating.columns)
    x = seating.left + (column + 0.5) * seating.pitch
    y = seating.top + (row + 0.5) * seating.pitch
    return round(POOL_LEFT + x, 1), round(top + y, 1)


def _state(server: Server) -> str:
    if server.wrapping_up:
        return "wrap-up"
    return "on" if server.on_duty else "off"


def _flow(queue: Shape, y: float, share: float) -> Shape:
    start = queue["y"] + QUEUE_HEIGHT / 2 + 2
    middle = (QUEUE_RIGHT + POOL_LEFT) / 2
    path = f"M{QUEUE_RIGHT} {start}C{middle} {start} {middle} {y} {POOL_LEFT} {y}"
    return {"path": path, "colour": queue["colour"], "width": round(share and 2 + 34 * share, 1)}


def _spread(heights: Sequence[float], total: float) -> list[float]:
    """The tops of boxes, each in the middle of an equal part of the spare room."""
    spare = (total - sum(heights)) / len(heights)
    tops = []
    y = 0.0
    for height in heights:
        tops.append(round(y + spare / 2))
        y += height + spare
    return [float(top) for top in tops]


def stage(playback: Playback) -> Shape:
    scheduler = playback.model.scheduler
    has_cells = len(playback.servers) <= MOST_SERVERS
    seating = TALL if len(scheduler.pools) <= MOST_TALL_POOLS else FLAT
    staff = playback.model.supervisor.by_pool
    rows = [max(1, math.ceil(len(own) / seating.columns)) if has_cells else 1 for own in staff]
    heights = [seating.top + count * seating.pitch + seating.bottom for count in rows]
    queue_heights = [QUEUE_HEIGHT] * len(scheduler.queues)
    gap = GAP if seating is TALL else 2
    height = max(sum(heights) + gap * len(heights), (QUEUE_HEIGHT + GAP) * len(queue_heights))
    tops = _spread(queue_heights, height)
    queues = [_queue(playback, queue, tops[queue.index]) for queue in scheduler.queues]
    customers = [
        _customer(
            each.number, box, QUEUE_RIGHT - MARGIN - PLACE * (k + 0.5), box["y"] + QUEUE_HEIGHT / 2 + 2, False
        )
        for queue, box in zip(scheduler.queues, queues, strict=True)
        for k, each in enumerate(islice(queue, QUEUE_PLACES))
    ]
    pools = []
    cells = []
    bars = []
    flows = []
    on_duty = max(playback.layout.sizes.sum(axis=1).max().item(), sum(p.on_duty for p in scheduler.pools), 1)
    shows_unused = sum(len(pool.queues) for pool in scheduler.pools) <= MOST_FLOWS
    for pool, own, top, tall in zip(scheduler.pools, staff, _spread(heights, height), heights, strict=True):
        calls = Counter(server.customer.queue.index for server in own if server.customer)
        label = shortened(pool.name, 34 if seating is TALL else 24)
        counts = {"busy": pool.busy, "idle": pool.idle}
        pools.append({"name": pool.name, "label": label, "y": top, "height": tall, **counts})
        flows += [
            {"id": f"{queue.index}-{pool.index}"} | _flow(queues[queue.index], top + tall / 2, share)
            for queue in pool.queues
            if (share := calls[queue.index] / on_duty) or shows_unused
        ]
        if not has_cells:
            bars += _bar(pool, calls, len(own), seating, top)
        for position, server in enumerate(own if has_cells else ()):
            x, y = _place(seating, top, position)
            cells.append([x, y, _state(server)])
            if customer := server.customer:
                customers.append(_customer(customer.number, queues[customer.queue.index], x, y, True))
    return {
        "box": {"width": WIDTH, "height": height, "queueRight": QUEUE_RIGHT, "poolLeft": POOL_LEFT},
        "isFlat": seating is FLAT,
        "hasCurrents": len(flows) <= MOST_FLOWS,
        "queues": queues,
        "pools": pools,
        "cells": cells,
        "bars": bars,
        "flows": flows,
        # In a fixed order, because a browser restarts the animation of an element that changes its place.
        "customers": sorted(customers, key=lambda customer: customer["id"]),
    }
