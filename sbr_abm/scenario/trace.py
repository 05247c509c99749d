"""Reading a trace, and filling in what it tells about its scenario."""

import math
from pathlib import Path

import numpy as np
import polars as pl

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError
from analysis.common.units import DAY, SECONDS
from sbr_abm.scenario import limits
from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.model import Scenario, amended, has_handle_time, origin, with_notes, with_origin
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.quantities import durations
from sbr_abm.tables.table import InputTable, heading
from sbr_abm.tables.timestamps import moments

HEADINGS = {
    "arrival": {"arrival", "arrivaltime"},
    "class": {"class", "customerclass"},
    "handle_time": {"handletime", "servicetime"},
    "patience": {"patience"},
}
KNOWN = set().union(*HEADINGS.values())


def _times_of_day(table: InputTable, column: str, scenario: Scenario) -> pl.Series | None:
    """With a start, times on the clock count from it, unless any is before it and so must be a length."""
    calendar = Calendar(scenario)
    if not calendar.has_clock or not table.text(column).str.contains(":").all():
        return None
    read = moments(table, column)
    days = read["day"] - calendar.first_day if calendar.has_date and read["day"].count() else 0
    opening = calendar.opening + calendar.origin.microsecond / 1e6
    seconds = read["second"] + days * DAY - opening
    if seconds.has_nulls() or seconds.lt(0).any() or not (opening or read["day"].count()):
        return None
    table.notes.append(
        f"{table.path.name}: the arrivals are read as times of day, and the start is {scenario.start}."
    )
    return seconds / SECONDS[scenario.time_unit]


def read_trace(path: Path, scenario: Scenario) -> tuple[Calls, list[str]]:
    table = InputTable(path, lambda cell: heading(cell) in KNOWN, scenario.table or TableOptions())
    arrival_column = table.require("arrival", HEADINGS["arrival"])
    table.skip_summaries(arrival_column)
    table.refuse_overflow()
    if table.cells.is_empty():
        raise InputError(f"{path}: there are no calls below the header. Add a row for each call.")
    if unused := [cell for cell in table.header.values() if cell and heading(cell) not in KNOWN]:
        table.notes.append(
            f"{path.name}: ignored {', '.join(unused)}. A trace has the columns {', '.join(HEADINGS)}."
        )

    def times(name: str) -> pl.Series:
        column = table.find(HEADINGS[name])
        if column is None:
            return pl.repeat(None, table.cells.height, dtype=pl.Float64, eager=True)
        values = durations(table, column, scenario.time_unit)
        table.refuse(
            column, values > limits.LARGEST, f"is past the limit of {limits.LARGEST:g}. Check its unit."
        )
        return values

    arrival = _times_of_day(table, arrival_column, scenario)
    arrival = times("arrival") if arrival is None else arrival
    table.refuse(arrival_column, arrival.is_null(), "gives no time. Every call needs one.")
    if len(scenario.classes) == 1 and table.find(HEADINGS["class"]) is None:
        classes = pl.zeros(len(arrival), pl.Int16, eager=True)
    else:
        numbers = {name: i for i, name in enumerate(scenario.classes)}
        classes = table.choices(table.require("class", HEADINGS["class"]), "class", numbers)
    order = np.argsort(arrival.to_numpy(), kind="stable")
    columns = (arrival, classes, times("handle_time"), times("patience"))
    in_order = [column.to_numpy()[order] for column in columns] + [np.full(len(order), np.nan)]
    return Calls(*in_order), table.notes


def with_trace(scenario: Scenario, calls: Calls, notes: list[str]) -> Scenario:
    """The scenario with its calls, and their horizon, mean rates and, where it has none, handle times."""
    horizon = scenario.horizon or math.floor(calls.arrival[-1]) + 1.0
    inside = int(np.searchsorted(calls.arrival, horizon))
    if not inside:
        raise InputError(
            f"{origin(scenario).source}: trace: every call comes at or after the horizon. Check its times "
            "and their unit."
        )
    if late := len(calls) - inside:
        notes = [*notes, f"{late:,} calls of the trace come at or after the horizon, and are left out."]
    calls = calls[:inside]
    counts = np.bincount(calls.customer_class, minlength=len(scenario.classes))
    rates = {
        name: {"arrival_rate": int(n) / horizon} for name, n in zip(scenario.classes, counts, strict=True)
    }
    handle_times = {}
    for name, pool in scenario.pools.items():
        served = [i for i, class_name in enumerate(scenario.classes) if class_name in pool.serves]
        seen = calls.handle_time[np.isin(calls.customer_class, served)]
        lacking = any(c in scenario.classes and not has_handle_time(scenario, c, name) for c in pool.serves)
        if lacking and not pool.handle_time and np.nansum(seen) > 0:
            handle_times[name] = {"handle_time": float(np.nanmean(seen))}
    traced = amended(scenario, horizon=horizon, classes=rates, pools=handle_times)
    return with_origin(with_notes(traced, notes), calls=calls)


def trace_text(calls: Calls, scenario: Scenario) -> str:
    names = pl.Series(list(scenario.classes)).gather(calls.customer_class)
    columns = (calls.arrival, names, calls.handle_time, calls.patience)
    return pl.DataFrame(dict(zip(HEADINGS, columns, strict=True)), nan_to_null=True).write_csv()
