"""Asterisk's queue_log: lines of epoch|callid|queue|agent|EVENT|parameters, or the same as a table."""

import re
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError, printable, quoted
from analysis.log.manifest import Source
from sbr_abm.importing import queue_logins, queue_visits
from sbr_abm.importing.options import ImportOptions
from sbr_abm.importing.queue_names import unmatched, with_aliases
from sbr_abm.importing.records import ASIDE, REPEAT, ParsedRecords, TimeBase
from sbr_abm.importing.stamps import Stamps
from sbr_abm.tables.decoding import SAMPLE
from sbr_abm.tables.headings import masked
from sbr_abm.tables.table import InputTable, heading

MAPPING = {"id": "callid", "class": "queue", "agent": "agent", "wait": "holdtime", "handle_time": "talk time"}
MOST_EVENT_NAMES = 30
_LINE = r"^[1-4]?[0-9]{9}(?:\.[0-9]+)?(?:\|[^|]*){3}\|[A-Za-z_][0-9A-Za-z_ -]*(?:\||$)"
_HEADINGS = {
    "time": ("time", "timeid", "timestamp", "datetime", "calldate", "created"),
    "call": ("callid", "uniqueid"),
    "queue": ("queuename", "queue"),
    "agent": ("agent",),
    "event": ("event", "verb"),
}
_PARAMETERS = ("data1", "data2", "data3", "data4", "data5")
_FIELDS = [*_HEADINGS, "data"]
_USED = [*queue_visits.EVENTS, *queue_logins.EVENTS]


def is_queue_log(content: bytes) -> bool:
    text = content[:SAMPLE].replace(b"\0", b"").decode("ascii", "ignore")
    lines = [line.strip() for line in text.splitlines()[:50] if line.strip()]
    return bool(lines) and 2 * sum(bool(re.match(_LINE, line)) for line in lines) >= len(lines)


def _columns(table: InputTable) -> dict[str, str]:
    """The column of each field that the table has, and of each of its parameters."""
    keys = {heading(cell): column for column, cell in reversed(table.header.items())}
    wanted = {**_HEADINGS, **{name: (name,) for name in ("id", "data", *_PARAMETERS)}}
    return {field: keys[name] for field, names in wanted.items() for name in reversed(names) if name in keys}


def is_queue_table(table: InputTable) -> bool:
    columns = _columns(table)
    return columns.keys() >= _HEADINGS.keys() and table.cells[columns["event"]].is_in(_USED).any()


def _lines(path: Path, text: str) -> pl.DataFrame:
    """The fields of each line that is not blank. `time` is null for any that is not a queue_log line."""
    row = pl.col("row")
    rows = (
        pl.DataFrame({"row": text.split("\n")}).with_row_index("line", 1).with_columns(row.str.strip_chars())
    )
    if (last := rows["row"][-1]) and not (re.match(_LINE, last) and last.count("|") >= len(_HEADINGS)):
        raise InputError(
            f"{path}: line {rows.height}: the file is cut short, in the middle of a line. Copy it again."
        )
    fields = pl.when(row.str.contains(_LINE)).then(row).str.splitn("|", len(_FIELDS))
    lines = rows.filter(row != "").select("line", fields.struct.rename_fields(_FIELDS)).unnest("row")
    return lines.with_columns(pl.col("time").cast(pl.Float64), file=pl.lit(printable(path.name)))


