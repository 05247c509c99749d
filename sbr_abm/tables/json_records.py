"""JSON records as a grid of text cells. A nested field is a column with dots in its name."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError, LimitError
from sbr_abm.tables.grid import MOST_COLUMNS, Sheet, check_width, numbered

MOST_DEPTH = 100
"""Of objects within objects. Each level copies those below it, and real records have under ten."""
BLOCK_LINES = 5000
"""Their fields are found together, which is quick even if no two lines have the same."""
_AS_BRACES = bytes.maketrans(b"[", b"{")
_NOT_OPENING = bytes(set(range(256)) - set(b"{[\n"))
_START = re.compile(rb'\s*(\[\s*)?\{\s*"')
_BETWEEN = re.compile(r"\s*")


def is_json(content: bytes) -> bool:
    return bool(_START.match(content))


def _flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists are left out."""
    while nested := [name for name, kind in frame.schema.items() if kind == pl.Struct]:
        frame = frame.unnest(nested, separator=".")
    return frame.select((~pl.selectors.nested()).cast(pl.String))


def _fields(value: object, name: str = "", depth: int = 1) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        if depth > MOST_DEPTH:
            raise RecursionError
        for key, inner in value.items():
            yield from _fields(inner, f"{name}.{key}" if name else key, depth + 1)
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
        check_width(path, len(names))
        return pl.DataFrame(rows, dict.fromkeys(names, pl.String))
    except LimitError:
        raise
    except RecursionError:
        raise LimitError(
            f"{path}: record {len(rows) + 1}: it is nested past the limit of {MOST_DEPTH} levels. "
            "Export it without the deepest fields."
        ) from None
    except (ValueError, pl.exceptions.PolarsError) as error:
        line = getattr(error, "lineno", text.count("\n", 0, at) + 1)
        raise InputError(f"{path}: line {line}: the JSON is cut short or damaged. Export it again.") from None


def _is_shallow(content: bytes) -> bool:
    """A line cannot be nested more deeply than it has opening brackets."""
    return b"{" * (MOST_DEPTH + 1) not in content.translate(_AS_BRACES, _NOT_OPENING)


def _leaves(kind: object, name: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    """Each innermost field with its type, even within a list."""
    if isinstance(kind, pl.Struct) and kind.fields:
        for field in kind.fields:
            yield from _leaves(field.dtype, (*name, field.name))
    elif isinstance(kind, pl.List):
        yield from _leaves(kind.inner, (*name, "[]"))
    else:
        yield name, kind


def _schema(content: bytes) -> pl.Schema:
    return pl.scan_ndjson(content, infer_schema_length=None).collect_schema()


def _narrow_schema(content: bytes) -> pl.Schema | None:
    """None if there are very many fields. polars would take a time of fields × records to find them all."""
    lines = io.BytesIO(content)
    first = _schema(b"".join(islice(lines, BLOCK_LINES)))
    leaves = set(_leaves(pl.Struct(first)))
    known = len(leaves)
    while len(leaves) <= MOST_COLUMNS and (block := b"".join(islice(lines, BLOCK_LINES))):
        if not block.isspace():
            leaves.update(_leaves(pl.Struct(_schema(block))))
    if len(leaves) > MOST_COLUMNS:
        return None
    return first if len(leaves) == known else _schema(content)


def _by_lines(content: bytes) -> pl.DataFrame | None:
    """None for what is better read one record at a time."""
    if not _is_shallow(content) or (schema := _narrow_schema(content)) is None:
        return None
    if pl.List in map(type, schema.dtypes()) and len(schema) <= 6:
        return None
    return _flattened(pl.read_ndjson(content, schema=schema))


def read_json(content: bytes, path: Path) -> Sheet:
    """A list of objects, or an object on each line. Records are numbered from 1, in place of lines."""
    frame = None
    lines = content.count(b"\n") + 1
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
        if not content.lstrip().startswith(b"[") and lines > 2 and b"}{" not in content:
            frame = _by_lines(content)
    frame = _one_by_one(content.decode(), path) if frame is None else frame
    if not frame.width:
        raise InputError(f"{path}: the JSON holds no records. Export it again.")
    return Sheet(frame.columns, numbered(frame, 1))
