"""`export`: a table to CSV, Parquet or xlsx, with users' names kept as text."""

import io
import os
import tempfile
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs

from analysis.common.errors import InputError, wrong_kind
from analysis.common.files import ImportedFile, check_output, output_path, whole_file

FORMATS = (".csv", ".parquet", ".xlsx")
SHEET_ROWS = 1_048_575
CSV_ROWS = 200_000
"""Turned into text at a time, so that a large table is not held twice."""
FORMULA = r"^(\s*[=+\-@])"


def check_export(
    path: str | os.PathLike[str], overwrite: bool, inputs: Iterable[Path | ImportedFile] = ()
) -> None:
    if output_path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: its ending names no format. End it with .csv, .parquet or .xlsx.")
    check_output(path, overwrite, inputs)


def export(table: pl.DataFrame, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a table in the format that the path's ending names."""
    if not isinstance(table, pl.DataFrame):
        raise wrong_kind("table", table, "Pass a polars frame, such as `customers` returns.")
    check_export(path, overwrite)
    kind = Path(path).suffix.lower()
    if kind == ".xlsx" and table.height > SHEET_ROWS:
        raise InputError(
            f"{path}: {table.height:,} rows is past a spreadsheet's limit of {SHEET_ROWS:,}. "
            "Filter them, or write .csv or .parquet."
        )
    table = table.with_columns(cs.enum().cast(pl.String))
    with whole_file(Path(path)) as draft:
        {".csv": _csv, ".parquet": write_parquet, ".xlsx": _workbook}[kind](table, draft)


def write_parquet(table: pl.DataFrame, path: Path) -> None:
    content = io.BytesIO()
    table.write_parquet(content)
    path.write_bytes(content.getvalue())


def _csv(table: pl.DataFrame, path: Path) -> None:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    table = table.with_columns(cs.string().str.replace(FORMULA, "'$1"))
    table.columns = pl.Series(table.columns).str.replace(FORMULA, "'$1").to_list()
    # Excel reads a CSV file as UTF-8 only if it begins with a byte-order mark.
    accents = table.select(cs.string().str.contains(r"[^\x00-\x7f]").any())
    marked = any(map(any, accents.rows())) or not "".join(table.columns).isascii()
    with path.open("w", encoding="utf-8-sig" if marked else "utf-8", newline="") as file:
        for start in range(0, max(1, table.height), CSV_ROWS):
            file.write(table.slice(start, CSV_ROWS).write_csv(include_header=not start))


@contextmanager
def new_workbook(path: Path, in_order: bool) -> Iterator[Any]:
    """One whose rows are written `in_order` needs little memory, but its charts get no stored values."""
    import xlsxwriter

    content = io.BytesIO()
    # xlsxwriter keeps rows in files of its own, and leaves them behind if it fails.
    with tempfile.TemporaryDirectory(".partial", ".", path.parent, ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": in_order, "tmpdir": scratch})
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            # Let go of its half-made zip file now, or that complains when it is collected.
            traceback.clear_frames(error.args[0].__traceback__)
            raise error.args[0] from None
    path.write_bytes(content.getvalue())


def _workbook(table: pl.DataFrame, path: Path) -> None:
    with new_workbook(path, in_order=True) as book:
        fill_sheet(book, table)


def fill_sheet(book: Any, table: pl.DataFrame) -> Any:
    """Add a sheet that holds the table alone."""
    sheet = book.add_worksheet()
    bold = book.add_format({"bold": True})
    percent = book.add_format({"num_format": "0.0%"})
    dates = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    for position, (name, kind) in enumerate(table.schema.items()):
        is_share = name.endswith("_fraction") or name in ("service_level", "occupancy")
        look = percent if is_share else None
        if kind == pl.Datetime:
            look = dates
        sheet.set_column(position, position, max(19 if look is dates else 11, len(name) + 3), look)
        sheet.write_string(0, position, name, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    for row, cells in enumerate(table.iter_rows(), 1):
        for position, cell in enumerate(cells):
            if cell is not None:
                (sheet.write_string if isinstance(cell, str) else sheet.write)(row, position, cell)
    return sheet
