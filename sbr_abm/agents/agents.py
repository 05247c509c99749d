"""The two kinds of agent."""

import math
from typing import TYPE_CHECKING

from mesa import Agent

from analysis.log.schema import Event
from sbr_abm.agents.calendar import ABANDONMENT, SERVICE_END, Appointment
from sbr_abm.recording.events import NOBODY
from sbr_abm.routing.lines import Pool, Queue

if TYPE_CHECKING:
    from sbr_abm.agents.model import CallCentre

# Plain integers, because an enum's members are slow to look up and to convert.
ARRIVED, STARTED, ENDED = Event.ARRIVED.value, Event.SERVICE_STARTED.value, Event.SERVICE_ENDED.value
ABANDONED = Event.ABANDONED.value


class Customer(Agent):
    """In the model from arrival until leaving. `number` is the `customer` of the log."""

    model: "CallCentre"

    def __init__(
        self, model: "CallCentre", number: int, queue: Queue, work: float, timed: bool, patience: float
    ) -> None:
        super().__init__(model)
        self.number, self.queue = number, queue
        self.arrival = model.calendar.now
        self.server: Server | None = None
        self._work, self._timed, self._patience = work, timed, patience
        self._deadline: Appointment | None = None

    @property
    def customer_class(self) -> str:
        return self.queue.name

    @property
    def wait(self) -> float:
        """Time in the queue so far."""
        return (self.model.now if self.server is None else self.server._since) - self.arrival

    def _arrive(self) -> None:
        model = self.model
        model._record((self.arrival, ARRIVED, self.number, NOBODY, self.queue.index, NOBODY))
        if not model.scheduler.admit(self) and self._patience < math.inf:
            self._deadline = model.calendar.book(self._patience, ABANDONMENT, self.number, self._give_up)

    def _give_up(self) -> None:
        model = self.model
        model._record((model.calendar.now, ABANDONED, self.number, NOBODY, self.queue.index, NOBODY))
        model.scheduler.withdraw(self)
        self._deadline = None
        self.remove()


class Server(Agent):
    """`number` is the `server` of the log, and `customer` is None while the server is idle."""

    model: "CallCentre"

    def __init__(self, model: "CallCentre", number: int, pool: Pool) -> None:
        super().__init__(model)
        self.number, self.pool = number, pool
        self.customer: Customer | None = None
        self._since = 0.0

    @property
    def busy(self) -> bool:
        return self.customer is not None

    def _log(self, event: Event) -> None:
        self.model._record((self.model.now, event.value, NOBODY, self.number, NOBODY, self.pool.index))

    def _serve(self, customer: Customer) -> None:
        model, pool, skill = self.model, self.pool, customer.queue.index
        if customer._deadline is not None:
            model.calendar.cancel(customer._deadline)
        self.customer, customer.server, self._since = customer, self, model.calendar.now
        model._record((self._since, STARTED, customer.number, self.number, skill, pool.index))
        handle_time = customer._work if customer._timed else customer._work * pool._handle_times[skill]
        model.calendar.book(handle_time, SERVICE_END, self.number, self._finish)

    def _finish(self) -> None:
        model, customer, self.customer = self.model, self.customer, None
        assert customer is not None
        model._record(
            (model.calendar.now, ENDED, customer.number, self.number, customer.queue.index, self.pool.index)
        )
        customer.remove()
        model.scheduler.release(self)
