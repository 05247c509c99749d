"""Columns of numbers and durations, however they are spelt."""

from collections.abc import Container

import polars as pl

from analysis.common.errors import InputError
from analysis.common.units import SECONDS, TimeUnit, parse_time
from sbr_abm.tables.table import InputTable, bracketed, heading

UNIT_ENDINGS = ("s", "sec", "secs", "seconds", "ms", "min", "mins", "minutes")
_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"
_SPACED_GROUPS = r"(\d)[ '’\u00a0\u202f](\d{3})"
# A spreadsheet stores a duration as a time on the day before its calendar begins.
DAY_OF_DURATIONS = r"^1899-12-3[01] "
_CLOCK = r"^(?:(?<h>\d+):)?(?<m>\d+):(?<s>[0-5]\d(?:[.,]\d+)?)$"


def split_unit(cell: str, known: Container[str]) -> tuple[str, str | None]:
    """A heading as a known word and any unit after it, as in "wait_seconds" or "AHT in min"."""
    key = heading(cell)
    for unit in UNIT_ENDINGS if key not in known else ():
        if key.endswith(unit) and (stem := key.removesuffix(unit).removesuffix("in")) in known:
            return stem, unit
    return key, None


def _spelling(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    return rf"^[+-]?([1-9]\d{{0,2}}({group}\d{{3}})+|\d*)({point}\d*)?([eE][+-]?\d+)?$"


def _decimal_mark(table: InputTable, column: str, text: pl.Series) -> str:
    """The mark that the table's own numbers prove, unless an option names it."""
    if table.options.decimal:
        return table.options.decimal
    doubtful = text.str.contains(_EITHER_WAY)
    typed = text.is_in(table.stored_as_text).any()
    for cells in [text, *(table.cells.drop("line", column) if doubtful.any() else [])]:
        cells = cells.cast(pl.String)
        if typed:
            # A workbook's own numbers come with a point, whatever its author types.
            cells = cells.filter(cells.cast(pl.Float64, strict=False).is_null())
        point, comma = (cells.str.contains(_spelling(mark)) for mark in ".,")
        if (point & ~comma).any():
            return "."
        if (comma & ~point).any():
            return ","
    # A point is taken as decimal, except in the semicolon files of countries that group with it.
    if table.separator != ";":
        doubtful &= text.str.contains(",", literal=True) | text.is_in(table.stored_as_text)
    remedy = f'To say which mark is the decimal one, {table.options.how_to_set("decimal", ",")} (or ".").'
    table.refuse(column, doubtful, f"could have decimals or thousands. {remedy}")
    return "."


def lenient_numbers(table: InputTable, column: str, text: pl.Series) -> pl.Series:
    """The cells that are numbers, and null for the others."""
    numbers = text.cast(pl.Float64, strict=False)
    if table.stored_as_text:
        numbers = numbers.set(text.is_in(table.stored_as_text).fill_null(False), None)
    points_are_safe = table.separator != ";" and table.options.decimal != ","
    if not (points_are_safe and numbers.null_count() == text.null_count()):
        stored = numbers if table.is_workbook else numbers.clear(len(numbers))
        text = text.str.replace_all(_SPACED_GROUPS, "$1$2").str.replace_all(_SPACED_GROUPS, "$1$2")
        decimal = _decimal_mark(table, column, text)
        bare = text.str.replace_all("," if decimal == "." else ".", "", literal=True).str.replace(",", ".")
        spelt = text.str.contains(_spelling(decimal)).fill_null(False)
        numbers = stored.fill_null(bare.cast(pl.Float64, strict=False).set(~spelt, None))
    return numbers.set(~numbers.is_finite().fill_null(True), None)


def refuse_unread(table: InputTable, column: str, given: pl.Series, values: pl.Series, cause: str) -> None:
    """Where a cell is `given`, it must have been read as 0 or more."""
    table.refuse(column, given & ~(values >= 0).fill_null(False), cause)


def numbers(table: InputTable, column: str) -> pl.Series:
    """Numbers of 0 or more, with null for blanks."""
    text = table.text(column)
    values = lenient_numbers(table, column, text)
    refuse_unread(table, column, text.is_not_null(), values, "is not a number of 0 or more.")
    return values


def _with_unit(cell: str, unit: TimeUnit) -> float | None:
    try:
        has_unit = cell[-1].isalpha() and ("," not in cell or "." not in cell)
        return parse_time(cell.replace(",", "."), unit) if has_unit else None
    except InputError:
        return None


def lenient_durations(table: InputTable, column: str, unit: TimeUnit, bare: str | None = None) -> pl.Series:
    """Lengths of time in `unit`, with null for cells that are blank or unreadable.

    Bare numbers are in the unit that the heading gives in brackets, or else in `bare`, or else in `unit`.
    """
    text = table.text(column)
    hint = bracketed(table.header[column]) or ""
    values = lenient_numbers(table, column, text)
    if (factor := SECONDS.get(hint, SECONDS[bare or unit])) != SECONDS[unit]:
        values = values * factor / SECONDS[unit]
    if values.null_count() > text.null_count():
        clock = text.str.replace(DAY_OF_DURATIONS, "").str.extract_groups(_CLOCK).struct.unnest()
        h, m, s = (part.str.replace(",", ".").cast(pl.Float64) for part in clock)
        seconds = 3600 * h.fill_null(0) + 60 * m + s
        if hint in ("h:mm", "hh:mm"):
            seconds = seconds.zip_with(h.is_not_null(), seconds * 60)
        values = values.fill_null(seconds / SECONDS[unit])
    if values.null_count() > text.null_count():
        rest = {cell: _with_unit(cell, unit) for cell in text.filter(values.is_null()).drop_nulls().unique()}
        values = values.fill_null(text.replace_strict(rest, default=None, return_dtype=pl.Float64))
    return values


def durations(table: InputTable, column: str, unit: TimeUnit, bare: str | None = None) -> pl.Series:
    """As `lenient_durations`, but a cell that is not a time of 0 or more is an error."""
    values = lenient_durations(table, column, unit, bare)
    cause = f'is not a time of 0 or more. Write a number of {bare or unit}s, "3:20", "0:03:20" or "200s".'
    refuse_unread(table, column, table.text(column).is_not_null(), values, cause)
    return values
