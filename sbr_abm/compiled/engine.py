"""One replication on the compiled dynamics, fed a batch of customers at a time."""

import numpy as np

from analysis.log.schema import Event
from sbr_abm.compiled.dynamics import DONE, SEATS_FULL, advance
from sbr_abm.compiled.state import State
from sbr_abm.recording.events import NOBODY, Events, Sink
from sbr_abm.scenario.layout import Layout
from sbr_abm.workload.customers import NO_CUSTOMERS, Batch


class Engine:
    def __init__(self, layout: Layout, sink: Sink) -> None:
        self.layout, self.sink, self.state = layout, sink, State.opening(layout)
        self._log_servers(Event.SERVER_ON, 0.0)

    def feed(self, batch: Batch, drain: bool = False) -> None:
        status, row = advance(self.state, batch, 0, drain)
        while status != DONE:
            if status == SEATS_FULL:
                self.state = self.state.with_more_room()
            else:
                self._flush()
            status, row = advance(self.state, batch, row, drain)

    def close(self) -> None:
        self.feed(NO_CUSTOMERS, drain=True)
        self._flush()
        self._log_servers(Event.SERVER_OFF, max(self.state.core["now"][0], self.layout.horizon))

    def _flush(self) -> None:
        rows = self.state.core["rows"]
        self.sink(self.state.log.part(0, rows[0]))
        rows[0] = 0

    def _log_servers(self, event: Event, time: float) -> None:
        events = Events.empty(len(self.state.servers))
        values = (time, event, NOBODY, np.arange(events.rows), NOBODY, self.state.servers["pool"])
        for name, value in zip(events._fields, values, strict=True):
            getattr(events, name)[:] = value
        self.sink(events)
