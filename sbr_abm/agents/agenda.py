"""The clock, and what is due on it."""

import math
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any

# The order of simultaneous events. Arrivals come after all of these, and equals go by id.
NEW_INTERVAL, SERVICE_END, STAFFING_CHANGE, ABANDONMENT, DELAY_END, REDIAL, SCHEDULED = range(7)

Appointment = list[Any]
"""[time, phase, id, action]. The action is None once it is cancelled or done."""
PHASE, ACTION = 1, 3
FEW_CANCELLED = 1024
"""More are cleared out, or very patient customers would fill the heap with deadlines that never come."""


class Agenda:
    def __init__(self, horizon: float, fire: Callable[[Any], None]) -> None:
        """`fire` carries out an event that a user has scheduled with Mesa."""
        self.now = 0.0
        self._horizon = horizon
        self._fire = fire
        self._heap: list[Appointment] = []
        self._cancelled = 0
        self._scheduled = 0

    def __len__(self) -> int:
        """The centre's own appointments. Only these keep a run going past its horizon."""
        return len(self._heap) - self._cancelled - self._scheduled

    @property
    def next_time(self) -> float:
        """Nothing is due before it."""
        return float(self._heap[0][0]) if self._heap else math.inf

    def book(self, time: float, phase: int, number: int, action: Callable[[], None]) -> Appointment:
        appointment = [time, phase, number, action]
        heappush(self._heap, appointment)
        return appointment

    def book_scheduled(self, event: Any) -> None:
        """One of Mesa's events, which is its own id."""
        heappush(self._heap, [float(event.time), SCHEDULED, event, None])
        self._scheduled += 1

    def cancel(self, appointment: Appointment) -> None:
        """Nothing happens if it is already done."""
        if appointment[ACTION] is None:
            return
        appointment[ACTION] = None
        self._cancelled += 1
        if self._cancelled > FEW_CANCELLED and 2 * self._cancelled > len(self._heap):
            self._heap[:] = [each for each in self._heap if each[ACTION] or each[PHASE] == SCHEDULED]
            heapify(self._heap)
            self._cancelled = 0

    def run_through(self, time: float) -> None:
        """Carry out everything that is due at or before `time`."""
        heap = self._heap
        while heap and heap[0][0] <= time:
            due, phase, subject, action = appointment = heappop(heap)
            if action is not None:
                appointment[ACTION] = None
                self.now = due
                action()
            elif phase != SCHEDULED:
                self._cancelled -= 1
            else:
                self._scheduled -= 1
                if due <= self._horizon or len(self):
                    self.now = due
                    self._fire(subject)
