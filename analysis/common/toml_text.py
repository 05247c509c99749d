"""A scenario's keys as TOML for people to read. tomli-w alone gives each value of a list a line."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

WIDTH, INDENT = 110, "  "
BY_NAME = ("classes", "pools", "shifts")
"""These hold a table for each name."""

Place = tuple[str, ...]
Comments = Mapping[Place, str]
"""Each goes above the key or table at its place. That of `()` heads the file."""


def _key(place: Place) -> str:
    return ".".join(tomli_w.dumps({name: 0}).removesuffix(" = 0\n") for name in place)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key((key,))} = {_inline(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return tomli_w.dumps({"k": value}).removeprefix("k = ").removesuffix("\n")


def _wrapped(value: Any, indent: str) -> str:
    """TOML lets a line end only inside a list."""
    text = _inline(value)
    if len(indent + text) < WIDTH:
        return text
    if isinstance(value, Mapping):
        pairs = (f"{_key((key,))} = {_wrapped(each, indent)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return _rows(value, indent) if isinstance(value, list | tuple) else text


def _rows(values: Any, indent: str) -> str:
    lines: list[str] = []
    for each in values:
        text = f"{_wrapped(each, indent + INDENT)},"
        if lines and not isinstance(each, Mapping) and len(lines[-1]) + len(text) < WIDTH:
            lines[-1] += f" {text}"
        else:
            lines.append(indent + INDENT + text)
    return "\n".join(["[", *lines, f"{indent}]"])


def _entry(place: Place, value: Any) -> Iterator[str]:
    line = f"{_key(place)} = {_inline(value)}"
    if len(line) > WIDTH and value and isinstance(value, Mapping):
        for key, each in value.items():
            yield from _entry((*place, key), each)
    elif len(line) > WIDTH and isinstance(value, list | tuple):
        yield f"{_key(place)} = {_rows(value, '')}"
    else:
        yield line


def _comment(text: str) -> list[str]:
    """It may quote names from records, and TOML allows no control character in it."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in text.split("\n"))
    return [f"# {part}" for line in lines for part in textwrap.wrap(line, WIDTH - 2, break_on_hyphens=False)]


def toml_text(document: Mapping[str, Any], comments: Comments) -> str:
    tables: dict[Place, Mapping[str, Any]] = {(): {}}
    for key, value in document.items():
        if not isinstance(value, Mapping):
            tables[()] = {**tables[()], key: value}
        else:
            tables |= {(key, n): own for n, own in value.items()} if key in BY_NAME else {(key,): value}
    blocks = []
    for place, table in tables.items():
        lines = _comment(comments.get(place, ""))
        if place:
            lines.append(f"[{_key(place)}]")
        for key, value in table.items():
            lines += [*_comment(comments.get((*place, key), "")), *_entry((key,), value)]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks) + "\n"
