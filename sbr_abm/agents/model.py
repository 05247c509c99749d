"""A call centre as a Mesa model in continuous time."""

import copy
import math
from collections.abc import Sequence
from types import EllipsisType
from typing import Any

import numpy as np
from immutabledict import immutabledict

from analysis.common.errors import InputError
from analysis.log.schema import Event
from sbr_abm.agents.behaviour import HOOKS, Behaviour
from sbr_abm.agents.customer import Customer
from sbr_abm.agents.hooks import refuse_ill_made
from sbr_abm.agents.mesa_internals import ContinuousModel, being_reset, default_seed, in_batch
from sbr_abm.agents.policy import Policy
from sbr_abm.agents.queues import Queue
from sbr_abm.agents.scheduler import Scheduler
from sbr_abm.agents.server import Server
from sbr_abm.agents.so_far import SoFar, reporters
from sbr_abm.agents.source import CustomerSource
from sbr_abm.agents.supervisor import Supervisor
from sbr_abm.agents.variants import Sizes, with_load, with_sizes
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.recording.events import NOBODY, TYPES, Events, Sink
from sbr_abm.scenario.layout import Layout, as_logged
from sbr_abm.scenario.limits import whole_number
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.workload.streams import Purpose, stream

FLUSH_AT = 4096 * len(TYPES)
SEEDS = 2**53
"""A drawn seed is below this, and so is exact even in a column of floats."""


class CallCentre(ContinuousModel):
    """One replication of a scenario, planned first if need be. `step` runs one unit of time.

    `rng` is the seed: the same seed and replication meet the same customers as in `run`. None draws a seed.
    `load` multiplies the calls, and `sizes` replaces those of some pools. Both apply after the planning.
    `server_type` and `customer_type` are your own subclasses of `Server` and `Customer`.
    Only SolaraViz's Reset may leave the scenario out.
    """

    def __init__(
        self,
        scenario: ScenarioSource | EllipsisType = ...,
        *,
        policy: Policy | str | None = None,
        rng: int | None = 0,
        replication: int = 0,
        load: float = 1.0,
        sizes: Sizes = immutabledict(),  # noqa: B008 (it is immutable)
        server_type: type[Server] | None = None,
        customer_type: type[Customer] | None = None,
    ) -> None:
        if scenario is ...:
            CallCentre.__init__(self, **_arguments_on_reset())
            return
        self._arguments: dict[str, Any] = {
            "scenario": scenario,
            "policy": policy,
            "rng": rng,
            "replication": replication,
            "load": load,
            "sizes": sizes,
            "server_type": server_type,
            "customer_type": customer_type,
        }
        self.seed = _chosen_seed(rng)
        self.replication = whole_number("replication", replication)
        if isinstance(policy, str):
            scenario = load_scenario(scenario, routing={"policy": policy})
        behaviour = Behaviour(_own_policy(policy), server_type, customer_type)
        self.centre = with_sizes(with_load(resolved(load_scenario(scenario)), load), sizes)
        own_random = stream(self.seed, self.replication, "", Purpose.POLICY)
        super().__init__(self.centre.horizon, int(own_random.integers(2**31)))

        self.so_far = SoFar(as_logged(self.centre))
        self.sink: Sink = self.so_far
        """It takes the events, in batches."""
        self._events: list[float] = []
        self._arrived = 0
        self._source = CustomerSource(self.centre, self.seed, self.replication)
        self._customer_type = customer_type or Customer
        self.layout = Layout.of(self.centre)
        self.scheduler = Scheduler(self.centre, self.layout, behaviour.policy, self.agenda)
        self.queues = {queue.name: queue for queue in self.scheduler.queues}
        self.pools = {pool.name: pool for pool in self.scheduler.pools}
        self.servers = [
            (server_type or Server)(self, number, self.scheduler.pools[j])
            for number, j in enumerate(self.layout.server_pools.tolist())
        ]
        for server in self.servers[:1]:
            refuse_ill_made(server, "pool", HOOKS["server_type"])
        self.supervisor = Supervisor(self.layout, self.scheduler, self.servers)
        self.supervisor.open()

    def _simulate(self, until: float) -> None:
        while self._source.next is not None:
            time, class_index, traits = self._source.next
            if time > until:
                break
            self.agenda.run_through(time)
            self.agenda.now = time
            self._source.move_on()
            self._bring_in(self.scheduler.queues[class_index], traits)
        self.agenda.run_through(until)
        if self._source.next is None and not self.agenda and until >= self.centre.horizon:
            self._close()
        else:
            self.agenda.now = until

    def _bring_in(self, queue: Queue, traits: Sequence[Any], first_attempt: int | None = None) -> None:
        customer = self._customer_type(self, self._arrived, queue, traits, first_attempt)
        if not self._arrived:
            refuse_ill_made(customer, "queue", HOOKS["customer_type"])
        self._arrived += 1
        customer.arrive()
        if len(self._events) >= FLUSH_AT:
            self.flush()

    def redial(self, queue: Queue, first_attempt: int) -> None:
        """A customer calls again, unless the centre is closed."""
        if self.now < self.scheduler.closes_at:
            traits = self._source.redial_traits(queue.index, self.layout, self.supervisor.interval)
            self._bring_in(queue, traits, first_attempt)

    def _close(self) -> None:
        self.agenda.now = max(self.now, self.centre.horizon)
        self.supervisor.close()
        self.flush()
        self.running = False

    @property
    def next_arrival(self) -> float:
        """The time of the next call that is not a redial, or infinity."""
        return math.inf if self._source.next is None else self._source.next[0]

    def record(self, event: Event, customer: Customer | None = None, server: Server | None = None) -> None:
        """Log what has just happened to a customer, a server or both."""
        customer_number = class_index = server_number = pool_index = NOBODY
        if customer is not None:
            customer_number = customer.number
            class_index = customer.queue.index
            if customer.first_attempt is not None and event is Event.ARRIVED:
                server_number = customer.first_attempt  # As `Events.server` says.
        if server is not None:
            server_number = server.number
            pool_index = server.pool.index
        self._events.extend((self.agenda.now, event, customer_number, server_number, class_index, pool_index))

    def flush(self) -> None:
        """Hand the events so far to the sink."""
        if self._events:
            self.sink(Events.from_flat(self._events))
            self._events.clear()

    def _reporters(self) -> dict[str, Any]:
        return reporters(self.centre)


def _chosen_seed(rng: int | None) -> int:
    if rng is None:
        return int(np.random.default_rng().integers(SEEDS))
    return whole_number("rng", rng) or default_seed()


def _own_policy(policy: object) -> Policy | None:
    if policy is None or isinstance(policy, str):
        return None
    if not isinstance(policy, Policy):
        raise InputError(
            f"policy: {policy!r} is not a Policy. Pass an instance of a subclass of it, or a name."
        )
    # A batch hands the same instance to every model, and none may depend on those before it.
    return copy.deepcopy(policy) if in_batch() else policy


def _arguments_on_reset() -> dict[str, Any]:
    """Those of the model that SolaraViz is replacing, but for the ones that its controls set."""
    reset = being_reset()
    if reset is None:
        raise InputError('scenario: none was given. Pass one, as in CallCentre("n-model").')
    old, controls = reset
    return {name: controls.get(name, value) for name, value in old._arguments.items()}
