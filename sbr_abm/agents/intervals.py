"""What changes with the time of day: ratios, handle times, who is on duty, and whether the centre is open."""

import math
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from analysis.log.schema import Event
from sbr_abm.agents.agents import Server
from sbr_abm.agents.calendar import NEW_INTERVAL, STAFFING_CHANGE
from sbr_abm.scenario.layout import Layout

if TYPE_CHECKING:
    from sbr_abm.agents.model import CallCentre


class IntervalChanges:
    def __init__(self, model: "CallCentre", layout: Layout) -> None:
        self.layout = layout
        self.calendar = model.calendar
        self.scheduler = model.scheduler
        self.interval = -1
        self._is_booked = False
        pools = self.scheduler.pools
        self.servers = [
            Server(model, number, pools[j]) for number, j in enumerate(layout.server_pools.tolist())
        ]
        self._by_pool: list[list[Server]] = [[] for _ in pools]
        for server in self.servers:
            self._by_pool[server.pool.index].append(server)
        self._spells = deque(layout.spells.tolist())
        self._closures = deque(layout.closures.tolist())
        self._times = deque(sorted({*layout.starts.tolist(), *layout.duty_changes.tolist()}))
        self.scheduler.closes_at, self.scheduler.review_staff = self._closures[0][0], self.review_staff
        self._turn()
        self.calendar.run_through(0.0)

    def __getstate__(self) -> dict[str, Any]:
        """A generator cannot be copied, and this one is used up whenever the clock is at rest."""
        return {name: value for name, value in vars(self).items() if name != "_changes"}

    def _turn(self) -> None:
        layout = self.layout
        now = self._times.popleft()
        if self.interval + 1 < len(layout.starts) and layout.starts[self.interval + 1] == now:
            self.interval = k = self.interval + 1
            for queue in self.scheduler.queues:
                queue.ratio = float(layout.queue_ratios[k, queue.index])
            for pool in self.scheduler.pools:
                pool.ratio = float(layout.idle_ratios[k, pool.index])
                pool._handle_times = layout.handle_times[k, :, pool.index].tolist()
        self.review_staff()
        if self._times[0] < math.inf:
            self.calendar.book(self._times[0], NEW_INTERVAL, 0, self._turn)

    def review_staff(self) -> None:
        self._changes = self._staffing_changes()
        self._book_change()

    def _book_change(self) -> None:
        if not self._is_booked:
            self._is_booked = True
            self.calendar.book(self.calendar.now, STAFFING_CHANGE, 0, self._change_one)

    def _change_one(self) -> None:
        """One at a time, because a call of no length may end between two of them."""
        self._is_booked = False
        if next(self._changes, False):
            self._book_change()

    def _staffing_changes(self) -> Iterator[bool]:
        """Of those whose duty is over, the idle leave now and the busy as they finish."""
        scheduler, now = self.scheduler, self.calendar.now
        if self._closures[0][1] <= now:
            self._closures.popleft()
            scheduler.closes_at = self._closures[0][0]
        for pool in scheduler.pools:
            pool.size = int(self.layout.sizes[self.interval, pool.index])
            pool._most = len(self.servers) if len(self.layout.spells) else pool.size
        while self.layout.at_close == "drop" and now >= scheduler.closes_at and any(scheduler.queues):
            heads = (queue.head for queue in scheduler.queues if queue)
            min(heads, key=lambda head: head.number)._leave(Event.EXITED.value)
            yield True
        for pool in scheduler.pools:
            for server in [*pool._idle]:
                if scheduler.must_leave(server):
                    scheduler.send_home(server)
                    yield True
            # Where a size rises, the lowest numbers come.
            for server in () if len(self.layout.spells) else self._by_pool[pool.index]:
                if pool._on_duty < pool.size and not server.on_duty:
                    server._clock_in()
                    yield True
        while self._spells and self._spells[0][0] <= now:
            _, end, number, _ = self._spells.popleft()
            server = self.servers[number]
            server._until = end
            if not server.on_duty:
                server._clock_in()
                yield True

    def close(self) -> None:
        for server in self.servers:
            if server.on_duty:
                server._clock_out()
        for pool in self.scheduler.pools:
            pool._idle.clear()
