"""The frames of customers, servers and intervals, as tables for people to read."""

from collections.abc import Iterator

import polars as pl

from analysis.common.table import NOTHING, Column, Table, Worded
from analysis.common.units import DAY, SECONDS, TimeUnit
from analysis.figures.results import Results
from analysis.figures.sentences import coverage_notes
from analysis.figures.tables import class_column
from analysis.figures.wording import duration, plural
from analysis.log.centre import Centre
from analysis.log.clock import Clock

FEW_CALLS = 100
SERVER_TOTALS = {
    "handle_time": "handle time",
    "wrap_up_time": "wrap-up",
    "idle_time": "idle",
    "duty_time": "on duty",
    "break_time": "breaks",
    "overtime": "overtime",
}


def customer_table(rows: pl.DataFrame, centre: Centre, digits: int = 1) -> Table:
    """Of the frame's own columns. `digits` are those of the seconds in a time of arrival."""
    clock = Clock(centre)
    noun = centre.nouns.customer
    headings = {"customer": noun, "source_id": "id", "customer_class": "class"}
    headings["server"] = centre.nouns.server_number

    def column(cells: pl.Series) -> Column:
        heading = headings.get(cells.name, cells.name.replace("_", " "))
        if cells.name == "arrival":
            return Column(heading, [Worded(time, clock.show(time, digits)) for time in cells], "time")
        return Column(heading, cells, centre.time_unit if cells.name in ("wait", "handle_time") else "text")

    return Table(f"{noun.capitalize()}s", [column(cells) for cells in rows])


def _hours(time: float | None, unit: TimeUnit) -> Worded:
    """As h:mm:ss, so that a column has one unit."""
    seconds = round((time or 0) * SECONDS[unit])
    words = NOTHING if time is None else f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return Worded(time, words)


def _server_notes(rows: pl.DataFrame, centre: Centre) -> Iterator[str]:
    """What the records leave unknown, or make hard to read."""
    for why in dict.fromkeys(centre.pools[pool].no_occupancy for pool in rows.drop_nulls("server")["pool"]):
        if why:
            yield f"Time on duty, idleness and occupancy are not known where {why}."
    if rows["server"].has_nulls():
        yield "A row with no agent holds the calls for which the records name none."
    if not centre.wraps_up:
        counted = ", so any counts as idle" if rows["idle_time"].count() else ""
        yield f"The records have no wrap-up{counted}."
    if overlap := float(rows["overlap_time"].sum()):
        yield (
            f"Calls of one agent overlap for {duration(overlap, centre.time_unit)} in all. That time "
            "counts twice as busy."
        )
    if untimed := int(rows["untimed_calls"].sum()):
        yield f"The records give no handle time for {plural(untimed, 'call')}, counted as no time."


def _mean_of(replications: int) -> str:
    return f", as the mean of {replications:,} replications" if replications > 1 else ""


def server_table(rows: pl.DataFrame, centre: Centre, replications: int) -> Table:
    unit = centre.time_unit
    columns = [
        Column(centre.nouns.server_number, rows["server"]),
        *([Column("agent", rows["agent"])] if rows["agent"].count() else []),
        Column("pool", rows["pool"]),
        Column("calls", rows["calls"], "amount" if replications > 1 else "plain"),
        Column("per call", rows["mean_handle_time"], unit),
    ]
    for key, heading in SERVER_TOTALS.items():
        if rows[key].count() or key not in ("break_time", "overtime"):
            columns.append(Column(heading, [_hours(time, unit) for time in rows[key]], unit))
    columns.append(Column("occupancy", rows["occupancy"], "share"))
    title = f"{centre.nouns.server.capitalize()}s{_mean_of(replications)}"
    notes = ["Totals of time are in h:mm:ss.", *(_server_notes(rows, centre) if centre.has_unknowns else ())]
    return Table(title, columns, notes)


def agent_table(rows: pl.DataFrame, unit: TimeUnit) -> Table:
    """In brief, the servers who have a name."""
    named = rows.drop_nulls("agent")
    columns = [
        Column("agent", named["agent"]),
        Column("pool", named["pool"]),
        Column("calls", named["calls"], "count"),
        Column("on duty", named["duty_time"], unit),
        Column("occupancy", named["occupancy"], "share"),
    ]
    return Table("Each agent", columns)


def _calls(mean: float) -> str:
    """A small mean keeps a decimal."""
    return f"{mean:,.1f}".removesuffix(".0") if mean < FEW_CALLS else f"{mean:,.0f}"


def arrival_table(rows: pl.DataFrame, results: Results) -> Table:
    """A row for each interval of arrival and class."""
    unit = results.time_unit
    nouns = results.nouns
    if len(results.classes) == 1 and all(target.customer_class for target in results.targets):
        rows = rows.drop_nulls("customer_class")

    def shares(heading: str, metric: str) -> Column:
        return class_column(results, heading, metric, rows.select("customer_class", metric).rows(), 1)

    has_threshold = results.overall.service_level.value is not None
    calls = [Worded(n, _calls(n)) for n in rows["calls"]]
    # A mean number of servers says little over a time that includes the night.
    is_long = ((rows["end"] - rows["start"]) * SECONDS[unit] > DAY / 2).any()
    staff, key = (f"{nouns.server} hours", "server_hours") if is_long else (f"{nouns.server}s", "servers")
    columns = [
        Column("from", rows["interval"]),
        Column("class", [name or nouns.everyone for name in rows["customer_class"]]),
        Column("calls", calls, "amount"),
        shares("abandon", "abandoned_fraction"),
        *([shares("service level", "service_level")] if has_threshold else []),
        Column("ASA", rows["asa"], unit),
        Column(staff, rows[key], "plain"),
        Column("occupancy", rows["occupancy"], "share"),
    ]
    if results.targets:
        columns.append(Column("verdict", rows["verdict"], "verdict"))
    title = f"{results.name}, by interval of arrival{_mean_of(results.replications)}"
    return Table(title, columns, coverage_notes(results, ("service_level",)))
