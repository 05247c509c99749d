"""A Mesa model whose `time`, `steps` and scheduled events follow a calendar in continuous time."""

import copy
import itertools
import math
import weakref
from typing import Any, Self

from mesa import Agent, Model

from sbr_abm.agents.calendar import Agenda
from sbr_abm.agents.registry import QuickModel

AGENT_IDS: dict[Any, Any] | None = getattr(Agent, "_ids", None)
"""Mesa 3.3 keeps a counter here for every model, and with it the model."""


class WeakKey:
    """Stands for a model in a dictionary, without keeping it alive."""

    def __init__(self, model: Model) -> None:
        self._model = weakref.ref(model)
        self._hash = hash(model)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return other is self._model()


class ContinuousModel(QuickModel):
    def __init__(self, horizon: float, rng: int) -> None:
        self.calendar = Agenda(horizon, self._fire)
        super().__init__(rng=rng)
        self.steps = 0
        self._counted_to = 0
        self._is_stepping = False
        self._number_agents_from(1)
        if hasattr(self, "_default_schedule"):
            self._default_schedule.stop()
            self._event_list.add_event = self.calendar.book_scheduled
        # If Mesa has a scenario of its own, SolaraViz passes that in place of ours.
        self._scenario = None

    @property
    def now(self) -> float:
        return self.calendar.now

    @property
    def time(self) -> float:
        return self.calendar.now

    @time.setter
    def time(self, time: float) -> None:
        """Only the calendar moves the clock. This tells those who observe it."""
        if hasattr(Model, "observe"):
            vars(Model)["time"].__set__(self, time)

    def step(self) -> None:
        self.advance(self.now + 1)

    def run_model(self) -> None:
        self.advance(math.inf)

    def advance(self, until: float) -> None:
        """Run the clock on to `until`, or to the end of the run if that comes first."""
        if self.running and until >= self.now:
            # Every new agent looks its model up, and the model is a quicker key than its stand-in.
            self._file_counter_under(self)
            try:
                self._simulate(until)
            finally:
                self._file_counter_under(self._key)
            self._tell_mesa()

    def _simulate(self, until: float) -> None:
        raise NotImplementedError

    def _tell_mesa(self) -> None:
        """A call of `step` counts once, however far it goes. Otherwise each unit of time is a step."""
        reached = math.floor(self.now) if self.running else math.ceil(self.now)
        self.steps += 0 if self._is_stepping else reached - self._counted_to
        self._counted_to, self.time = reached, self.now

    def _fire(self, event: Any) -> None:
        self._tell_mesa()
        event.execute()

    def _wrapped_step(self, *arguments: Any, **options: Any) -> None:
        """Mesa puts this in the place of `step`."""
        self.steps, self._is_stepping = self.steps + 1, True
        try:
            self._user_step(*arguments, **options)
        finally:
            self._is_stepping = False

    def _advance_time(self, until: float) -> None:
        """Mesa's `run_for` and `run_until`, which call a subclass's `step` too."""
        before = -math.inf
        while self.running and before < self.now <= until - 1:
            before = self.now
            self.step()
        self.advance(until)

    def _number_agents_from(self, first: int) -> None:
        self._key = WeakKey(self)
        if AGENT_IDS is not None:
            AGENT_IDS[self._key] = itertools.count(first)
            weakref.finalize(self, AGENT_IDS.pop, self._key, None)

    def _file_counter_under(self, key: object) -> None:
        if AGENT_IDS is not None:
            AGENT_IDS[key] = AGENT_IDS.pop(self)

    def __getstate__(self) -> dict[str, Any]:
        next_id = 0
        if AGENT_IDS is not None:
            AGENT_IDS[self] = itertools.count(next_id := next(AGENT_IDS[self]))
        return vars(self) | {"_next_id": next_id, "_key": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._number_agents_from(self.__dict__.pop("_next_id"))

    def __copy__(self) -> Self:
        """A shallow copy would share its agents, and stepping it would damage both."""
        return copy.deepcopy(self)
