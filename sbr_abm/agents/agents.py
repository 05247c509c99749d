"""The two kinds of agent."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from mesa import Agent

from analysis.log.schema import Event
from sbr_abm.agents.calendar import ABANDONMENT, REDIAL, SERVICE_END, Appointment
from sbr_abm.agents.policy import Pool, Queue
from sbr_abm.recording.events import NOBODY
from sbr_abm.workload.traits import Traits

if TYPE_CHECKING:
    from sbr_abm.agents.model import CallCentre

# Plain integers, because an enum's members are slow to look up and to convert.
ARRIVED = Event.ARRIVED.value
STARTED = Event.SERVICE_STARTED.value
ENDED = Event.SERVICE_ENDED.value
ABANDONED = Event.ABANDONED.value


class Customer(Agent):
    """In the model from arrival until leaving. `number` is the `customer` of the log."""

    model: "CallCentre"
    _datasets: ClassVar[set[str]] = set()
    """From Mesa 3.5, the names of the data sets that track customers."""

    def __init__(
        self,
        model: "CallCentre",
        number: int,
        queue: Queue,
        traits: Sequence[Any],
        first_attempt: int | None = None,
    ) -> None:
        super().__init__(model)
        self.number = number
        self.queue = queue
        self.first_attempt = first_attempt
        self.arrival = model.calendar.now
        self.server: Server | None = None
        self._traits = Traits._make(traits)
        self._deadline: Appointment | None = None

    @property
    def customer_class(self) -> str:
        return self.queue.name

    @property
    def wait(self) -> float:
        """Time in the queue so far."""
        return (self.model.now if self.server is None else self.server._since) - self.arrival

    def remove(self) -> None:
        """As Mesa's, but its `contextlib.suppress` would add a tenth to the run."""
        if self._datasets:
            super().remove()
            return
        try:  # noqa: SIM105
            self.model.deregister_agent(self)
        except KeyError:
            pass

    def _arrive(self) -> None:
        model, queue = self.model, self.queue
        link = NOBODY if self.first_attempt is None else self.first_attempt
        model._record((self.arrival, ARRIVED, self.number, link, queue.index, NOBODY))
        if model.scheduler.admit(self):
            return
        if len(queue._waiting) > queue._room:
            self._leave(Event.BLOCKED.value)
        elif self._traits.patience < math.inf:
            self._deadline = model.calendar.book(
                self.arrival + self._traits.patience, ABANDONMENT, self.number, self._give_up
            )

    def _leave(self, event: int) -> None:
        model = self.model
        if self._deadline is not None:
            model.calendar.cancel(self._deadline)
        model._record((model.calendar.now, event, self.number, NOBODY, self.queue.index, NOBODY))
        model.scheduler.withdraw(self)
        self.remove()

    def _give_up(self) -> None:
        self._deadline = None
        self._leave(ABANDONED)
        model = self.model
        if (time := model.calendar.now + self._traits.redial_after) < model.centre.horizon:
            first = self.number if self.first_attempt is None else self.first_attempt
            model.calendar.book(time, REDIAL, first, partial(model._redial, self.queue, first))


class Server(Agent):
    """`number` is the `server` of the log, and `customer` is None unless the server is on a call."""

    model: "CallCentre"

    def __init__(self, model: "CallCentre", number: int, pool: Pool) -> None:
        super().__init__(model)
        self.number, self.pool = number, pool
        self.customer: Customer | None = None
        self.on_duty = self.wrapping_up = False
        self._since, self._idle_since = 0.0, 0
        self._until = math.inf
        """The end of its own spell of duty, if it has one."""

    @property
    def busy(self) -> bool:
        return self.customer is not None or self.wrapping_up

    def _log(self, event: Event) -> None:
        self.model._record((self.model.now, event.value, NOBODY, self.number, NOBODY, self.pool.index))

    def _clock_in(self) -> None:
        self.on_duty = True
        self.pool._on_duty += 1
        self._log(Event.SERVER_ON)
        self.model.scheduler.release(self)

    def _clock_out(self) -> None:
        self.on_duty = False
        self.pool._on_duty -= 1
        self._log(Event.SERVER_OFF)

    def _serve(self, customer: Customer) -> None:
        model = self.model
        pool = self.pool
        class_index = customer.queue.index
        if customer._deadline is not None:
            model.calendar.cancel(customer._deadline)
        self.customer = customer
        customer.server = self
        self._since = model.calendar.now
        model._record((self._since, STARTED, customer.number, self.number, class_index, pool.index))
        handle_time = (
            customer._traits.work
            if customer._traits.timed
            else customer._traits.work * pool._handle_times[class_index]
        )
        model.calendar.book(self._since + handle_time, SERVICE_END, self.number, self._finish)

    def _finish(self) -> None:
        model = self.model
        customer = self.customer
        self.customer = None
        assert customer is not None
        now = model.calendar.now
        model._record((now, ENDED, customer.number, self.number, customer.queue.index, self.pool.index))
        customer.remove()
        if customer._traits.wrap_up:
            self.wrapping_up = True
            self._log(Event.WRAP_UP_STARTED)
            model.calendar.book(now + customer._traits.wrap_up, SERVICE_END, self.number, self._wrap_up)
        else:
            model.scheduler.release(self)

    def _wrap_up(self) -> None:
        self.wrapping_up = False
        self._log(Event.WRAP_UP_ENDED)
        self.model.scheduler.release(self)
