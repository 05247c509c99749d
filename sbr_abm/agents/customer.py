"""A customer, from arriving to leaving."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from mesa import Agent

from analysis.log.schema import Event
from sbr_abm.agents.agenda import ABANDONMENT, REDIAL, Appointment
from sbr_abm.agents.hooks import checked_time
from sbr_abm.agents.queues import Queue
from sbr_abm.workload.traits import Traits

if TYPE_CHECKING:
    from sbr_abm.agents.model import CallCentre
    from sbr_abm.agents.server import Server


class Customer(Agent):
    """One visit to one queue. `number` is the `customer` of the log. Override `patience` to make your own."""

    model: "CallCentre"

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
        self.traits = Traits._make(traits)
        self.first_attempt = first_attempt
        self.arrival = model.agenda.now
        self.server: Server | None = None
        self.service_start: float | None = None
        self._deadline: Appointment | None = None

    @property
    def customer_class(self) -> str:
        return self.queue.name

    @property
    def wait(self) -> float:
        """Time in the queue so far."""
        return (self.model.now if self.service_start is None else self.service_start) - self.arrival

    def patience(self) -> float:
        """How long to wait before giving up. It is asked once, just after joining the queue."""
        return self.traits.patience

    def arrive(self) -> None:
        self.model.record(Event.ARRIVED, self)
        server = self.model.scheduler.server_for(self)
        if server is not None:
            server.serve(self)
        elif self.queue.is_full:
            self.leave(Event.BLOCKED)
        else:
            self.join_queue()

    def join_queue(self) -> None:
        self.model.scheduler.add_waiting(self)
        patience = checked_time(self, "patience", self.patience())
        if patience < math.inf:
            agenda = self.model.agenda
            self._deadline = agenda.book(agenda.now + patience, ABANDONMENT, self.number, self.give_up)

    def start_service(self, server: "Server") -> None:
        self._forget_deadline()
        self.server = server
        self.service_start = self.model.agenda.now

    def give_up(self) -> None:
        self.leave(Event.ABANDONED)
        calls_again = self.model.now + self.traits.redial_after
        if calls_again < self.model.centre.horizon:
            first = self.number if self.first_attempt is None else self.first_attempt
            self.model.agenda.book(calls_again, REDIAL, first, partial(self.model.redial, self.queue, first))

    def leave(self, how: Event) -> None:
        """Without being served."""
        self._forget_deadline()
        self.model.record(how, self)
        self.model.scheduler.withdraw(self)
        self.remove()

    def _forget_deadline(self) -> None:
        if self._deadline is not None:
            self.model.agenda.cancel(self._deadline)
            self._deadline = None
