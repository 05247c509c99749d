"""A planner's forecast as a row for each slot of time and class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError, about, no_such, quoted
from analysis.common.units import SECONDS, TimeUnit
from sbr_abm.tables.forecast_columns import CallsColumn, Columns
from sbr_abm.tables.forecast_days import wanted_rows
from sbr_abm.tables.forecast_headings import beside, is_average, unit_of
from sbr_abm.tables.forecast_layouts import ForecastTable
from sbr_abm.tables.forecast_values import read_calls, read_handle_times, refuse_totals
from sbr_abm.tables.headings import column_named, no_column
from sbr_abm.tables.options import ForecastOptions
from sbr_abm.tables.slots import read_slots
from sbr_abm.tables.staff_columns import note_unused
from sbr_abm.tables.table import InputTable, folded

EVERY_CLASS = -1


@dataclass(frozen=True)
class Forecast:
    rows: pl.DataFrame
    """`second` since 1970 or the first midnight; `length`, `who`, `calls`, `handle_time`."""
    whole: pl.DataFrame
    """The same, for the days that were not asked for too."""
    starts: pl.Series
    """The `second` of every row in the file, of any queue."""
    dates: str | None
    """It is "dates", or "weekdays" where days have only names."""
    notes: list[str]
    handle_time_advice: str
    """How to name that column, if some headings were not recognised."""


def _classes_of(names: Sequence[str], options: ForecastOptions) -> dict[str, str]:
    """The queues to read, each with its class. A scenario's only class takes all that are listed."""
    own = {folded(name): name for name in names}
    queues = options.queues or names
    if not isinstance(queues, Mapping):
        queues = {queue: names[0] if len(names) == 1 else queue for queue in queues}
    for name in queues.values():
        if folded(name) not in own:
            raise InputError(f"table.queues: {no_such('class', name, names)}")
    return {queue: name if name in names else own[folded(name)] for queue, name in queues.items()}


def _queues(table: InputTable, column: str, known: Sequence[str], only_those: bool) -> pl.Series:
    """Each row's queue, or null for one that is left out."""
    cells = table.cells[column]
    loose = {folded(queue): queue for queue in known}
    # Merged cells and pivot tables name a queue only on its first row.
    if 2 * cells.null_count() >= len(cells):
        cells = cells.forward_fill()
    table.refuse(column, cells.is_null(), "is blank. Give a class.")
    found = {
        cell: cell if cell in known else loose.get(folded(cell)) for cell in cells.unique(maintain_order=True)
    }
    others = [cell for cell, queue in found.items() if queue is None]
    if others and not only_those:
        taken = [cell for cell in found if cell not in others] or others[:1]
        raise InputError(
            f"{table.place(column, (cells == others[0]).arg_true()[0])}: "
            f"{no_such('class', others[0], known)} "
            f"To take only some queues, write queues = [{', '.join(map(quoted, taken))}] under [table] in "
            "the scenario."
        )
    if only_those and (missing := [queue for queue in known if queue not in found.values()]):
        raise InputError(f"{table.path}: table.queues: {no_such('queue', missing[0], found)}")
    return cells.replace_strict(found, return_dtype=pl.String)


def _units(columns: Columns, options: ForecastOptions) -> dict[str, str | None]:
    """For each column of handle times, what the scenario or else its heading says."""
    table = columns.table
    units = {}
    for source in columns.sources:
        if source.handle_time:
            cell = table.header[source.handle_time]
            names = [source.queue, columns.queues[source.queue]] if source.queue else []
            units[source.handle_time] = unit_of(next(filter(None, (beside(n, cell) for n in names)), cell))
    for name, unit in (options.units or {}).items():
        if (column := column_named(table, name)) is None:
            raise no_column(table, "table.units", name)
        units[column] = unit
    return units


def _by_class(rows: pl.DataFrame) -> pl.DataFrame:
    """Queues of one class add up, and their handle times are weighted by their calls."""
    calls = pl.col("calls")
    time = pl.col("handle_time")
    timed = calls.filter(time > 0).sum()
    mean = pl.when(timed > 0).then((calls * time).filter(time > 0).sum() / timed)
    joined = rows.group_by("second", "length", "who").agg(calls.sum(), handle_time=mean)
    return joined.sort("second", "who")


def _source_rows(
    columns: Columns, source: CallsColumn, slots: pl.DataFrame, units: Mapping[str, str | None]
) -> pl.DataFrame:
    table = columns.table
    wanted = slots["wanted"]
    repeated = ~slots.select(pl.struct("second", "queue").is_first_distinct()).to_series()
    table.refuse(
        columns.roles["time"],
        wanted & repeated,
        f"repeats an earlier row's time. Add a date or class column, or remove one.{columns.advice('class')}",
    )
    calls = read_calls(table, source.calls, wanted)
    column = source.handle_time
    seconds = read_handle_times(table, column, units[column], wanted & (calls > 0)) if column else None
    if (
        column
        and seconds is not None
        and column == columns.guessed("handle_time")
        and not is_average(table.header[column])
    ):
        refuse_totals(table, column, seconds, calls)
    return slots.with_columns(calls=calls, handle_time=pl.lit(seconds).cast(pl.Float64))


def read_forecast(
    path: Path, names: Sequence[str], unit: TimeUnit, options: ForecastOptions, day: str | None = None
) -> Forecast:
    with about(str(path)):
        classes = _classes_of(names, options)
    table = ForecastTable(path, classes, options)
    if table.cells.is_empty():
        raise InputError(f"{path}: there are no rows below the header. Add one for each interval.")
    columns = Columns(table, classes, options)
    roles = columns.roles
    units = _units(columns, options)
    table.skip_summaries(roles["time"], also=roles.get("class"))
    if not table.across:
        table.refuse_overflow()
    if table.cells.is_empty():
        raise InputError(f"{path}: it has only totals. Add a row for each interval.")
    slots, dates = read_slots(table, roles)
    with about(str(path)):
        wanted = wanted_rows(slots["second"], dates, options, day)
    own = [source.queue for source in columns.sources]
    queues = pl.repeat("", len(slots), eager=True)
    if "class" in roles:
        queues = _queues(table, roles["class"], list(classes), only_those=bool(options.queues))
    elif missing := [queue for queue in options.queues or () if queue not in own]:
        raise no_column(table, "table.queues", missing[0])
    numbers = {queue: names.index(name) for queue, name in classes.items()} | {"": EVERY_CLASS}
    slots = slots.with_columns(queue=queues, wanted=wanted & queues.is_not_null())
    rows = pl.concat(
        _source_rows(columns, source, slots, units)
        .with_columns(queue=pl.lit(source.queue) if source.queue else "queue")
        .drop_nulls("queue")
        for source in columns.sources
    ).with_columns(pl.col("handle_time") / SECONDS[unit], who=pl.col("queue").replace_strict(numbers))
    if not rows["wanted"].any():
        raise InputError(f"{path}: it has no rows for those queues on those days. Choose others.")
    note_unused(table, columns.used())
    notes = list(dict.fromkeys(table.notes))
    return Forecast(
        _by_class(rows.filter("wanted")), rows, slots["second"], dates, notes, columns.advice("handle_time")
    )
