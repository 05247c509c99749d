"""Recognising a table's columns by their headings, and finding those that a user names."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from analysis.common.errors import InputError, no_such
from analysis.common.units import SECONDS
from sbr_abm.tables.quantities import split_unit
from sbr_abm.tables.table import InputTable, folded, heading

Role = TypeVar("Role", bound=str)

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+")
_PHONE_NUMBER = re.compile(r"\d(?:[ ()-]?\d){4,}")


def masked(text: str) -> str:
    """Fit for a message: without anything that could be a caller's number."""
    return _PHONE_NUMBER.sub("…", text)


def words_of(cell: str) -> list[str]:
    """Those of "TotalTalk time (s)" are total, talk, time and s."""
    return [folded(word) for word in _WORDS.findall(cell)]


class Vocabulary(Generic[Role]):
    """For each role, the headings that it usually has, the likeliest first.

    A heading that is not listed is tried again without its unit and the `fillers`, such as "total".
    """

    def __init__(self, headings: Mapping[Role, str], fillers: str = "") -> None:
        self._headings = {role: words.split() for role, words in headings.items()}
        self._fillers = set(fillers.split())
        self.known = {word for words in self._headings.values() for word in words}

    def __getitem__(self, role: Role) -> Sequence[str]:
        return self._headings[role]

    def key(self, cell: str) -> str | None:
        """The listed heading that this one amounts to."""
        if (key := split_unit(cell, self.known)[0]) in self.known:
            return key
        words = [word for word in words_of(re.sub(r"[(\[].*", "", cell)) if word not in SECONDS]
        for filler in [word for word in words if word in self._fillers]:
            words.remove(filler)
            if (key := "".join(words)) in self.known:
                return key
        return None

    def candidates(self, table: InputTable) -> dict[Role, list[str]]:
        """Each role's possible columns, the likeliest first. Their values are still to be checked."""
        keys = {column: self.key(cell) for column, cell in table.header.items()}
        return {
            role: [column for word in words for column, key in keys.items() if key == word]
            for role, words in self._headings.items()
        }


def headings_of(table: InputTable, columns: Iterable[str] | None = None) -> list[str]:
    """For a message."""
    return [masked(cell) for column in columns or table.header if (cell := table.header[column])]


def column_named(table: InputTable, name: str) -> str | None:
    """The column with this heading or, failing that, one that differs only in punctuation or brackets."""
    for evened in (folded, heading):
        for column, cell in table.header.items():
            if evened(name) and evened(cell) == evened(name):
                return column
    return None


def no_column(table: InputTable, setting: str, name: str) -> InputError:
    return InputError(f"{table.path}: {setting}: {no_such('column', name, headings_of(table))}")


def unused(table: InputTable, used: Collection[str | None]) -> list[str]:
    return [column for column, cell in table.header.items() if cell and column not in used]
