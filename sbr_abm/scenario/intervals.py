"""A scenario's intervals: how many there are, and how many calls each expects."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from analysis.common.errors import InputError
from sbr_abm.scenario import limits
from sbr_abm.scenario.model import Scenario, amended, origin, with_notes
from sbr_abm.scenario.varying import Varying, VaryingCount, explicit

PLANNED = ("pools", "routing")


def _lists(value: object, place: str) -> Iterator[tuple[str, int]]:
    if isinstance(value, Varying | VaryingCount) and value.values:
        yield place.lstrip("."), len(value.values)
    elif isinstance(value, Mapping | BaseModel):
        for key, part in dict(value).items():
            yield from _lists(part, f"{place}.{key}")


def listed_intervals(scenario: Scenario) -> int:
    """The length that all the scenario's lists share, or 0."""
    lengths = dict(_lists(scenario, ""))
    first, count = next(iter(lengths.items()), ("", 0))
    if count and scenario.interval is None:
        raise InputError(
            f'{first}: it is a list, but there is no interval. Add one at the top: interval = "30min".'
        )
    to_horizon = len(interval_lengths(scenario)) if count and scenario.horizon else None
    # A plan's lists run to the horizon, wherever the others end.
    others = {
        place: length
        for place, length in lengths.items()
        if length != to_horizon or not place.startswith(PLANNED)
    }
    first, count = next(iter(others.items()), (first, count))
    for place, length in others.items():
        if length != count:
            raise InputError(
                f"{place}: it has {length} values, and {first} has {count}. Give one for each interval."
            )
    return count


def with_horizon(scenario: Scenario) -> Scenario:
    count = listed_intervals(scenario)
    return amended(scenario, horizon=scenario.horizon or count * (scenario.interval or 0.0))


def with_mean_rates(scenario: Scenario) -> Scenario:
    """Each list of rates becomes `calls`, and each class with `calls` gets its mean rate."""
    changes = {}
    notes = []
    interval = scenario.interval
    for name, c in scenario.classes.items():
        calls = c.calls
        if calls is not None and "arrival_rate" in c.model_fields_set:
            raise InputError(f"classes.{name}: it has both calls and arrival_rate. Keep one.")
        if calls is not None and (interval is None or scenario.trace):
            raise InputError(f'classes.{name}.calls: it needs an interval, such as "30min", and no trace.')
        if interval and explicit(c.arrival_rate).is_list:
            calls = Varying.of([rate * interval for rate in explicit(c.arrival_rate).values])
        if interval and calls is not None and scenario.horizon:
            rates = rates_by_interval(calls, interval, len(lengths := interval_lengths(scenario)))
            changes[name] = {"calls": calls, "arrival_rate": float(rates @ lengths) / scenario.horizon}
            if explicit(calls).is_list and len(explicit(calls).values) < len(lengths):
                notes = ["The horizon is past the last interval, after which no more calls are expected."]
    return with_notes(amended(scenario, classes=changes), notes)


def interval_lengths(scenario: Scenario) -> NDArray[np.float64]:
    """Up to the horizon, which may cut the last one short."""
    interval = scenario.interval or scenario.horizon
    count = max(1, math.ceil(scenario.horizon / interval - 1e-9))
    limits.enforce("interval", count, limits.INTERVALS, "intervals", "Use longer ones, or a shorter horizon.")
    return np.diff(np.append(np.arange(count) * interval, scenario.horizon))


def rates_by_interval(calls: float, interval: float, count: int) -> NDArray[np.float64]:
    return np.array([each / interval for each in explicit(calls).counts_over(count)])


def arrival_rates(scenario: Scenario) -> NDArray[np.float64]:
    """By interval, up to the horizon, and class."""
    lengths = interval_lengths(scenario)
    if (calls := origin(scenario).calls) is not None:
        counts = np.zeros((len(lengths), len(scenario.classes)))
        np.add.at(
            counts, (np.searchsorted(lengths.cumsum()[:-1], calls.arrival, "right"), calls.customer_class), 1
        )
        return counts / lengths[:, None]
    columns = [
        np.full(len(lengths), c.arrival_rate)
        if c.calls is None
        else rates_by_interval(c.calls, scenario.interval or 1.0, len(lengths))
        for c in scenario.classes.values()
    ]
    return np.stack(columns, axis=1)
