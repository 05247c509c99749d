"""One replication on the compiled dynamics, fed a batch of customers at a time."""

from collections.abc import Iterable

import numpy as np

from analysis.log.schema import Event
from sbr_abm.compiled.dynamics import DONE, REDIALS_USED, SLOTS_FULL, advance
from sbr_abm.compiled.state import REDIALS_DRAWN, EngineState
from sbr_abm.recording.events import NOBODY, Events, Sink
from sbr_abm.scenario.layout import Layout
from sbr_abm.workload.customers import NO_CUSTOMERS, Batch
from sbr_abm.workload.traits import TraitSource


class Engine:
    def __init__(self, layout: Layout, redials: dict[int, TraitSource], sink: Sink) -> None:
        self.redials = redials
        self.sink = sink
        self.state = EngineState.before_opening(layout)

    def run(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            self._feed(batch)
        self._close()

    def _feed(self, batch: Batch, drain: bool = False) -> None:
        status, row = advance(self.state, batch, 0, drain)
        while status != DONE:
            if status == SLOTS_FULL:
                self.state = self.state.with_more_slots()
            elif status == REDIALS_USED:
                self._draw_redials()
            else:
                self._flush()
            status, row = advance(self.state, batch, row, drain)

    def _close(self) -> None:
        self._feed(NO_CUSTOMERS, drain=True)
        self._flush()
        core, servers = self.state.core[0], self.state.servers
        leaving = np.flatnonzero(servers["on_duty"])
        events = Events.empty(len(leaving))
        events.time[:] = max(core["now"], core["horizon"])
        events.event[:] = Event.SERVER_OFF
        events.customer[:] = events.customer_class[:] = NOBODY
        events.server[:] = leaving
        events.pool[:] = servers["pool"][leaving]
        self.sink(events)

    def _draw_redials(self) -> None:
        taken = self.state.queues["redials_used"]
        for class_index, source in self.redials.items():
            if taken[class_index] == REDIALS_DRAWN:
                self.state.redials[class_index] = source.draw(REDIALS_DRAWN)
                taken[class_index] = 0

    def _flush(self) -> None:
        rows = self.state.core["rows"]
        self.sink(self.state.log.part(0, rows[0]))
        rows[0] = 0
