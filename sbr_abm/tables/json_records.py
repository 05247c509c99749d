"""JSON records as a grid of text cells. A nested field is a column with dots in its name."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError
from sbr_abm.tables.grid import Sheet, numbered

MOST_FIELDS = 2000
_START = re.compile(rb'\s*(\[\s*)?\{\s*"')
_BETWEEN = re.compile(r"\s*")


def is_json(content: bytes) -> bool:
    return bool(_START.match(content))


def _flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists are left out."""
    while nested := [name for name, kind in frame.schema.items() if kind == pl.Struct]:
        frame = frame.unnest(nested, separator=".")
    return frame.select((~pl.selectors.nested()).cast(pl.String))


def _fields(value: object, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(inner, f"{name}.{key}" if name else key)
    elif value is not None and not isinstance(value, list):
        yield name, value if isinstance(value, str) else json.dumps(value)


def _records(value: object) -> list[object]:
    """An answer from an API holds its records in one list, beside a few plain values such as a count."""
    if isinstance(value, dict):
        nested = [inner for inner in value.values() if isinstance(inner, list | dict)]
        if len(nested) == 1 and isinstance(nested[0], list) and len(value) <= 6:
            return nested[0]
    return value if isinstance(value, list) else [value]


def _one_by_one(text: str, path: Path) -> pl.DataFrame:
    """Slower, but it takes values of mixed types, and objects with nothing between them."""
    rows = []
    at = 0
    decoder = json.JSONDecoder()
    try:
        while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
            value, at = decoder.raw_decode(text, gap.end())
            rows += [dict(_fields(record)) for record in _records(value)]
        names = dict.fromkeys(name for row in rows for name in row)
        if len(names) <= MOST_FIELDS:
            return pl.DataFrame(rows, dict.fromkeys(names, pl.String))
    except (ValueError, RecursionError, pl.exceptions.PolarsError) as error:
        line = getattr(error, "lineno", text.count("\n", 0, at) + 1)
        raise InputError(f"{path}: line {line}: the JSON is cut short or damaged. Export it again.") from None
    raise InputError(f"{path}: the records have over {MOST_FIELDS:,} fields. Export fewer.")


def read_json(content: bytes, path: Path) -> Sheet:
    """A list of objects, or an object on each line. Records are numbered from 1, in place of lines."""
    frame = None
    lines = content.count(b"\n") + 1
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
        if not content.lstrip().startswith(b"[") and lines > 2 and b"}{" not in content:
            frame = pl.read_ndjson(content, infer_schema_length=None)
            frame = None if pl.List in map(type, frame.dtypes) and frame.width <= 6 else _flattened(frame)
    frame = _one_by_one(content.decode(), path) if frame is None else frame
    if not frame.width:
        raise InputError(f"{path}: the JSON holds no records. Export it again.")
    return Sheet(frame.columns, numbered(frame, 1))
