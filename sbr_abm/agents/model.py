"""A call centre as a Mesa model in continuous time."""

import math
from collections.abc import Iterator
from itertools import chain, repeat

from mesa import Agent, Model

from analysis.common.errors import InputError
from sbr_abm.agents.agents import Customer, Traits
from sbr_abm.agents.calendar import Calendar
from sbr_abm.agents.intervals import IntervalChanges
from sbr_abm.agents.policy import Policy, Queue
from sbr_abm.agents.scheduler import Scheduler
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.recording.events import TYPES, Events, Sink
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.limits import whole_number
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.workload.customers import Batch, workload
from sbr_abm.workload.streams import Purpose, stream
from sbr_abm.workload.traits import Redials

FLUSH_AT = 16_384 * len(TYPES)
NO_MORE = (math.inf, 0, ())


def _one_by_one(batch: Batch) -> Iterator[tuple[float, int, Traits]]:
    arrival, skill, work, timed, patience, wrap_up, redial_after = (column.tolist() for column in batch)
    traits = zip(
        work, timed, patience, wrap_up or repeat(0.0), redial_after or repeat(math.inf), strict=False
    )
    return zip(arrival, skill, traits, strict=True)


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
        layout = Layout.of(self.centre)
        self.scheduler = Scheduler(self.centre, layout, policy, self.calendar)
        self.queues = {queue.name: queue for queue in self.scheduler.queues}
        self.pools = {pool.name: pool for pool in self.scheduler.pools}
        self._sink: Sink | None = None
        self._events: list[float] = []
        self._record = self._events.extend
        self._arrivals = chain.from_iterable(map(_one_by_one, workload(self.centre, *key)))
        self._next, self._arrived = next(self._arrivals, NO_MORE), 0
        self._redials, self._intervals = Redials(self.centre, *key), IntervalChanges(self, layout)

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
            arrival, index, traits = self._next
            calendar.run_through(arrival)
            calendar.now = arrival
            Customer(self, self._arrived, queues[index], traits)._arrive()
            self._next, self._arrived = next(self._arrivals, NO_MORE), self._arrived + 1
            if len(self._events) >= FLUSH_AT:
                self._flush()
        calendar.run_through(until)
        if self._next is NO_MORE and not calendar and until >= self.centre.horizon:
            self._close()
        else:
            calendar.now = until

    def _redial(self, queue: Queue, first_attempt: int) -> None:
        if self.scheduler.closes_at <= self.now:
            return
        [[work, patience, wrap_up, again]] = self._redials.draw(queue.index, 1).tolist()
        layout, place = self._intervals.layout, (self._intervals.interval, queue.index)
        traits = (
            work,
            False,
            patience * float(layout.patience[place]),
            wrap_up * float(layout.wrap_up[place]),
            again,
        )
        self._arrived += 1
        Customer(self, self._arrived - 1, queue, traits, first_attempt)._arrive()

    def _flush(self) -> None:
        if self._sink is not None:
            self._sink(Events.from_flat(self._events))
        self._events.clear()

    def _close(self) -> None:
        self.calendar.now = max(self.now, self.centre.horizon)
        self._intervals.close()
        self._flush()
        self.running = False
        # Mesa 3.3 keeps a counter for every model on the Agent class, and with it the model.
        getattr(Agent, "_ids", {}).pop(self, None)
