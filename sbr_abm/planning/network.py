"""The routing graph of a scenario, as arrays, and its connected parts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.tolerances import EPSILON, SPECK
from sbr_abm.scenario import limits
from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.layout import handle_times
from sbr_abm.scenario.model import Constraint, Scenario, amended, origin


@dataclass(frozen=True)
class ConnectedPart:
    classes: list[int]
    pools: list[int]


def connected_parts(edges: NDArray[np.bool_]) -> list[ConnectedPart]:
    """The parts of a class-by-pool graph. A class or pool with no edge is in none."""
    parts = []
    left = edges.any(axis=1)
    while left.any():
        classes = np.arange(len(edges)) == left.argmax()
        while (reached := edges @ (classes @ edges)).sum() > classes.sum():
            classes = reached
        parts.append(
            ConnectedPart(np.flatnonzero(classes).tolist(), np.flatnonzero(classes @ edges).tolist())
        )
        left &= ~classes
    return parts


def by_name(names: Iterable[str], values: np.ndarray) -> dict[str, Any]:
    """The last axis has a place for each name."""
    return dict(zip(names, values.T.tolist(), strict=True))


def with_traced_calls(handle_times: Floats, calls: Calls | None) -> Floats:
    """A trace's own handle times stand in for the means. The last two axes are class and pool."""
    if calls is None:
        return handle_times
    times = handle_times.copy()
    for i in np.unique(calls.customer_class):
        given = calls.handle_time[calls.customer_class == i]
        mean = np.nansum(given) / len(given) + np.isnan(given).mean() * times[..., i, :]
        times[..., i, :] = np.maximum(mean, limits.SMALLEST) * (times[..., i, :] > 0)
    return times


def _with_class_targets(scenario: Scenario) -> Scenario:
    """The formulas know only each class's own service level, so one that has none is held to the overall."""
    if scenario.answer_within is None:
        return scenario
    overall = {"service_level": scenario.service_level, "answer_within": scenario.answer_within}
    changes: dict[str, Mapping[str, float | None]] = {}
    for name, c in scenario.classes.items():
        if c.service_level:
            changes[name] = {
                "answer_within": scenario.answer_within if c.answer_within is None else c.answer_within
            }
        else:
            changes[name] = overall
    return amended(scenario, classes=changes)


class Network:
    """Of a steady centre. For a day, see `PlanningDay.network`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario = _with_class_targets(scenario)
        self.class_names = list(scenario.classes)
        self.pool_names = list(scenario.pools)
        self.classes = list(scenario.classes.values())
        self.pools = list(scenario.pools.values())
        self.arrival_rates = np.array([c.arrival_rate for c in self.classes])
        self.costs = np.array([pool.cost for pool in self.pools])
        self.fewest = np.array([pool.fewest for pool in self.pools], dtype=float)
        self.most = np.array([pool.most for pool in self.pools], dtype=float)
        self.handle_times = with_traced_calls(handle_times(scenario), origin(scenario).calls)
        self.skills = self.handle_times > 0
        self.reserves = np.array(
            [[(p.reserve or {}).get(c, 0) for p in self.pools] for c in self.class_names]
        )
        waits_on = np.array([c.patience is None and c.max_queue is None for c in self.classes])
        self.patient = np.where(waits_on, [1 - (c.balk or 0.0) for c in self.classes], 0.0)
        """The share of each class who stay however long the queue."""
        if (calls := origin(scenario).calls) is not None:
            for i in np.unique(calls.customer_class):
                self.patient[i] *= np.isnan(calls.patience[calls.customer_class == i]).mean()
        self.handle_times += self.skills * np.array([[c.wrap_up or 0.0] for c in self.classes])
        self.edges = self.skills & (self.arrival_rates > 0)[:, None] & (self.most > 0)
        """The skills that can carry calls."""

    @cached_property
    def service_rates(self) -> Floats:
        """One rate for each pool: where its classes differ, that of their mix by arrivals."""
        mix = self.skills * np.maximum(self.arrival_rates, SPECK)[:, None]
        return np.asarray(mix.sum(axis=0) / (mix * self.handle_times).sum(axis=0))

    @cached_property
    def fastest(self) -> Floats:
        """Each class's handle time in its fastest pool."""
        return np.asarray(np.where(self.skills, self.handle_times, np.inf).min(axis=1))

    @property
    def rates_depend_on_class(self) -> bool:
        return bool((np.abs(self.handle_times * self.service_rates - 1)[self.edges] > EPSILON).any())

    @cached_property
    def parts(self) -> list[ConnectedPart]:
        return connected_parts(self.edges)

    def is_fixed(self, part: ConnectedPart) -> bool:
        return all(self.pools[j].size is not None for j in part.pools)

    def capacity(self, part: ConnectedPart, sizes: Floats) -> float:
        return float(self.service_rates[part.pools] @ sizes[part.pools])

    def occupancy_floors(self) -> Iterator[tuple[Floats, float]]:
        """For each part, weights on the sizes and the least sum that `max_occupancy` allows."""
        cap = self.scenario.max_occupancy or 0.0
        for part in self.parts if cap else ():
            own = self.edges[part.classes].any(axis=0)
            rates = self.arrival_rates[part.classes]
            if self.rates_depend_on_class:
                fastest = np.where(self.edges, self.handle_times, np.inf).min(axis=1)[part.classes]
                yield own.astype(float), float(rates @ fastest) / cap
            else:
                best = self.service_rates[own].max()
                yield own * self.service_rates / best, float(rates.sum() / best) / cap

    def weights(self, constraint: Constraint) -> Floats:
        return np.array([constraint.weights.get(name, 0.0) for name in self.pool_names])

    def names(self, classes: list[int]) -> list[str]:
        return [self.class_names[i] for i in classes]


def broken_limits(network: Network, sizes: Floats) -> list[str]:
    """The places in the scenario that do not allow these sizes."""
    places = []
    for (name, pool), size in zip(network.scenario.pools.items(), sizes, strict=True):
        if pool.fewest <= size <= pool.most:
            continue
        if pool.size is not None:
            places.append(f"pools.{name}.size")
        elif size < pool.fewest:
            places.append(f"pools.{name}.min_size")
        else:
            places.append(f"pools.{name}.max_size")
    for number, constraint in enumerate(network.scenario.constraints, 1):
        if network.weights(constraint) @ sizes > constraint.at_most + EPSILON:
            places.append(f"constraints[{number}]")
    if any(weights @ sizes < least - EPSILON for weights, least in network.occupancy_floors()):
        places.append("max_occupancy")
    return places
