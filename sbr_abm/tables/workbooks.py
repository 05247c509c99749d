"""A spreadsheet as a grid of text cells."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from analysis.common.errors import InputError, no_such
from sbr_abm.tables.grid import (
    MOST_BYTES,
    TITLE_ROWS,
    Recognise,
    Sheet,
    check_width,
    header_row,
    likeness,
    numbered,
)
from sbr_abm.tables.options import TableOptions

if TYPE_CHECKING:
    from fastexcel import ExcelReader, ExcelSheet

ERRORS = {
    "Div0": "#DIV/0!",
    "NA": "#N/A",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
    "Value": "#VALUE!",
}
"""The library's names for a formula's errors, and what a spreadsheet shows or saves as CSV."""
_EARLY_DATE = r"^(?<year>1900|1904)-01-(?<day>\d\d) (?<hour>\d\d)(?<rest>:.*)$"
_POINT_OR_THOUSANDS = r"^\s*[1-9]\d{0,2}\.\d{3}\s*$"


def _with_durations(cells: pl.Series) -> pl.Series:
    """A length of time is stored as a date just after the calendar begins, which is in 1900 or in 1904."""
    if not cells.str.starts_with("190").any():
        return cells
    year, day, hour, rest = cells.str.extract_groups(_EARLY_DATE).struct.unnest()
    hours = 24 * (day.cast(pl.Int32) - (year == "1904").cast(pl.Int32)) + hour.cast(pl.Int32)
    return (hours.cast(pl.String).str.zfill(2) + rest).fill_null(cells).alias(cells.name)


def _cells(sheet: "ExcelSheet") -> pl.DataFrame:
    """From column A on, with errors as they are shown. The library leaves those empty."""
    batch, faults = sheet.to_arrow_with_errors()
    columns = [_with_durations(cells) for cells in pl.DataFrame(batch)]
    errors: dict[int, dict[int, str]] = {}
    for fault in faults.errors if faults else ():
        if kind := re.search(r"Error\((\w+)\)", fault.detail):
            row, column = fault.offset_position
            errors.setdefault(column, {})[row] = ERRORS.get(kind[1], "#VALUE!")
    for column, shown in errors.items():
        columns[column] = columns[column].scatter(list(shown), list(shown.values()))
    if columns:
        columns[:0] = [columns[0].clear(batch.num_rows)] * sheet.selected_columns[0].absolute_index
    return pl.DataFrame({str(k): cells for k, cells in enumerate(columns)})


def _stored_as_text(book: "ExcelReader", name: str, grid: pl.DataFrame) -> frozenset[str]:
    if not any(cells.str.contains(_POINT_OR_THOUSANDS).any() for cells in grid):
        return frozenset()
    # Asked for true or false, the library converts numbers and leaves text empty.
    flags = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    return frozenset(
        cell.strip()
        for cells, flag in zip(grid[:, -flags.width :], flags, strict=True)
        for cell in cells.filter(flag.is_null() & cells.str.contains(_POINT_OR_THOUSANDS))
    )


def read_workbook(content: bytes, path: Path, recognise: Recognise, options: TableOptions) -> Sheet:
    """A hidden sheet is read only if the options name it."""
    import fastexcel

    from sbr_abm.tables.workbook_size import check_size, damaged_workbook

    check_size(content, path, options.sheet, MOST_BYTES)
    try:
        book = fastexcel.read_excel(content)
        if options.sheet is not None and options.sheet not in book.sheet_names:
            raise InputError(f"{path}: {no_such('sheet', options.sheet, book.sheet_names)}")
        names = [options.sheet] if options.sheet else book.sheet_names
        sheets = (book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in names)
        grids = {sheet.name: _cells(sheet) for sheet in sheets if options.sheet or sheet.visible == "visible"}
    except fastexcel.FastExcelError:
        raise damaged_workbook(path) from None
    tops = {name: grid.head(TITLE_ROWS).rows() for name, grid in grids.items() if grid.height}
    if not tops and (hidden := [name for name in names if name not in grids]):
        remedy = options.how_to_set("sheet", hidden[0])
        raise InputError(f"{path}: its visible sheets are empty. To read a hidden one, {remedy}.")
    if not tops:
        raise InputError(f"{path}: the workbook is empty. Save or export it again.")
    name = max(tops, key=lambda name: max(likeness(row, recognise)[0] for row in tops[name]))
    check_width(path, grids[name].width)
    row = header_row(tops[name], recognise)
    *above, header = ([cell or "" for cell in cells] for cells in tops[name][: row + 1])
    return Sheet(
        header,
        numbered(grids[name], 1)[row + 1 :],
        notes=[f'{path.name} has {len(tops)} sheets; "{name}" was read.'] if len(tops) > 1 else [],
        above=above,
        is_workbook=True,
        stored_as_text=_stored_as_text(book, name, grids[name]),
    )
