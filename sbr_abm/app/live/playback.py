"""Moving a model on at a pace that can be watched, and remembering what the charts need."""

import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from analysis.common.units import parse_time
from analysis.figures.terms import USUAL_THRESHOLD
from analysis.log.centre import Centre
from analysis.log.clock import Clock
from sbr_abm.agents.model import CallCentre
from sbr_abm.agents.so_far import SoFar
from sbr_abm.scenario.layout import as_logged

STEPS_IN_A_CALL = 25
"""At the usual speed, a call stays on the screen for a few seconds, whatever the unit of time."""
QUIET_STEPS = 15
"""A longer stretch with nobody to watch is skipped."""
RECENT = 240
"""Samples in a chart: about one to each pixel or two."""
SAMPLES_IN_A_FRAME = 4
WORK_IN_A_FRAME = 0.3
"""Seconds. A large centre then runs slower than asked, but its buttons still answer."""


class Snapshot(NamedTuple):
    time: float
    watched: float
    """The time, less the stretches that were skipped."""
    queues: list[int]
    shares: list[float]
    service_levels: list[float]


def _as_watched(centre: Centre) -> Centre:
    """Everyone counts from the start, and every class has a threshold."""
    usual = {"answer_within": parse_time(USUAL_THRESHOLD, centre.time_unit)}
    classes = {
        name: c.model_copy(update=usual) if c.answer_within is None else c
        for name, c in centre.classes.items()
    }
    return centre.model_copy(update={"classes": classes, "warmup": 0.0})


class Playback:
    def __init__(self, model: CallCentre) -> None:
        self.model = model
        self.centre = _as_watched(as_logged(model.centre))
        self.layout = model.layout
        self.so_far = model.sink = SoFar(self.centre)
        self.clock = Clock(self.centre)
        self.servers = model.servers
        handle_times = self.layout.handle_times
        self.step = self.clock.round_length(
            float(np.median(handle_times[handle_times > 0])) / STEPS_IN_A_CALL
        )
        self.recent: deque[Snapshot] = deque(maxlen=RECENT)
        self.whole: list[Snapshot] = []
        """Thinned out as the run goes on."""
        self._watched = 0.0
        self._skip_quiet()
        self._sample()

    def play(self, steps: float) -> None:
        model = self.model
        deadline = time.monotonic() + WORK_IN_A_FRAME
        parts = math.ceil(steps)
        for part in range(1, parts + 1):
            self._skip_quiet()
            before = model.now
            model.advance(before + self.step * steps / parts)
            self._watched += model.now - before
            is_last = part == parts or not model.running or time.monotonic() > deadline
            if is_last or part % math.ceil(parts / SAMPLES_IN_A_FRAME) == 0:
                self._sample()
            if is_last:
                return

    def _is_quiet(self) -> bool:
        pools = self.model.pools.values()
        is_waiting_for_staff = any(self.model.queues.values()) and any(pool.on_duty for pool in pools)
        return not is_waiting_for_staff and not any(pool.busy for pool in pools)

    def _skip_quiet(self) -> None:
        """To just before the next call, unless a redial or the opening of the centre brings work first."""
        model = self.model
        until = model.next_arrival - self.step
        if until - model.now > QUIET_STEPS * self.step:
            while model.running and model.now < until and self._is_quiet():
                model.advance(min(until, model.agenda.next_time))

    def _sample(self) -> None:
        self.model.flush()
        queues = self.model.scheduler.queues
        lengths = [len(queue) for queue in queues]
        total = sum(lengths)
        levels = [self.so_far.figure("service_level", queue.index) for queue in queues]
        sample = Snapshot(self.model.now, self._watched, lengths, [q.ratio * total for q in queues], levels)
        self.recent.append(sample)
        if not self.whole or sample.watched - self.whole[-1].watched >= sample.watched / RECENT:
            self.whole.append(sample)
        if len(self.whole) > 2 * RECENT:
            del self.whole[1::2]
