"""A call centre as a Mesa model in continuous time."""

import math
from collections.abc import Iterator
from itertools import chain

from mesa import Agent, Model

from analysis.errors import InputError
from analysis.log.schema import Event
from sbr_abm.agents.agents import Customer, Server
from sbr_abm.agents.calendar import Calendar
from sbr_abm.agents.scheduler import Scheduler
from sbr_abm.planning.planner import resolved
from sbr_abm.recording.events import TYPES, Events, Sink
from sbr_abm.routing.policy import Policy
from sbr_abm.scenario.limits import whole_number
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.workload.customers import workload
from sbr_abm.workload.streams import Purpose, stream

FLUSH_AT = 16_384 * len(TYPES)
NO_MORE = (math.inf, 0, 0.0, False, 0.0)


class CallCentre(Model):
    """One replication of a scenario, planned first if need be. `step` runs one unit of time.

    `rng` is the seed: the same seed and replication meet the same customers as in `run`.
    """

    def __init__(
        self, scenario: ScenarioSource, *, policy: Policy | None = None, rng: int = 0, replication: int = 0
    ) -> None:
        key = whole_number("rng", rng), whole_number("replication", replication)
        super().__init__(rng=int(stream(*key, "", Purpose.POLICY).integers(2**31)))
        if policy is not None and not isinstance(policy, Policy):
            raise InputError(f"policy: {policy!r} is not a Policy. Pass an instance of a subclass of it.")
        self.centre = resolved(load_scenario(scenario))
        self.calendar = Calendar()
        self.scheduler = Scheduler(self.centre, policy)
        self.queues = {queue.name: queue for queue in self.scheduler.queues}
        self.pools = {pool.name: pool for pool in self.scheduler.pools}
        self._sink: Sink | None = None
        self._events: list[float] = []
        self._record = self._events.extend
        self._arrivals: Iterator[tuple[float, int, float, bool, float]] = chain.from_iterable(
            zip(*(column.tolist() for column in batch), strict=True) for batch in workload(self.centre, *key)
        )
        self._next, self._arrived = next(self._arrivals, NO_MORE), 0
        self._servers: list[Server] = []
        for pool in self.scheduler.pools:
            for _ in range(pool.size):
                self._servers.append(server := Server(self, len(self._servers), pool))
                server._log(Event.SERVER_ON)
                self.scheduler.release(server)

    @property
    def now(self) -> float:
        return self.calendar.now

    def step(self) -> None:
        self.advance(self.now + 1)

    def run_model(self) -> None:
        self.advance(math.inf)

    def advance(self, until: float) -> None:
        """Run the clock on to `until`, or to the end of the run if that comes first."""
        if not self.running or until < self.now:
            return
        calendar, queues = self.calendar, self.scheduler.queues
        while self._next is not NO_MORE and self._next[0] <= until:
            arrival, index, work, timed, patience = self._next
            calendar.run_through(arrival)
            calendar.now = arrival
            Customer(self, self._arrived, queues[index], work, timed, patience)._arrive()
            self._next, self._arrived = next(self._arrivals, NO_MORE), self._arrived + 1
            if len(self._events) >= FLUSH_AT:
                self._flush()
        calendar.run_through(until)
        if self._next is NO_MORE and not calendar and until >= self.centre.horizon:
            self._close()
        else:
            calendar.now = until

    def _flush(self) -> None:
        if self._sink is not None:
            self._sink(Events.from_flat(self._events))
        self._events.clear()

    def _close(self) -> None:
        self.calendar.now = max(self.now, self.centre.horizon)
        for server in self._servers:
            server._log(Event.SERVER_OFF)
        self._flush()
        self.running = False
        # Mesa 3.3 keeps a counter for every model on the Agent class, and with it the model.
        getattr(Agent, "_ids", {}).pop(self, None)