def _sifted(lines: pl.DataFrame, unreadable: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The lines to follow, in order of time, and the others with their reasons."""
    event = pl.col("event")
    content = pl.col("content")
    others = lines.filter(pl.col("time").is_not_null(), ~event.is_in(_USED))["event"]
    named = others.unique(maintain_order=True).head(MOST_EVENT_NAMES)
    idle = "its event{} changes no call and no login"
    # Only rings and logins can rightly repeat within one second of one file.
    once = event.is_in(list(queue_visits.EVENTS - set(queue_visits.RINGS)))
    repeats = ~content.is_first_distinct() & (once | pl.struct(content, "source").is_first_distinct())
    reasons = {name: idle.format(f" {quoted(masked(name))}") for name in named}
    lines = lines.with_columns(content=pl.struct(_FIELDS).hash()).with_columns(
        reason=pl.when(pl.col("time").is_null())
        .then(pl.lit(unreadable))
        .when(repeats)
        .then(pl.lit(REPEAT))
        .when(~event.is_in(_USED))
        .then(event.replace_strict(reasons, default=idle.format(""), return_dtype=pl.String))
    )
    # Within one second, the file that began earlier comes first.
    kept = lines.filter(pl.col("reason").is_null()).sort(
        "time", pl.col("time").min().over("source"), maintain_order=True
    )
    return kept.select("file", "line", *_FIELDS), lines.drop_nulls("reason").select(ASIDE.names()).cast(ASIDE)


def _read(
    lines: pl.DataFrame, sources: list[Source], unreadable: str, clock: TimeBase, aliases: dict[str, str]
) -> ParsedRecords:
    times = lines["time"].drop_nulls().to_numpy()
    start, end = (float(times.min()), float(times.max())) if len(times) else (0.0, 0.0)
    lines, aside = _sifted(lines.with_columns(pl.col("data").fill_null("")), unreadable)
    # Asterisk ignores the case of a queue's name, and logs some events as the dial plan spells it.
    lines = lines.with_columns(spelling="queue", queue=pl.col("queue").str.to_lowercase())
    lines, notes = with_aliases(lines, aliases)
    calls, unused = queue_visits.follow(lines)
    doubtful, doubts = unmatched(lines)
    duty, remarks = queue_logins.on_duty(lines.filter(~pl.col("agent").is_in(doubtful)), start, end)
    return ParsedRecords(
        sources, calls, pl.concat([aside, unused]), clock, duty=duty, notes=notes + doubts + remarks
    )


def read_queue_logs(texts: dict[Path, str], options: ImportOptions) -> ParsedRecords:
    """Several files are read as one, so that a call cut by rotation is whole again."""
    parts = [_lines(path, text).with_columns(source=k) for k, (path, text) in enumerate(texts.items())]
    sources = [
        Source(file=printable(path.name), layout="an Asterisk queue_log", rows=part.height, mapping=MAPPING)
        for path, part in zip(texts, parts, strict=True)
    ]
    return _read(pl.concat(parts), sources, "it is not a queue_log line", TimeBase.UTC, options.aliases)


def read_queue_table(table: InputTable, options: ImportOptions) -> ParsedRecords:
    """The log as Asterisk writes it to a database: with its parameters in one column, or in five."""
    columns = _columns(table)
    if missing := [names[0] for field, names in _HEADINGS.items() if field not in columns]:
        raise InputError(
            f'{table.path}: a table of queue_log events needs a "{missing[0]}" column. Name one so.'
        )
    stamps = Stamps(table, columns["time"], None, options, "second")
    cells = {field: pl.lit(table.text(column)) for field, column in columns.items()}
    apart = pl.concat_str([cells.get(name, pl.lit("")).fill_null("") for name in _PARAMETERS], separator="|")
    sound = cells["event"].is_not_null() & ~table.overflowing()
    lines = table.cells.select(
        "line",
        *(cells[field].fill_null("NONE").alias(field) for field in ("call", "queue", "agent", "event")),
        # Waits and talk times are differences of whole seconds, so they add up only with whole seconds.
        time=pl.when(sound).then(stamps.arrival.floor()),
        data=cells["data"].fill_null(apart) if "data" in cells else apart,
        id=cells.get("id", pl.lit(None)).cast(pl.Int64, strict=False),
        file=pl.lit(table.name),
        source=0,
    )
    steps = lines["time"].drop_nulls().diff()
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    lines = (lines.reverse() if newest_first else lines).sort("id", maintain_order=True)
    source = Source(file=table.name, layout="an Asterisk queue_log table", rows=lines.height, mapping=MAPPING)
    unreadable = "its time or event cannot be read, or it has more cells than headings"
    reading = _read(lines, [source], unreadable, stamps.clock, options.aliases)
    reading.offset = stamps.offset
    reading.notes = table.notes + stamps.notes + reading.notes
    return reading
