"""Delimited text, spreadsheets and Parquet, each as a grid of text cells under a header."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError
from sbr_abm.tables.blank_lines import without_blank_lines
from sbr_abm.tables.decoding import SAMPLE, read_bytes, to_utf8
from sbr_abm.tables.grid import (
    MOST_BYTES,
    MOST_COLUMNS,
    PARQUET,
    TITLE_ROWS,
    XLS,
    ZIP,
    Recognise,
    Sheet,
    check_width,
    header_row,
    numbered,
)
from sbr_abm.tables.json_records import is_json, read_json
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.workbooks import read_workbook

SEPARATORS = ",;\t|"
SPARE_COLUMNS = 3
BLOCK = 1 << 24
"""Bytes parsed together. Until they are prepared, their cells take about ten times as much memory."""
Prepare = Callable[[pl.DataFrame], pl.DataFrame]
"""Takes each block of rows as it is read, and gives what is to be kept of it."""


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _blocks(content: bytes, start: int) -> Iterator[bytes]:
    """Each ends with a row: at a line break that is not within quotes."""
    while start < len(content):
        stop = content.find(b"\n", start + BLOCK) + 1 or len(content)
        quotes = content.count(b'"', start, stop) if content.find(b'"', start, stop) >= 0 else 0
        while quotes % 2 and stop < len(content):
            closing = content.find(b'"', stop)
            end = content.find(b"\n", closing) + 1 or len(content)
            quotes = quotes + content.count(b'"', stop, end)
            stop = end
        yield content[start:stop]
        start = stop


def _rows(
    content: bytes, path: Path, line_numbers: pl.Series, row: int, separator: str, width: int
) -> Iterator[pl.DataFrame]:
    """The rows below the header, which is on `row` and has `width` cells, a block at a time."""
    schema = {str(k): pl.String for k in range(width + SPARE_COLUMNS)}
    # polars judges a text by how it begins, so every block begins with the same empty row.
    empty_row = separator.encode() * (len(schema) - 1) + b"\n"
    start = sum(map(len, islice(io.BytesIO(content), row)))
    for number, block in enumerate(_blocks(content, start)):
        cells = pl.read_csv(
            empty_row + block,
            has_header=False,
            separator=separator,
            schema=schema,
            missing_columns="insert",
            truncate_ragged_lines=True,
        )
        cells = numbered(cells[1:], row)
        breaks = _line_breaks(cells) if b'"' in block else pl.Series([0])
        cells = cells.with_columns(line_numbers.gather(cells["line"] + (breaks.cum_sum() - breaks)))
        if breaks.sum():
            _refuse_swallowed_rows(cells, path, separator, width)
        row += cells.height + int(breaks.sum())
        yield cells if number else cells[1:]


def _with_bare_quotes_mended(content: bytes, separator: str) -> bytes:
    """Some systems write a caller's name and number as "Ann" <123>, with no quotes around the whole."""
    mark = re.escape(separator).encode()
    return re.sub(
        rb'(?m)(^|%b)"([^"\n]*)"([^"\n%b]+)(?=%b|$)' % (mark, mark, mark), rb'\1"""\2""\3"', content
    )


def _delimited(content: bytes, path: Path, recognise: Recognise, prepare: Prepare) -> Sheet:
    content, line_numbers = without_blank_lines(content)
    if not content:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    lines = content[:SAMPLE].decode(errors="ignore").split("\n")[:TITLE_ROWS]
    choices = [(k, separator) for k in range(len(lines)) for separator in SEPARATORS]
    best = header_row([_split(lines[k], separator) for k, separator in choices], recognise)
    row, separator = choices[best]
    header = _split(lines[row], separator)
    # A spreadsheet may pad each row with empty cells, as far as its own last column.
    if not any(header[MOST_COLUMNS:]):
        header = header[:MOST_COLUMNS]
    check_width(path, len(header))

    def parsed(text: bytes) -> pl.DataFrame | None:
        with suppress(pl.exceptions.PolarsError):
            blocks = _rows(text, path, line_numbers, row, separator, len(header))
            return pl.concat(map(prepare, blocks), how="vertical_relaxed")
        return None

    if (cells := parsed(content)) is None:
        cells = parsed(_with_bare_quotes_mended(content, separator))
    if cells is None:
        raise _stray_quote(path, line_numbers[_first_odd_quote(content)])
    last = content[content.rfind(b"\n") + 1 :]
    cut_short = bool(last.strip()) and last.count(separator.encode()) < len(header) - 1
    above = [_split(line, separator) for line in lines[:row]]
    return Sheet(header + [""] * SPARE_COLUMNS, cells, separator, cut_short=cut_short, above=above)


def _first_odd_quote(content: bytes) -> int:
    lines = enumerate(io.BytesIO(content))
    return next((number for number, line in lines if line.count(b'"') % 2), 0)


def _stray_quote(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}: line {line} or later: a quotation mark is out of place, or the file is cut short. "
        'Put the whole cell in quotes, and write a quote inside it as "".'
    )


def _line_breaks(cells: pl.DataFrame) -> pl.Series:
    """How many each row has within its quoted cells."""
    return cells.select(
        pl.sum_horizontal(pl.exclude("line").str.count_matches("\n", literal=True))
    ).to_series()


def _refuse_swallowed_rows(cells: pl.DataFrame, path: Path, separator: str, width: int) -> None:
    text = pl.exclude("line")
    holds_a_row = text.str.contains("\n") & (text.str.count_matches(separator, literal=True) >= width - 1)
    swallowed = cells.filter(pl.any_horizontal(holds_a_row))
    if swallowed.height:
        raise _stray_quote(path, swallowed["line"][0])


def _as_text(position: int, kind: pl.DataType) -> pl.Expr:
    column = pl.nth(position)
    if kind == pl.Duration:
        return (column.dt.total_microseconds() / 1e6).cast(pl.String) + "s"
    return pl.lit(None, pl.String) if kind.is_nested() or kind == pl.Binary else column.cast(pl.String)


def _parquet(content: bytes, path: Path) -> Sheet:
    try:
        check_width(path, len(pl.read_parquet_schema(content)))
        table = pl.read_parquet(content)
        cells = table.select(**{str(k): _as_text(k, kind) for k, kind in enumerate(table.dtypes)})
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{path}: the Parquet file is cut short or damaged. Copy it again.") from None
    return Sheet(table.columns, numbered(cells, 1))


def read_sheet(
    path: Path, recognise: Recognise, options: TableOptions, prepare: Prepare, content: bytes | None = None
) -> Sheet:
    """Read a table, whatever its name says that it is, and find its header below any title."""
    content = read_bytes(path, MOST_BYTES) if content is None else content
    if content.startswith(PARQUET):
        sheet = _parquet(content, path)
    elif content.startswith((ZIP, XLS)):
        sheet = read_workbook(content, path, recognise, options)
    else:
        content, notes = to_utf8(content, path, options.encoding)
        if not is_json(content):
            return replace(_delimited(content, path, recognise, prepare), notes=notes)
        sheet = read_json(content, path)
    return replace(sheet, cells=prepare(sheet.cells))
