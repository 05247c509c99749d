"""Several files of records as one sound table of calls."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError
from sbr_abm.importing.asterisk import is_queue_log, is_queue_table, read_queue_logs, read_queue_table
from sbr_abm.importing.known_layouts import (
    QUEUE_LOG,
    TECHNION,
    check_format,
    is_heading,
    missing_header,
    read_calls,
)
from sbr_abm.importing.options import ImportOptions
from sbr_abm.importing.records import ASIDE, REPEAT, ParsedRecords, set_aside
from sbr_abm.importing.technion import is_technion, read_technion
from sbr_abm.tables.decoding import SAMPLE, read_bytes, to_utf8
from sbr_abm.tables.grid import MOST_BYTES
from sbr_abm.tables.sheets import SEPARATORS
from sbr_abm.tables.table import InputTable


def _table(path: Path, content: bytes, options: ImportOptions, layout: str | None) -> InputTable:
    recognise = partial(is_heading, options=options)
    if not (header := missing_header(content, options, layout)):
        return InputTable(path, recognise, options, content, packed=True)
    content, notes = to_utf8(content, path, options.encoding)
    separator = max(SEPARATORS, key=lambda mark: content[:SAMPLE].count(mark.encode()))
    first = separator.join(f'"{name}"' for name in header).encode()
    table = InputTable(
        path,
        set(header).__contains__,
        options.model_copy(update={"encoding": None}),
        b"%b\n%b" % (first, content),
        packed=True,
    )
    table.cells = table.cells.with_columns(pl.col("line") - 1)
    table.notes = notes
    # The header may name more columns than the file has.
    top = content[: content.find(b"\n")]
    last = content[content.rfind(b"\n") + 1 :]
    table.cut_short &= last.count(separator.encode()) < top.count(separator.encode()) - 1
    return table


def _read_table(table: InputTable, options: ImportOptions, layout: str | None) -> ParsedRecords:
    if table.cells.is_empty():
        raise InputError(f"{table.path}: there are no calls below the header. Export the file again.")
    last = table.cells["line"][-1]
    if table.cut_short and not table.summaries("0").is_in([last]).any():
        raise InputError(
            f"{table.path}: line {last}: the file is cut short, in the middle of a row. Copy it again or, if "
            "the row is whole, end it with a line break."
        )
    for name, fits, read in (
        (QUEUE_LOG, is_queue_table, read_queue_table),
        (TECHNION, is_technion, read_technion),
    ):
        if layout in (None, name) and fits(table):
            table.unpack()
            return read(table, options)
        if layout == name:
            raise InputError(f"{table.path}: it lacks the columns of {name}. Leave out --format.")
    return read_calls(table, options, layout)


def _readings(paths: Sequence[Path], options: ImportOptions, layout: str | None) -> list[ParsedRecords]:
    readings = []
    logs = {}
    notes = list[str]()
    for path in paths:
        content = read_bytes(path, MOST_BYTES)
        if layout in (None, QUEUE_LOG) and is_queue_log(content):
            content, guesses = to_utf8(content, path, options.encoding)
            logs[path] = content.decode()
            notes = notes + guesses
        else:
            table = _table(path, content, options, layout)
            del content  # It is as large as the table, and need not be held beside the calls.
            table.cells = table.cells.rechunk()  # Or polars would copy each column that the calls share.
            readings.append(_read_table(table, options, layout))
    if logs:
        readings.append(read_queue_logs(logs, options))
        readings[-1].notes += notes
    return readings


def _without_duplicates(calls: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    prints = calls["fingerprint"]
    if prints.drop_nulls().n_unique() == prints.count():
        return calls, ASIDE.to_frame()
    first = pl.col("fingerprint").is_first_distinct()
    reason = REPEAT
    if "revision" in calls.columns:
        first = first.over(order_by=-pl.col("revision").fill_null(0))
        reason = "it repeats a record, of which the latest is kept"
    kept = calls.select(first | pl.col("fingerprint").is_null()).to_series()
    return calls.filter(kept), set_aside(calls.filter(~kept), pl.lit(reason))


def gather(paths: Sequence[Path], options: ImportOptions, layout: str | None = None) -> ParsedRecords:
    check_format(layout)
    if not paths:
        raise InputError("import: no file is named. Give one or more.")
    readings = _readings(list(dict.fromkeys(paths)), options, layout)
    if len({each.clock for each in readings if each.calls.height}) > 1:
        raise InputError(
            f"{paths[0]}: the files do not all keep time in the same way. Pass --timezone, or import "
            "them apart."
        )
    calls, repeats = _without_duplicates(pl.concat((each.calls for each in readings), how="diagonal"))
    aside = pl.concat([*(each.aside for each in readings), repeats]).sort("file", "line")
    if calls.is_empty():
        cause = "It has no calls"
        for reason, _ in Counter(aside["reason"]).most_common(1):
            cause = (
                f"The commonest reason, as on line {aside.filter(reason=reason)['line'][0]}, is that {reason}"
            )
        raise InputError(
            f"{paths[0]}: no call could be imported. {cause}. Check the file, or name its columns "
            "with --column."
        )
    first = next(each for each in readings if each.calls.height)
    return ParsedRecords(
        sources=[source for each in readings for source in each.sources],
        calls=calls.drop("fingerprint", "revision", strict=False),
        aside=aside,
        clock=first.clock,
        offset=first.offset,
        duty=pl.concat(each.duty for each in readings),
        notes=list(dict.fromkeys(note for each in readings for note in each.notes)),
    )
