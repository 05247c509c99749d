"""Refusing a workbook that is small on disk but would fill the memory.

The spreadsheet library sets aside room for every cell up to a sheet's last row and column, filled or not,
and ends the process if there is none. So the cells' places are read first, from the sheet's XML.
"""

import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import polars as pl
from xlsxwriter.utility import xl_rowcol_to_cell

from analysis.common.errors import InputError, quoted

SMALL_BYTES = 50 * 10**6
SMALL_CELLS = 2_000_000
SMALL_COLUMNS = 1000
"""Up to these sizes, reading is cheap however little a workbook holds."""
MOST_INFLATION = 100
"""Real workbooks unzip to about ten times their size."""
MOST_STRETCH = 10
"""How many times larger a sheet may be than it would be without its empty rows and columns."""
MOST_EMPTY = 500
"""Empty cells for each filled one. An export may have hundreds of columns, and use a few."""
BLOCK = 1 << 22

_TAG = r"<(?:\w+:)?(?:row|c)(?:\s[^>]*|/)?>(?:\s*</)?"
"""A row or a cell opens; and closes at once, if the match ends with "/>" or "</"."""


def _sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Each sheet's name, and the file in the archive that holds it. Other formats than xlsx have none."""
    files = {name.lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" not in files:
        return {}
    links = ElementTree.fromstring(archive.read(files["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    return {
        sheet.get("name", ""): files[f"xl/{targets[link]}".lower()]
        for sheet in ElementTree.fromstring(archive.read(files["xl/workbook.xml"])).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and targets[link]
    }


def _blocks(xml: IO[bytes]) -> Iterator[str]:
    """The text in pieces that each end where an element closes."""
    rest = b""
    while block := xml.read(BLOCK):
        whole, closing, rest = (rest + block).rpartition(b"</")
        yield (whole + closing).decode(errors="replace")


def _column_numbers(letters: pl.Series) -> pl.Series:
    names = letters.drop_nulls().unique()
    numbers = [sum((int(c, 36) - 9) * 26**k for k, c in enumerate(reversed(name))) for name in names]
    return letters.replace_strict(names, numbers, default=None, return_dtype=pl.Int64)


def _tags(text: str) -> pl.DataFrame:
    tags = pl.Series([text]).str.extract_all(_TAG)[0]
    place = tags.str.extract(r"""\sr\s*=\s*["']([A-Za-z]{0,6}\d{1,10})""")
    return pl.DataFrame(
        {
            "is_row": tags.str.contains(r"^<(?:\w+:)?row\b"),
            "filled": ~(tags.str.ends_with("/>") | tags.str.ends_with("</")),
            "row": place.str.replace(r"^\D+", "").cast(pl.Int64),
            "column": _column_numbers(place.str.strip_chars_end("0123456789")),
        }
    )


def _counted_on(given: pl.Expr, steps: pl.Expr) -> pl.Expr:
    """A row or a cell that does not give its place comes next after the one before."""
    return steps.cum_sum() + (given - steps.cum_sum()).forward_fill().fill_null(0)


def _filled_cells(xml: IO[bytes]) -> pl.DataFrame:
    is_row = pl.col("is_row")
    return (
        pl.concat([_tags(""), *map(_tags, _blocks(xml))])
        .with_columns(
            row=_counted_on(pl.col("row"), is_row),
            column=_counted_on(pl.when(is_row).then(0).otherwise("column"), ~is_row),
        )
        .filter("filled", ~is_row)
        .select("row", "column")
    )


def _stray_cell(cells: pl.DataFrame) -> str | None:
    """The cell furthest out, if the sheet is both large and nearly all empty."""
    if cells.is_empty():
        return None
    height, width = cells.max().row(0)
    rows, columns = cells.select(pl.all().n_unique()).row(0)
    small = height * width <= SMALL_CELLS and width <= SMALL_COLUMNS
    if small or height * width <= min(MOST_STRETCH * rows * columns, MOST_EMPTY * cells.height):
        return None
    row, column = cells.row(cells["row" if height / rows > width / columns else "column"].arg_max() or 0)
    return str(xl_rowcol_to_cell(row - 1, column - 1))


def damaged_workbook(path: Path) -> InputError:
    return InputError(f"{path}: this is not a workbook, or it is damaged. Save it again as xlsx.")


def check_size(content: bytes, path: Path, only_sheet: str | None, most_bytes: int) -> None:
    """Check a zipped workbook's unzipped size, and then each sheet that is to be read."""
    try:
        archive = ZipFile(io.BytesIO(content))
        size = sum(part.file_size for part in archive.infolist())
        if size > min(most_bytes, max(SMALL_BYTES, MOST_INFLATION * len(content))):
            raise InputError(
                f"{path}: the workbook unzips to {size // 10**6:,} MB, which is past the limit for a file "
                "of its size. Save the sheet as CSV."
            )
        for name, part in _sheet_parts(archive).items():
            if only_sheet in (None, name) and (cell := _stray_cell(_filled_cells(archive.open(part)))):
                raise InputError(
                    f"{path}: sheet {quoted(name)}, cell {cell}: it lies far outside the rest of the sheet. "
                    "Delete it and any others out there, or copy the table to a new workbook."
                )
    except (BadZipFile, EOFError, KeyError, RuntimeError, ElementTree.ParseError, zlib.error):
        raise damaged_workbook(path) from None
