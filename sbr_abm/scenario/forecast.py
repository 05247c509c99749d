"""Writing a forecast into its scenario, as lists by interval."""

import math
from pathlib import Path

import numpy as np
import polars as pl

from analysis.common.dates import WEEKDAYS, Moment, parse_start
from analysis.common.errors import InputError, about, quoted
from analysis.common.units import DAY, SECONDS, format_time
from analysis.figures.wording import plural
from sbr_abm.scenario import limits
from sbr_abm.scenario.model import Scenario, amended, has_handle_time, origin, pools_serving, with_notes
from sbr_abm.scenario.varying import Varying, VaryingCount, explicit
from sbr_abm.tables.forecast_days import moment
from sbr_abm.tables.forecasts import EVERY_CLASS, Forecast, read_forecast
from sbr_abm.tables.options import ForecastOptions


def _slot(seconds: pl.Series, interval: float | None) -> float:
    """The length of the forecast's own rows: the smallest step between them."""
    steps = np.diff(seconds.unique().sort().to_numpy())
    if not len(steps) and interval is None:
        raise InputError(
            'interval: the forecast has one row, which does not show it. Add interval = "30min".'
        )
    slot = float(steps.min() if len(steps) else interval or 0)
    if (steps % slot).any():
        raise InputError(
            f"forecast: its times are not in even steps of {format_time(slot, 'second')}. Make them so."
        )
    return slot


def _shares(scenario: Scenario) -> dict[int, float]:
    shares = {i: c.share for i, c in enumerate(scenario.classes.values()) if c.share is not None}
    if len(scenario.classes) == 1 and not shares:
        return {0: 1.0}
    if abs(sum(shares.values()) - 1) > 0.0011:
        raise InputError(
            f"classes: the forecast does not name them, and their shares sum to {sum(shares.values()):g}. "
            "Give each a share, such as 0.2, that together make 1."
        )
    return shares


def _spread(rows: pl.DataFrame, values: pl.Expr, edges: np.ndarray) -> np.ndarray:
    """Each interval's part of some amounts, each of which is spread evenly over its slot."""
    if rows.is_empty():
        return np.zeros(len(edges) - 1)
    totals = rows.select(values.fill_null(0).cum_sum()).to_series().to_numpy()
    starts = rows["second"].to_numpy()
    times = np.stack([starts, starts + rows["length"].to_numpy()], axis=1).ravel()
    so_far = np.stack([np.append(0, totals[:-1]), totals], axis=1).ravel()
    return np.asarray(np.diff(np.interp(edges, times, so_far)))


def with_forecast(scenario: Scenario, path: Path) -> Scenario:
    options = scenario.table or ForecastOptions()
    forecast = read_forecast(path, list(scenario.classes), scenario.time_unit, options, scenario.day)
    with about(origin(scenario).source):
        loaded = _written_in(scenario, forecast, path.name)
        for name in loaded.classes if forecast.handle_time_advice else ():
            if not all(has_handle_time(loaded, name, pool) for pool in pools_serving(loaded, name)):
                raise InputError(
                    f"classes.{name}: it has no handle_time, here or in {path.name}."
                    f"{forecast.handle_time_advice}"
                )
    return loaded


def _mean_handle_time(rows: pl.DataFrame) -> float | None:
    timed = rows.filter(pl.col("handle_time") > 0, pl.col("calls") > 0)
    return float(np.average(timed["handle_time"], weights=timed["calls"])) if timed.height else None


def _closed_without_rows(
    scenario: Scenario, has_rows: np.ndarray, interval: float, horizon: float
) -> dict[str, dict[str, int]]:
    """Each plain size or min_size as a list, with 0 where neither a row nor a class gives calls."""
    count = max(len(has_rows), math.ceil(horizon / interval - 1e-9))
    limits.enforce("horizon", count, limits.INTERVALS, "intervals", "Shorten it.")
    own = [
        explicit(c.arrival_rate if c.calls is None else c.calls).counts_over(count)
        for c in scenario.classes.values()
    ]
    is_open = np.pad(has_rows, (0, count - len(has_rows))) | np.any(own, axis=0)
    return {
        name: {
            key: VaryingCount.of(size * is_open)
            for key in ("size", "min_size")
            if (size := getattr(pool, key)) and not explicit(size).is_list and not is_open.all()
        }
        for name, pool in scenario.pools.items()
    }


