"""A call centre as a Mesa model in continuous time."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from types import EllipsisType
from typing import Any

from immutabledict import immutabledict
from mesa import DataCollector

from analysis.common.errors import InputError
from sbr_abm.agents.agents import Customer
from sbr_abm.agents.clock import ContinuousModel
from sbr_abm.agents.intervals import IntervalChanges
from sbr_abm.agents.mesa_tools import arguments_on_reset, chosen_seed, in_batch
from sbr_abm.agents.policy import Policy, Queue
from sbr_abm.agents.scheduler import Scheduler
from sbr_abm.agents.so_far import SoFar, reporters
from sbr_abm.agents.variants import Sizes, with_load, with_sizes
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.recording.events import TYPES, Events, Sink
from sbr_abm.scenario.layout import Layout, as_logged
from sbr_abm.scenario.limits import whole_number
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.workload.customers import Batch, workload
from sbr_abm.workload.streams import Purpose, stream
from sbr_abm.workload.traits import BY_INTERVAL, Traits, redial_sources

FLUSH_AT = 16_384 * len(TYPES)
NO_MORE: Any = (math.inf, 0, None)


def _one_by_one(batch: Batch) -> Iterator[tuple[float, int, Traits]]:
    return zip(batch.arrival.tolist(), batch.customer_class.tolist(), batch.traits.tolist(), strict=True)


class CallCentre(ContinuousModel):
    """One replication of a scenario, planned first if need be. `step` runs one unit of time.

    `rng` is the seed: the same seed and replication meet the same customers as in `run`. None draws a seed.
    `load` multiplies the calls, and `sizes` replaces those of some pools. Both apply after the planning.
    Only SolaraViz's Reset may leave the scenario out.
    """

    _users_collector: DataCollector

    def __init__(
        self,
        scenario: ScenarioSource | EllipsisType = ...,
        *,
        policy: Policy | str | None = None,
        rng: int | None = 0,
        replication: int = 0,
        load: float = 1.0,
        sizes: Sizes = immutabledict(),  # noqa: B008 (it is immutable)
    ) -> None:
        if scenario is ...:
            CallCentre.__init__(self, **arguments_on_reset())
            return
        self._arguments: dict[str, Any] = {"scenario": scenario, "policy": policy, "rng": rng}
        self._arguments |= {"replication": replication, "load": load, "sizes": sizes}
        self._run_seed, self._replication = key = chosen_seed(rng), whole_number("replication", replication)
        if isinstance(policy, str):
            scenario = load_scenario(scenario, routing={"policy": policy})
            policy = None
        if policy is not None and not isinstance(policy, Policy):
            raise InputError(
                f"policy: {policy!r} is not a Policy. Pass an instance of a subclass of it, or a name."
            )
        self.centre = with_sizes(with_load(resolved(load_scenario(scenario)), load), sizes)
        super().__init__(self.centre.horizon, int(stream(*key, "", Purpose.POLICY).integers(2**31)))
        layout = Layout.of(self.centre)
        self.scheduler = Scheduler(self.centre, layout, policy, self.calendar)
        self.queues = {queue.name: queue for queue in self.scheduler.queues}
        self.pools = {pool.name: pool for pool in self.scheduler.pools}
        self._sink: Sink = self._count
        self._events: list[float] = []
        self._arrived = 0
        self._redialled = [0] * len(self.queues)
        self._open_streams()
        self._intervals = IntervalChanges(self, layout)

    def _open_streams(self) -> None:
        """From the start or, in a copy, drawn again as far as the original had come."""
        source = self.centre, self._run_seed, self._replication
        self._record = self._events.extend
        arrivals = chain.from_iterable(map(_one_by_one, workload(*source)))
        next(islice(arrivals, past := self._arrived - sum(self._redialled), past), None)
        self._arrivals = arrivals
        self._next = next(arrivals, NO_MORE)
        self._redials = redial_sources(*source)
        for index, redials in self._redials.items():
            redials.draw(self._redialled[index])

    def __getstate__(self) -> dict[str, Any]:
        streams = ("_record", "_arrivals", "_next", "_redials")
        return {name: value for name, value in super().__getstate__().items() if name not in streams}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.scheduler.link_queues()
        self._open_streams()

    @property
    def datacollector(self) -> DataCollector:
        """It has a row for the start, and one for each step. If you put another here, you collect for it."""
        return self._users_collector if hasattr(self, "_users_collector") else self._own_collector

    @datacollector.setter
    def datacollector(self, collector: DataCollector) -> None:
        self._users_collector = collector

    @cached_property
    def _own_collector(self) -> DataCollector:
        collector = DataCollector(reporters(self.centre))
        collector.collect(self)
        return collector

    @cached_property
    def _so_far(self) -> SoFar:
        return SoFar(as_logged(self.centre))

    def _count(self, events: Events) -> None:
        self._so_far(events)

    def _wrapped_step(self, *arguments: Any, **options: Any) -> None:
        collector, was_running = self.datacollector, self.running
        super()._wrapped_step(*arguments, **options)
        if was_running and not hasattr(self, "_users_collector"):
            collector.collect(self)
            # Mesa 3.3's batch_run reads the row before the last step's, and would miss the end of the run.
            if not (self.running or hasattr(collector, "_collection_steps")) and in_batch():
                self.steps += 1

    def _simulate(self, until: float) -> None:
        calendar, queues = self.calendar, self.scheduler.queues
        while self._next is not NO_MORE and self._next[0] <= until:
            arrival, index, traits = self._next
            calendar.run_through(arrival)
            calendar.now = arrival
            Customer(self, self._arrived, queues[index], traits)._arrive()
            self._next = next(self._arrivals, NO_MORE)
            self._arrived = self._arrived + 1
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
        drawn = self._redials[queue.index].draw(1)
        for trait in BY_INTERVAL:
            drawn[trait] *= getattr(self._intervals.layout, trait)[self._intervals.interval, queue.index]
        self._arrived += 1
        self._redialled[queue.index] += 1
        Customer(self, self._arrived - 1, queue, drawn.item(), first_attempt)._arrive()

    def _flush(self) -> None:
        if self._events:
            self._sink(Events.from_flat(self._events))
        self._events.clear()

    def _close(self) -> None:
        self.calendar.now = max(self.now, self.centre.horizon)
        self._intervals.close()
        self._flush()
        self.running = False
