"""A scenario that meets a run's own calls."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from analysis.common.errors import InputError, listed
from sbr_abm.fitting.observing import Observed
from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.model import Scenario, amended, origin, with_origin


def _recorded_calls(seen: Observed, classes: Sequence[str]) -> Calls:
    """All that is known of each: the handle times of the served, and the patience of those who gave up."""
    calls = seen.calls.filter(replication=seen.run.replications()[0])
    gave_up = pl.col("outcome") == "abandoned"
    numbers = {name: i for i, name in enumerate(classes)}
    columns = calls.select(
        pl.col("arrival") - seen.centre.warmup,
        pl.col("customer_class").cast(pl.String).replace_strict(numbers, return_dtype=pl.Int16),
        "handle_time",
        patience=pl.when(gave_up).then("wait"),
        waited=pl.when(~gave_up & pl.col("delayed")).then("wait"),
    )
    return Calls(*(column.to_numpy(writable=True) for column in columns))


def replaying(scenario: Scenario, seen: Observed, with_waits: bool = True) -> Scenario:
    """The planned scenario, meeting the recorded calls in place of its own.

    Without their waits, which show patience, it knows only each arrival, class and handle time.
    """
    if scenario.time_unit != seen.centre.time_unit:
        raise InputError(
            f"{origin(scenario).source}: time_unit: it differs from the run's. "
            f'Use "{seen.centre.time_unit}".'
        )
    if missing := [name for name in seen.centre.classes if name not in scenario.classes]:
        raise InputError(
            f"{origin(scenario).source}: classes: the run has {listed(missing)} too. Start from `sbr fit`."
        )
    replay = amended(
        scenario,
        horizon=seen.centre.horizon - seen.centre.warmup,
        warmup=0.0,
        volume_cv=None,
        trace="records",
    )
    calls = _recorded_calls(seen, list(scenario.classes))
    unknown = np.full(len(calls), np.nan)
    return with_origin(
        replay, calls=calls if with_waits else replace(calls, patience=unknown, waited=unknown)
    )