def _written_in(scenario: Scenario, forecast: Forecast, file: str) -> Scenario:
    unit = SECONDS[scenario.time_unit]
    notes = list(forecast.notes)
    stated = forecast.rows["length"]
    slot = (
        _slot(forecast.starts, scenario.interval and scenario.interval * unit)
        if stated.has_nulls()
        else min(stated)
    )
    rows = forecast.rows.with_columns(pl.col("length").fill_null(slot))
    if (twice := rows.select("second", "who").is_duplicated()).any():
        at = moment(rows["second"].filter(twice)[0], forecast.dates)
        raise InputError(
            f"forecast: at {at}, the queues of one class have rows of different lengths. Even them."
        )
    slots = rows.group_by("second").agg(end=(pl.col("second") + pl.col("length")).max()).sort("second")
    following = pl.col("second").shift(-1)
    if len(overlaps := slots.filter(pl.col("end") > following)["second"]):
        raise InputError(
            f"forecast: its row at {moment(overlaps[0], forecast.dates)} overlaps the next. Mend the times."
        )
    interval = scenario.interval * unit if scenario.interval else slot
    first, last = rows["second"][0], slots["end"][-1]
    count = int(np.ceil((last - first) / interval - 1e-9))
    remedy = "Use longer ones, choose a day, or give a first_day and a last_day under [table]."
    limits.enforce("interval", count, limits.INTERVALS, "intervals", remedy)
    edges = np.minimum(first + interval * np.arange(count + 1), last)
    if len(
        gaps := slots.filter(pl.col("end") < following, following // DAY == pl.col("second") // DAY)["end"]
    ):
        after = moment(int(gaps[0]), forecast.dates)
        notes.append(
            f"{file} has {plural(len(gaps), 'gap')} within a day, from {after}. Time with no rows is closed."
        )
    together = rows["who"][0] == EVERY_CLASS
    shares = _shares(scenario) if together else {}
    changes = {}
    for i, (name, c) in enumerate(scenario.classes.items()):
        own, whole = (each.filter(who=EVERY_CLASS if i in shares else i) for each in (rows, forecast.whole))
        has_own = c.calls is not None or "arrival_rate" in c.model_fields_set
        if own.is_empty() and has_own:
            continue
        if whole.is_empty():
            raise InputError(
                f"classes.{name}: {file} has no calls for it. Name it there, or give it calls here."
            )
        if has_own or (c.share is not None and not together):
            raise InputError(
                f"classes.{name}: {file} gives its calls. Remove its arrival_rate, calls or share."
            )
        calls = pl.col("calls")
        timed = pl.col("handle_time") > 0
        # A last interval that the forecast only partly covers keeps its rate, and the horizon cuts it short.
        counts = _spread(own, calls, edges) * shares.get(i, 1.0) * interval / np.diff(edges)
        changes[name] = {"calls": Varying.of(counts.round(6).tolist()), "share": None}
        work, weight = (
            _spread(own, pl.when(timed).then(v), edges) for v in (calls * pl.col("handle_time"), calls)
        )
        if weight.any():
            means = np.where(weight > 1e-9, work / np.maximum(weight, 1e-9), work.sum() / weight.sum())
            changes[name]["handle_time"] = Varying.of(
                means.round(9).tolist(), getattr(c.handle_time, "shape", None)
            )
            if c.handle_time:
                notes.append(f"The handle times of {file} replace that of class {quoted(name)}.")
        elif not c.handle_time and (usual := _mean_handle_time(whole)):
            changes[name]["handle_time"] = Varying.of([usual] * count)
    start = moment(first, forecast.dates)
    given = Moment.parse(scenario.start or "")
    if given and (forecast.dates or f"{given.clock}" not in ("00:00:00", f"{start}:00", start)):
        raise InputError(f"start: the forecast starts at {start}. Remove the key, or choose a date with day.")
    if given:
        start = parse_start(
            f"{given.day or ('' if given.weekday is None else WEEKDAYS[given.weekday])} {start}"
        )
    horizon = scenario.horizon or (last - first) / unit
    has_rows = (
        _spread(slots.with_columns(length=pl.col("end") - pl.col("second")), pl.col("length"), edges) > 0
    )
    loaded = amended(
        scenario,
        classes=changes,
        pools=_closed_without_rows(scenario, has_rows, interval / unit, horizon),
        interval=interval / unit,
        start=start,
        horizon=horizon,
        forecast=None,
        day=None,
        table=scenario.table and scenario.table.without_forecast(),
    )
    return with_notes(loaded, notes)
