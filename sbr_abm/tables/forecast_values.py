"""A forecast's calls and handle times, checked in the rows that are wanted."""

import numpy as np
import polars as pl

from analysis.common.errors import InputError, quoted
from analysis.common.units import SECONDS
from sbr_abm.tables.quantities import lenient_durations, lenient_numbers, refuse_unread
from sbr_abm.tables.table import InputTable, lines_of
from sbr_abm.tables.workbooks import ERRORS

LIKELY_SECONDS = (1, 7200)
SURELY_SECONDS = (20, 7200)
"""A typical handle time outside these is as likely to be in minutes, or in milliseconds."""


def _refuse_errors(table: InputTable, column: str, needed: pl.Series) -> None:
    is_error = table.cells[column].is_in(list(ERRORS.values()))
    table.refuse(column, needed & is_error, "is a formula's error. Mend the formula, or write a number.")


def read_calls(table: InputTable, column: str, wanted: pl.Series) -> pl.Series:
    _refuse_errors(table, column, wanted)
    text = table.text(column).str.replace(r"(?i)^closed$", "0")
    counts = lenient_numbers(table, column, text)
    refuse_unread(table, column, wanted & text.is_not_null(), counts, "is not a number of 0 or more.")
    if len(blanks := table.cells["line"].filter(wanted & text.is_null()).unique().sort()):
        table.notes.append(f"{table.name}: took blank {table.header[column]} as 0 on {lines_of(blanks)}.")
    return counts.fill_null(0)


def read_handle_times(table: InputTable, column: str, unit: str | None, needed: pl.Series) -> pl.Series:
    """In seconds. Only those of rows with calls are needed: an average of none is often an error."""
    _refuse_errors(table, column, needed)
    text = table.text(column)
    cell = table.header[column]
    seconds = lenient_durations(table, column, "second")
    bare = lenient_numbers(table, column, text)
    seconds = (bare * SECONDS[unit or "second"]).fill_null(seconds)
    cause = 'is not a time of 0 or more. Write a number, "3:20", "0:03:20" or "200s".'
    refuse_unread(table, column, needed & text.is_not_null(), seconds, cause)
    typical = bare.filter(needed & (bare > 0)).median()
    if unit is None and isinstance(typical, float) and not SURELY_SECONDS[0] <= typical <= SURELY_SECONDS[1]:
        if typical > SURELY_SECONDS[1]:
            other = "ms"
        elif typical > 0.1:
            other = "minute"
        else:
            other = "day"
        raise InputError(
            f"{table.path}: {quoted(cell)} is typically {typical:g}, which is unlikely in seconds. "
            f'To give its unit, write {quoted(cell)} = "{other}" (or "second") under [table.units] '
            "in the scenario."
        )
    if len(odd := table.cells["line"].filter(needed & (seconds > 0) & ~seconds.is_between(*LIKELY_SECONDS))):
        table.notes.append(
            f"{table.name}: {cell} is under a second or over two hours on {lines_of(odd)}. "
            "Check the cells' format and unit."
        )
    return seconds


def refuse_totals(table: InputTable, column: str, seconds: pl.Series, calls: pl.Series) -> None:
    """An interval's total rises and falls with its calls, as an average does not."""
    times, counts = (each.filter((seconds > 0) & (calls > 0)).to_numpy() for each in (seconds, calls))
    if len(times) < 2 or np.median(times / counts) < SURELY_SECONDS[0]:
        return
    if np.log(times / counts).std() < np.log(times).std() / 2:
        cell = quoted(table.header[column])
        raise InputError(
            f"{table.path}: {cell} rises and falls with the calls, as a total does. Add a column AHT with "
            f"the averages or, if these are averages, write handle_time = {cell} under [table.columns] in "
            "the scenario."
        )
