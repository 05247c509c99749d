"""A mapping's formulas and conditions, worked out on a table's cells."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from operator import and_
from typing import NamedTuple

import polars as pl

from analysis.common.errors import InputError
from analysis.common.units import SECONDS
from sbr_abm.importing.options import Condition, ImportOptions, Role
from sbr_abm.importing.vocabulary import HEADINGS
from sbr_abm.scenario import limits
from sbr_abm.tables.headings import column_named, no_column
from sbr_abm.tables.quantities import DAY_OF_DURATIONS, lenient_durations, split_unit
from sbr_abm.tables.table import InputTable, bracketed, folded

ZERO = "0"
_NO_TIME = rf"(?:{DAY_OF_DURATIONS})?0[0:.,]* ?s?"
_OPERATOR = re.compile(r"( or | \+ | - )")


class Term(NamedTuple):
    sign: int
    column: str | None
    """None for the number 0."""


Sum = list[Term]
Formula = list[Sum]
"""Each row takes the first sum that has a value."""


class _AbsentError(Exception):
    """An optional column is not in the table."""


def is_one_of(cells: pl.Series, words: Iterable[str]) -> pl.Series:
    """Whatever the case. In a word, * stands for anything; "" is a blank, and "0" is also a time of 0."""
    parts = (_NO_TIME if word == ZERO else ".*".join(map(pl.escape_regex, word.split("*"))) for word in words)
    return cells.fill_null("").str.contains(f"(?is)^(?:{'|'.join(parts)})(?:\\.0)?$")


class Cells:
    def __init__(self, table: InputTable, options: ImportOptions) -> None:
        self.table = table
        self.options = options
        self.used: set[str] = set()
        self._exact = {folded(cell): column for column, cell in reversed(table.header.items()) if cell}
        self.units = {}
        for name, unit in options.units.items():
            with suppress(_AbsentError):
                self.units[self._column("units", name)] = unit
        stated = (column := column_named(table, "time_unit")) and table.text(column).drop_nulls().first()
        self.unit = options.time_unit or (str(stated) if stated in SECONDS else None)
        """Of bare numbers, if the options or a column of the table say."""

    def _column(self, setting: str, name: str) -> str:
        if (column := column_named(self.table, name.strip())) is not None:
            return column
        raise _AbsentError if name.strip().endswith("?") else no_column(self.table, setting, name.strip())

    def _pieces(self, text: str) -> list[tuple[str, str]]:
        """Each name, after its operator. A heading may itself hold an operator, as in "Node - Session"."""
        parts = ["or", *_OPERATOR.split(text)]
        pieces = []
        at = 1
        while at < len(parts):
            ends = range(len(parts), at, -2)
            end = next((k for k in ends if folded("".join(parts[at:k]).rstrip("?")) in self._exact), at + 1)
            pieces.append((parts[at - 1].strip(), "".join(parts[at:end])))
            at = end + 1
        return pieces

    def formula(self, setting: str, text: str) -> Formula:
        """An optional column that is absent is left out, and with it any sum that it begins."""
        count = len(_OPERATOR.findall(text)) + 1
        limits.enforce(f"{self.table.path}: {setting}", count, limits.TERMS, "terms", "Shorten the formula.")
        sums: list[list[Term | None]] = []
        for operator, name in self._pieces(text) if text else ():
            if operator == "or":
                sums.append([])
            try:
                column = (
                    None if name.strip() == ZERO and ZERO not in self._exact else self._column(setting, name)
                )
                sums[-1].append(Term(-1 if operator == "-" else 1, column))
            except _AbsentError:
                sums[-1].append(None)
        found = [[term for term in terms if term] for terms in sums if terms[0]]
        found = found if any(term.column for terms in found for term in terms) else []
        self.used |= {term.column for terms in found for term in terms if term.column}
        return found

    def spelt(self, formula: Formula) -> str:
        """With the table's own headings."""

        def signed(term: Term) -> str:
            return (
                f"{'+' if term.sign > 0 else '-'} {self.table.header[term.column] if term.column else ZERO}"
            )

        return " or ".join(" ".join(map(signed, terms))[2:] for terms in formula)

    def text(self, setting: str, formula: Formula) -> pl.Series:
        """Cells that are added are joined by a space."""
        if any(term.sign < 0 or term.column is None for terms in formula for term in terms):
            raise InputError(f"{self.table.path}: {setting}: this is text, not a time. Use only + and or.")
        found = []
        for terms in formula:
            first, *others = (self._filled(str(term.column)) for term in terms)
            found.append(reduce(lambda text, more: text + " " + more.fill_null(""), others, first))
        return reduce(pl.Series.fill_null, found)

    def names(self, role: Role, formula: Formula) -> pl.Series:
        """A role's text, after any patterns."""
        cells = self.text(f"column {role}", formula)
        if patterns := self.options.patterns.get(role):
            found = pl.select(pl.coalesce(*(cells.str.extract(each) for each in patterns), cells))
            return found.to_series().str.strip_chars()
        return cells

    def _filled(self, column: str) -> pl.Series:
        cells = self.table.text(column)
        blanks = self.options.blanks
        return cells.set(is_one_of(cells, blanks), None) if blanks else cells

    def unit_of(self, column: str) -> str | None:
        """That of a column's bare numbers, if anything says."""
        cell = self.table.header[column]
        in_heading = hint if (hint := bracketed(cell)) in SECONDS else split_unit(cell, HEADINGS.known)[1]
        last = re.split(r"[\W_]+", folded(cell))[-1]
        return (
            self.units.get(column)
            or in_heading
            or (last if last in ("ms", "seconds", "minutes") else self.unit)
        )

    def lengths(self, column: str) -> pl.Series:
        """In seconds."""
        return lenient_durations(self.table, column, "second", self.unit_of(column))

    def holds(self, setting: str, condition: Condition) -> pl.Series | None:
        """Where every part of it does. None if it is empty, or an optional column is absent."""
        parts = []
        for name, words in condition.items():
            if not (formula := self.formula(setting, name)):
                return None
            parts.append(is_one_of(self.text(setting, formula), words))
        return reduce(and_, parts) if parts else None
