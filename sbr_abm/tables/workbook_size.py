"""Refusing a workbook that is small on disk but would fill the memory.

The spreadsheet library sets aside room for every cell up to a sheet's last row and column, filled or not,
and ends the process if there is none. So the cells' places are read first, from the file itself.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import polars as pl
from xlsxwriter.utility import xl_rowcol_to_cell

from analysis.common.errors import InputError, quoted
from sbr_abm.tables.grid import XLS
from sbr_abm.tables.xls_cells import xls_sheets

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
_ODS_TAG = r"""<table:(?:table|table-row|(?:covered-)?table-cell)(?:\s(?:[^>"']|"[^"]*"|'[^']*')*|/)?>"""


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


def _ods_tags(text: str) -> pl.DataFrame:
    """Most tags are alike, so each that differs is looked into once."""
    tags = pl.DataFrame({"tag": pl.Series([text]).str.extract_all(_ODS_TAG)[0]})
    tag = pl.col("tag")
    repeats = tag.str.extract(r"""number-(?:rows|columns)-repeated\s*=\s*["']\+?0*(\d{1,10})""")
    kinds = tags.unique().with_columns(
        is_sheet=tag.str.contains(r"^<table:table[\s/>]"),
        is_row=tag.str.starts_with("<table:table-row"),
        name=tag.str.extract(r"""table:name\s*=\s*["']([^"']*)"""),
        filled=tag.str.contains(r"office:[a-z-]*value|table:formula"),
        repeats=repeats.cast(pl.Int64).fill_null(1),
    )
    return tags.join(kinds, "tag", maintain_order="left").drop("tag")


def _ods_sheets(xml: IO[bytes], path: Path, most_cells: int) -> Iterator[tuple[str, pl.DataFrame]]:
    """One tag may stand for many like rows or cells."""
    tags = pl.concat([_ods_tags(""), *map(_ods_tags, _blocks(xml))])
    is_row = pl.col("is_row")
    repeats = pl.col("repeats")
    for sheet in tags.with_columns(number=pl.col("is_sheet").cum_sum()).partition_by("number"):
        name = sheet["name"][0] or ""
        runs = sheet.with_columns(
            row=(repeats * is_row).cum_sum(),
            height=pl.when(is_row).then(repeats).forward_fill(),
            column=_counted_on(pl.when(is_row).then(0), repeats),
        ).filter("filled", ~is_row, pl.col("height") > 0, repeats > 0)
        count = (runs["height"].cast(pl.Float64) * runs["repeats"]).sum()
        if count > most_cells:
            raise InputError(
                f"{path}: sheet {quoted(name)}: it repeats cells until there are {count:,.0f}, which is past "
                "the limit for a file of its size. Save the sheet as CSV."
            )
        cells = runs.select(
            row=pl.int_ranges(pl.col("row") - pl.col("height") + 1, pl.col("row") + 1),
            column=pl.int_ranges(pl.col("column") - repeats + 1, pl.col("column") + 1),
        )
        yield name, cells.explode("row").explode("column")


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


def _zipped_sheets(
    content: bytes, path: Path, only_sheet: str | None, most_bytes: int
) -> Iterator[tuple[str, pl.DataFrame]]:
    archive = ZipFile(io.BytesIO(content))
    size = sum(part.file_size for part in archive.infolist())
    if size > min(most_bytes, max(SMALL_BYTES, MOST_INFLATION * len(content))):
        raise InputError(
            f"{path}: the workbook unzips to {size // 10**6:,} MB, which is past the limit for a file "
            "of its size. Save the sheet as CSV."
        )
    for name, part in _sheet_parts(archive).items():
        if only_sheet in (None, name):
            yield name, _filled_cells(archive.open(part))
    if "content.xml" in archive.namelist():
        yield from _ods_sheets(archive.open("content.xml"), path, max(SMALL_CELLS, size))


def check_size(content: bytes, path: Path, only_sheet: str | None, most_bytes: int) -> None:
    """Check each sheet that the library will load. Of an xls or ods file, it loads them all."""
    is_xls = content.startswith(XLS)
    sheets = xls_sheets(content) if is_xls else _zipped_sheets(content, path, only_sheet, most_bytes)
    try:
        for name, cells in sheets:
            if cell := _stray_cell(cells):
                raise InputError(
                    f"{path}: sheet {quoted(name)}, cell {cell}: it lies far outside the rest of the sheet. "
                    "Delete it and any others out there, or copy the table to a new workbook."
                )
    except (
        BadZipFile,
        EOFError,
        LookupError,
        RuntimeError,
        ElementTree.ParseError,
        struct.error,
        zlib.error,
    ):
        raise damaged_workbook(path) from None
