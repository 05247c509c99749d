"""`export`: a table to CSV, Parquet or xlsx, with users' names kept as text."""

import os
from pathlib import Path

import polars as pl
import polars.selectors as cs

from analysis.errors import InputError
from analysis.files import check_output, output_file

FORMATS = (".csv", ".parquet", ".xlsx")
SHEET_ROWS = 1_048_575
FORMULA = r"^(\s*[=+\-@])"


def check_export(path: str | os.PathLike[str], overwrite: bool) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: its ending names no format. End it with .csv, .parquet or .xlsx.")
    check_output(Path(path), overwrite)


def export(table: pl.DataFrame, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a table in the format that the path's ending names."""
    check_export(path, overwrite)
    kind = Path(path).suffix.lower()
    if kind == ".xlsx" and table.height > SHEET_ROWS:
        raise InputError(
            f"{path}: {table.height:,} rows is past a spreadsheet's limit of {SHEET_ROWS:,}. "
            "Filter them, or write .csv or .parquet."
        )
    table = table.with_columns(cs.enum().cast(pl.String))
    with output_file(Path(path), overwrite) as draft:
        {".csv": _csv, ".parquet": pl.DataFrame.write_parquet, ".xlsx": _workbook}[kind](table, draft)  # type: ignore[operator]


def _csv(table: pl.DataFrame, path: Path) -> None:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    table = table.with_columns(cs.string().str.replace(FORMULA, "'$1"))
    table.columns = pl.Series(table.columns).str.replace(FORMULA, "'$1").to_list()
    # Excel reads a CSV file as UTF-8 only if it begins with a byte-order mark.
    accents = table.select(cs.string().str.contains(r"[^\x00-\x7f]").any())
    table.write_csv(path, include_bom=any(map(any, accents.rows())) or not "".join(table.columns).isascii())


def _workbook(table: pl.DataFrame, path: Path) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        percent = book.add_format({"num_format": "0.0%"})
        dates = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        for position, (name, kind) in enumerate(table.schema.items()):
            is_share = name.endswith("_fraction") or name in ("service_level", "occupancy")
            look = dates if kind == pl.Datetime else percent if is_share else None
            sheet.set_column(position, position, max(19 if look is dates else 11, len(name) + 3), look)
            sheet.write_string(0, position, name, bold)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, table.height, table.width - 1)
        for row, cells in enumerate(table.iter_rows(), 1):
            for position, cell in enumerate(cells):
                if cell is not None:
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(row, position, cell)
