"""Choosing a table's mapping: a bundled layout, the user's own, or a guess that is checked."""

from functools import cache
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError, no_such
from sbr_abm.importing import checks, summaries
from sbr_abm.importing.call_table import CallTable
from sbr_abm.importing.guessing import Guess
from sbr_abm.importing.guessing_lengths import Lengths
from sbr_abm.importing.options import ImportOptions, import_options
from sbr_abm.importing.questions import question
from sbr_abm.importing.records import ParsedRecords
from sbr_abm.importing.vocabulary import HEADINGS
from sbr_abm.tables.decoding import SAMPLE
from sbr_abm.tables.table import InputTable, heading

ANY_TABLE = "table"
TECHNION = "technion"
QUEUE_LOG = "asterisk-queue-log"
"""These three formats are not files in `layouts/`."""


@cache
def bundled() -> dict[str, ImportOptions]:
    files = sorted(Path(__file__).with_name("layouts").glob("*.toml"))
    return {path.stem: import_options(path, {}) for path in files}


def check_format(name: str | None) -> None:
    names = [*bundled(), QUEUE_LOG, TECHNION, ANY_TABLE]
    if name is not None and name not in names:
        raise InputError(f"format: {no_such('layout', name, names)}")


def is_heading(cell: str, options: ImportOptions) -> bool:
    key = heading(cell)
    named = (*options.columns.values(), *options.headings)
    return HEADINGS.key(cell) is not None or key in _bundled_headings() or key in map(heading, named)


@cache
def _bundled_headings() -> set[str]:
    return {heading(name) for layout in bundled().values() for name in layout.headings}


def _begins(text: str, pattern: str) -> bool:
    """polars matches in linear time, unlike `re`. Its "$" does not allow for a last line break."""
    return 0 in pl.Series([text, text.removesuffix("\n")]).str.find(pattern)


def missing_header(content: bytes, options: ImportOptions, name: str | None) -> list[str]:
    """The headings of a file that has none, if its first line shows what they are."""
    start = content[:SAMPLE].replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    layouts = [layout for own, layout in bundled().items() if name in (None, own) and layout.first_line]
    if options.header and _begins(start, options.first_line or ""):
        return options.header
    return next((each.header for each in layouts if _begins(start, str(each.first_line))), [])


def _recognised(table: InputTable) -> ImportOptions | None:
    keys = set(map(heading, table.header.values()))
    fitting = [layout for layout in bundled().values() if keys.issuperset(map(heading, layout.headings))]
    return max(fitting, key=lambda layout: len(layout.headings), default=None)


def _guessed(table: InputTable, options: ImportOptions) -> ImportOptions:
    summaries.refuse_other_tables(table)
    guess = Guess(table, options)
    guess.outcome()
    guess.names()
    guess.moments()
    Lengths(guess).settle()
    checks.of_spare_columns(guess)
    mapping = options.model_copy(update={"columns": guess.columns})
    if guess.doubts:
        raise question(table, mapping, guess.doubts)
    return mapping


def read_calls(table: InputTable, options: ImportOptions, name: str | None) -> ParsedRecords:
    """`name` is that of a bundled layout, if the user gave one."""
    if options.headings:
        mapping = options
    elif layout := bundled().get(name) if name else _recognised(table):
        mapping = options.over(layout)
    else:
        mapping = _guessed(table, options)
    read = CallTable(table, mapping)
    doubts = list(checks.of_units(read, options))
    if not mapping.headings:
        summaries.refuse_regular_times(read)
        doubts += [*checks.of_sums(read, options), *checks.of_ids(read, options)]
    if doubts:
        raise question(table, mapping, doubts)
    return read.read()
