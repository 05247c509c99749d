"""The base of what a public function returns: a line as text, tables in a notebook, and a frame."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import PrivateAttr

from analysis.common.errors import InputError, check_flag, printable
from analysis.common.record import Record
from analysis.common.table import Table

if TYPE_CHECKING:
    import polars as pl

MOST_ROWS = 30
"""Of a table in a notebook."""
WORDS = ("customer_class", "day", "pool", "source_id", "why_skipped")
"""The columns of text that may be null in every row."""


class Result(Record):
    def _headline(self) -> str:
        """The answer, in a line."""
        raise NotImplementedError

    def _parts(self) -> Iterator[Table | str]:
        """The tables and sentences below the headline."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self._headline())}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{_text(self._headline())}</strong></p>"]
        for part in self._parts():
            parts.append(f"<p>{_text(part)}</p>" if isinstance(part, str) else _table(part))
        parts += [f"<p>Warning: {_text(warning)}</p>" for warning in getattr(self, "warnings", ())]
        # These classes keep Jupyter from taking a name with dollars in it for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def headline_and_parts(result: Result) -> tuple[str, list[Table | str]]:
    """For the terminal, where it shows a result just as a notebook does."""
    return result._headline(), list(result._parts())


def _text(words: str) -> str:
    return escape(printable(words))


def _table(table: Table) -> str:
    if not table.height:
        return ""

    def row(tag: str, cells: list[str]) -> str:
        tagged = ""
        for position, words in enumerate(cells):
            side = "left" if position < table.text_columns else "right"
            tagged += f'<{tag} style="text-align: {side}">{_text(words)}</{tag}>'
        return f"<tr>{tagged}</tr>"

    shown = table.head(MOST_ROWS)
    head = row("th", [column.heading for column in shown.columns])
    body = "".join(row("td", cells) for cells in shown.words())
    title = f"<p><em>{_text(shown.title)}</em></p>"
    notes = "".join(f"<p>{_text(note)}</p>" for note in shown.notes)
    return f"{title}<table><thead>{head}</thead><tbody>{body}</tbody></table>{notes}"


def flat(fields: Mapping[str, Any] | Record) -> dict[str, Any]:
    """The plain fields, with each estimate as NAME, NAME_low and NAME_high. Nested ones are left out."""
    found: dict[str, Any] = {}
    for name, value in dict(fields).items():
        if isinstance(value, Record) and hasattr(value, "low"):
            value, low, high = dict(value).values()
            found |= {name: value, f"{name}_low": low, f"{name}_high": high}
        elif not isinstance(value, Record | Mapping | list):
            found[name] = value
    return found


def frame_of(rows: list[dict[str, Any]]) -> "pl.DataFrame":
    """A column of nulls has its usual type, so that the frames of several results stack."""
    import polars as pl

    found = pl.DataFrame(rows, infer_schema_length=None)
    blank = [name for name, kind in found.schema.items() if kind == pl.Null]
    return found.cast({name: pl.String if name in WORDS else pl.Float64 for name in blank})


@dataclass(frozen=True)
class _Kept:
    """It is no part of a result's value, and so never makes two results unequal."""

    make: Callable[[], "pl.DataFrame"] | None = field(compare=False)


class ReplicatedResult(Result):
    """One that also keeps a way to each replication's own figures, though its run folder may be gone."""

    _by_replication: _Kept = PrivateAttr(_Kept(None))

    def _frame(self) -> "pl.DataFrame":
        raise NotImplementedError

    def to_frame(self, *, by_replication: bool = False) -> "pl.DataFrame":
        """The figures as a polars frame. A `customer_class` of null stands for all customers."""
        if not check_flag("by_replication", by_replication):
            return self._frame()
        if self._by_replication.make is None:
            raise InputError(
                "by_replication: a result that was read from JSON has lost those. Make it again."
            )
        return self._by_replication.make()


Replicated = TypeVar("Replicated", bound=ReplicatedResult)


def with_replications(result: Replicated, make: Callable[[], "pl.DataFrame"]) -> Replicated:
    """`make` is called only if the frame is asked for. It must be one that can be pickled."""
    result._by_replication = _Kept(make)
    return result
