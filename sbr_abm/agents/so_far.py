"""Figures of a run that is still going, counted from its events, and Mesa's reporters for them."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.figures.terms import answer_limits, early_limits, overall
from analysis.log.centre import Centre
from analysis.log.schema import Count, Event
from sbr_abm.recording.events import Events
from sbr_abm.scenario.model import Scenario

if TYPE_CHECKING:
    from sbr_abm.agents.model import CallCentre

ENDS_WAIT = np.array(Count.QUEUE.steps) < 0
FIGURES = ("service_level", "abandoned_fraction", "mean_wait")


class SoFar:
    """A sink. It counts those who arrived after the warm-up, once their wait is over."""

    def __init__(self, centre: Centre) -> None:
        self.centre = centre
        terms = (centre, centre if centre.answer_within is None else overall(centre))
        self._limits = np.array([(answer_limits(each), early_limits(each)) for each in terms], float)
        self._sums = np.zeros((2, 5, len(centre.classes)))
        """At each class's own threshold, then at that over all customers. Then by term, and by class."""
        self._numbers, self._arrivals = np.empty(0, np.int64), np.empty(0)
        """Of those still waiting."""

    def __call__(self, events: Events) -> None:
        arrived = events.event == Event.ARRIVED.value
        over = ENDS_WAIT[events.event]
        numbers = np.concatenate([self._numbers, events.customer[arrived]])
        arrivals = np.concatenate([self._arrivals, events.time[arrived]])
        rows = np.searchsorted(numbers, events.customer[over])
        waiting = np.ones(len(numbers), bool)
        waiting[rows] = False
        self._numbers, self._arrivals = numbers[waiting], arrivals[waiting]

        kind, classes = events.event[over], events.customer_class[over]
        wait = events.time[over] - arrivals[rows]
        counted = arrivals[rows] >= self.centre.warmup
        served = kind == Event.SERVICE_STARTED.value
        abandoned = kind == Event.ABANDONED.value
        for sums, limits in zip(self._sums, self._limits, strict=True):
            in_time, early = wait <= limits[:, classes]
            terms: list[Any] = [1, wait, served & in_time, abandoned, abandoned & early]
            for total, term in zip(sums, terms, strict=True):
                total += np.bincount(classes, term * counted, len(total))

    def figure(self, name: str, customer_class: int | None = None) -> float:
        """Of one class or of all, and NaN over nobody. A service level needs a threshold."""
        terms = int(customer_class is None)
        members = np.arange(len(self.centre.classes)) if terms else np.array([customer_class])
        if name == "service_level":
            members = members[~np.isnan(self._limits[terms, 0, members])]
        customers, waits, met, abandoned, early = self._sums[terms][:, members].sum(axis=1).tolist()
        part, whole = {
            "abandoned_fraction": (abandoned, customers),
            "mean_wait": (waits, customers),
            "offered": (met, customers),
            "answered": (met, customers - abandoned),
            "drop-early": (met, customers - early),
            "credit-early": (met + early, customers),
        }[self.centre.service_level_rule if name == "service_level" else name]
        return float(part / whole) if whole else math.nan


def _figure(name: str, customer_class: int | None, model: "CallCentre") -> float:
    model.flush()
    return model.so_far.figure(name, customer_class)


def _queue(name: str, model: "CallCentre") -> int:
    return len(model.queues[name])


def _idle(name: str, model: "CallCentre") -> int:
    return model.pools[name].idle


def _busy(name: str, model: "CallCentre") -> int:
    return model.pools[name].busy


def reporters(scenario: Scenario) -> dict[str, Any]:
    """Partial functions, because a model with lambdas cannot be pickled."""
    return {
        "time": "now",
        "seed": "seed",
        **{f"queue:{name}": partial(_queue, name) for name in scenario.classes},
        **{f"busy:{name}": partial(_busy, name) for name in scenario.pools},
        **{f"idle:{name}": partial(_idle, name) for name in scenario.pools},
        **{figure: partial(_figure, figure, None) for figure in FIGURES},
        **{
            f"{figure}:{name}": partial(_figure, figure, i)
            for figure in FIGURES
            for i, name in enumerate(scenario.classes)
        },
    }
