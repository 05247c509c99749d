"""What changes with the time of day: ratios, handle times, who is on duty, and whether the centre is open."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from analysis.log.schema import Event
from sbr_abm.agents.agenda import NEW_INTERVAL, STAFFING_CHANGE
from sbr_abm.agents.queues import Pool
from sbr_abm.agents.scheduler import Scheduler
from sbr_abm.agents.server import Server
from sbr_abm.scenario.layout import Layout


class Supervisor:
    """Keeps the centre to its plan."""

    def __init__(self, layout: Layout, scheduler: Scheduler, servers: list[Server]) -> None:
        self.layout = layout
        self.scheduler = scheduler
        self.agenda = scheduler.agenda
        self.servers = servers
        self.by_pool: list[list[Server]] = [[] for _ in scheduler.pools]
        for server in servers:
            self.by_pool[server.pool.index].append(server)
        self.interval = -1
        self._is_booked = False
        self._has_roster = len(layout.spells) > 0
        self._spells = deque(layout.spells.tolist())
        self._closures = deque(layout.closures.tolist())
        self._times = deque(sorted({*layout.starts.tolist(), *layout.duty_changes.tolist()}))
        scheduler.closes_at = self._closures[0][0]
        scheduler.review_staff = self.review_staff

    def __getstate__(self) -> dict[str, Any]:
        """A generator cannot be copied, and this one is used up whenever the clock is at rest."""
        return {name: value for name, value in vars(self).items() if name != "_changes"}

    def open(self) -> None:
        self._turn()
        self.agenda.run_through(0.0)

    def close(self) -> None:
        for server in self.servers:
            if server.on_duty:
                server.clock_out()
        for pool in self.scheduler.pools:
            pool.idle_servers.clear()

    def review_staff(self) -> None:
        self._changes = self._staffing_changes()
        self._book_change()

    def _turn(self) -> None:
        """Come to a moment at which an interval, a spell or a closure starts or ends."""
        now = self._times.popleft()
        starts = self.layout.starts
        if self.interval + 1 < len(starts) and starts[self.interval + 1] == now:
            self._begin_interval(self.interval + 1)
        self.review_staff()
        if self._times[0] < math.inf:
            self.agenda.book(self._times[0], NEW_INTERVAL, 0, self._turn)

    def _begin_interval(self, interval: int) -> None:
        self.interval = interval
        for queue in self.scheduler.queues:
            queue.ratio = float(self.layout.queue_ratios[interval, queue.index])
        for pool in self.scheduler.pools:
            pool.ratio = float(self.layout.idle_ratios[interval, pool.index])
            pool.handle_times = self.layout.handle_times[interval, :, pool.index].tolist()

    def _book_change(self) -> None:
        if not self._is_booked:
            self._is_booked = True
            self.agenda.book(self.agenda.now, STAFFING_CHANGE, 0, self._change_one)

    def _change_one(self) -> None:
        """One at a time, because a call of no length may end between two of them."""
        self._is_booked = False
        if next(self._changes, False):
            self._book_change()

    def _staffing_changes(self) -> Iterator[bool]:
        if self._closures[0][1] <= self.agenda.now:
            self._closures.popleft()
            self.scheduler.closes_at = self._closures[0][0]
        for pool in self.scheduler.pools:
            pool.size = int(self.layout.sizes[self.interval, pool.index])
            pool.most_on_duty = len(self.servers) if self._has_roster else pool.size
        if self.layout.at_close == "drop" and self.agenda.now >= self.scheduler.closes_at:
            yield from self._send_customers_away()
        for pool in self.scheduler.pools:
            yield from self._send_home(pool)
            if not self._has_roster:
                yield from self._fill(pool)
        yield from self._begin_spells()

    def _send_customers_away(self) -> Iterator[bool]:
        while heads := [queue.head for queue in self.scheduler.queues if queue]:
            min(heads, key=lambda head: head.number).leave(Event.EXITED)
            yield True

    def _send_home(self, pool: Pool) -> Iterator[bool]:
        """Of those whose duty is over, the idle leave now and the busy as they finish."""
        for server in list(pool.idle_servers):
            if self.scheduler.must_leave(server):
                self.scheduler.send_home(server)
                yield True

    def _fill(self, pool: Pool) -> Iterator[bool]:
        """Where a size rises, the lowest numbers come."""
        for server in self.by_pool[pool.index]:
            if pool.on_duty < pool.size and not server.on_duty:
                server.clock_in()
                yield True

    def _begin_spells(self) -> Iterator[bool]:
        while self._spells and self._spells[0][0] <= self.agenda.now:
            _, end, number, _ = self._spells.popleft()
            server = self.servers[number]
            server.duty_ends = end
            if not server.on_duty:
                server.clock_in()
                yield True
