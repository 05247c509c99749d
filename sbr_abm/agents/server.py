"""A server, from coming on duty to going home."""

import math
from typing import TYPE_CHECKING

from mesa import Agent

from analysis.log.schema import Event
from sbr_abm.agents.agenda import SERVICE_END
from sbr_abm.agents.customer import Customer
from sbr_abm.agents.hooks import checked_time
from sbr_abm.agents.queues import Pool

if TYPE_CHECKING:
    from sbr_abm.agents.model import CallCentre


class Server(Agent):
    """`number` is the `server` of the log. Override `handle_time` or `wrap_up_time` to make your own."""

    model: "CallCentre"

    def __init__(self, model: "CallCentre", number: int, pool: Pool) -> None:
        super().__init__(model)
        self.number = number
        self.pool = pool
        self.customer: Customer | None = None
        """None unless the server is on a call."""
        self.on_duty = False
        self.wrapping_up = False
        self.duty_ends = math.inf
        """The end of its own spell of duty, if it has one."""
        self.idle_turn = 0
        """Of two idle servers, the one with the lower turn has been idle for longer."""

    @property
    def busy(self) -> bool:
        return self.customer is not None or self.wrapping_up

    def handle_time(self, customer: Customer) -> float:
        """How long this call will take. It is asked once, as the call starts."""
        traits = customer.traits
        return traits.work if traits.timed else traits.work * self.pool.handle_times[customer.queue.index]

    def wrap_up_time(self, customer: Customer) -> float:
        """How long to stay busy after this call. It is asked once, as the call ends."""
        return customer.traits.wrap_up

    def clock_in(self) -> None:
        self.on_duty = True
        self.pool.on_duty += 1
        self.model.record(Event.SERVER_ON, server=self)
        self.take_next()

    def take_next(self) -> None:
        scheduler = self.model.scheduler
        if scheduler.must_leave(self):
            self.clock_out()
        elif (customer := scheduler.customer_for(self)) is not None:
            self.serve(customer)
        else:
            scheduler.add_idle(self)

    def serve(self, customer: Customer) -> None:
        self.customer = customer
        customer.start_service(self)
        self.model.record(Event.SERVICE_STARTED, customer, self)
        length = checked_time(self, "handle_time", self.handle_time(customer))
        agenda = self.model.agenda
        agenda.book(agenda.now + length, SERVICE_END, self.number, self.finish)

    def finish(self) -> None:
        customer = self.customer
        assert customer is not None
        self.model.record(Event.SERVICE_ENDED, customer, self)
        length = checked_time(self, "wrap_up_time", self.wrap_up_time(customer))
        self.customer = None
        customer.remove()
        if length:
            self.start_wrap_up(length)
        else:
            self.take_next()

    def start_wrap_up(self, length: float) -> None:
        self.wrapping_up = True
        self.model.record(Event.WRAP_UP_STARTED, server=self)
        agenda = self.model.agenda
        agenda.book(agenda.now + length, SERVICE_END, self.number, self.end_wrap_up)

    def end_wrap_up(self) -> None:
        self.wrapping_up = False
        self.model.record(Event.WRAP_UP_ENDED, server=self)
        self.take_next()

    def clock_out(self) -> None:
        self.on_duty = False
        self.pool.on_duty -= 1
        self.model.record(Event.SERVER_OFF, server=self)
