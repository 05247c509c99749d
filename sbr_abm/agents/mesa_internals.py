"""All that the model takes from Mesa beyond its public interface.

Mesa's clock goes in steps, and ours follows an agenda in continuous time. Mesa's tools also keep back some
things that a model needs. pyproject.toml bounds Mesa's version, and a test pins each thing used here.
"""

import copy
import itertools
import math
import weakref
from collections.abc import Mapping
from functools import cached_property
from inspect import currentframe
from traceback import walk_stack
from typing import Any, Self

from mesa import Agent, DataCollector, Model

from sbr_abm.agents.agenda import Agenda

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


class ContinuousModel(Model):
    """Its `time`, `steps`, scheduled events and data collector follow its agenda."""

    _users_collector: DataCollector

    def __init__(self, horizon: float, rng: int) -> None:
        self.agenda = Agenda(horizon, self._fire)
        super().__init__(rng=rng)
        self.steps = 0
        self._counted_to = 0
        self._is_stepping = False
        self._number_agents_from(1)
        if hasattr(self, "_default_schedule"):
            self._default_schedule.stop()
            self._event_list.add_event = self.agenda.book_scheduled
        # If Mesa has a scenario of its own, SolaraViz passes that in place of ours.
        self._scenario = None

    def _simulate(self, until: float) -> None:
        raise NotImplementedError

    def _reporters(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def now(self) -> float:
        return self.agenda.now

    @property
    def time(self) -> float:
        return self.agenda.now

    @time.setter
    def time(self, time: float) -> None:
        """Only the agenda moves the clock. This tells those who observe it."""
        if hasattr(Model, "observe"):
            vars(Model)["time"].__set__(self, time)

    @property
    def datacollector(self) -> DataCollector:
        """It has a row for the start, and one for each step. If you put another here, you collect for it."""
        return self._users_collector if hasattr(self, "_users_collector") else self._own_collector

    @datacollector.setter
    def datacollector(self, collector: DataCollector) -> None:
        self._users_collector = collector

    @cached_property
    def _own_collector(self) -> DataCollector:
        collector = DataCollector(self._reporters())
        collector.collect(self)
        return collector

    def step(self) -> None:
        self.advance(self.now + 1)

    def run_model(self) -> None:
        self.advance(math.inf)

    def advance(self, until: float) -> None:
        """Run the clock on to `until`, or to the end of the run if that comes first."""
        if self.running and until >= self.now:
            self._simulate(until)
            self._tell_mesa()

    def _tell_mesa(self) -> None:
        """A call of `step` counts once, however far it goes. Otherwise each unit of time is a step."""
        reached = math.floor(self.now) if self.running else math.ceil(self.now)
        if not self._is_stepping:
            self.steps += reached - self._counted_to
        self._counted_to = reached
        self.time = self.now

    def _fire(self, event: Any) -> None:
        self._tell_mesa()
        event.execute()

    def _wrapped_step(self, *arguments: Any, **options: Any) -> None:
        """Mesa puts this in the place of `step`."""
        collector = self.datacollector
        was_running = self.running
        self.steps += 1
        self._is_stepping = True
        try:
            self._user_step(*arguments, **options)
        finally:
            self._is_stepping = False
        if was_running and not hasattr(self, "_users_collector"):
            collector.collect(self)
            # Mesa 3.3's batch_run reads the row before the last step's, and would miss the end of the run.
            if not (self.running or hasattr(collector, "_collection_steps")) and in_batch():
                self.steps += 1

    def _advance_time(self, until: float) -> None:
        """Mesa's `run_for` and `run_until`, which call a subclass's `step` too."""
        before = -math.inf
        while self.running and before < self.now <= until - 1:
            before = self.now
            self.step()
        self.advance(until)

    def _number_agents_from(self, first: int) -> None:
        if AGENT_IDS is not None:
            key = WeakKey(self)
            AGENT_IDS[key] = itertools.count(first)
            weakref.finalize(self, AGENT_IDS.pop, key, None)

    def __getstate__(self) -> dict[str, Any]:
        next_id = 0
        if AGENT_IDS is not None:
            next_id = next(AGENT_IDS[self])
            AGENT_IDS[self] = itertools.count(next_id)
        return vars(self) | {"_next_id": next_id}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._number_agents_from(self.__dict__.pop("_next_id"))

    def __copy__(self) -> Self:
        """A shallow copy would share its agents, and stepping it would damage both."""
        return copy.deepcopy(self)


def _variables_of(module: str, function: str) -> Mapping[str, Any]:
    """Empty unless that function is among the callers."""
    for frame, _ in walk_stack(currentframe()):
        if frame.f_code.co_name == function and frame.f_globals.get("__name__") == module:
            return frame.f_locals
    return {}


def _batch() -> Mapping[str, Any]:
    return _variables_of("mesa.batchrunner", "_model_run_func")


def in_batch() -> bool:
    return bool(_batch())


def default_seed() -> int:
    """Mesa 3.3 makes every iteration of a batch with the same arguments, so its number is the default."""
    batch = _batch()
    if {"rng", "seed"} & set(batch.get("kwargs", ())):
        return 0
    return int(batch.get("iteration", 0))


def being_reset() -> tuple[Any, dict[str, Any]] | None:
    """The model that SolaraViz is replacing, and the values of its controls."""
    reset = _variables_of("mesa.visualization.solara_viz", "do_reset")
    if {"model", "model_parameters"} <= set(reset):
        return reset["model"].value, reset["model_parameters"].value
    return None
