"""Cells that list days, such as "Sat/Sun", "Mon-Wed" or "2026-03-03 to 2026-03-05; Fri"."""

import re
from dataclasses import dataclass

import polars as pl

from analysis.common.dates import WEEKDAYS
from analysis.common.errors import InputError, quoted
from sbr_abm.tables.dates import MONTH, NTH
from sbr_abm.tables.table import InputTable
from sbr_abm.tables.timestamps import moments

WEEK = len(WEEKDAYS)
A_THURSDAY = WEEKDAYS.index("Thu")
"""The weekday of day 0, which is 1 January 1970."""
_NAME = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|nes|ur)?(?:days?)?|mo|tu|we|th|fr|sa|su)\b\.?"
_DATE = rf"\d+[-/.]\d\d?[-/.]\d+|{NTH}[- ]{MONTH}[- ]\d+|{MONTH} {NTH},? \d{{4}}|\d{{5}}"
_ITEM = re.compile(
    rf"(?i)(?P<date>{_DATE})(?:[ T]00:00(?::00)?)?|(?P<label>{_NAME})(?= (?:{_DATE}))|(?P<name>{_NAME})"
    r"|(?P<to>[-–—]|to\b|through\b|until\b)|[ ,;/&+|]|and\b|none\b|(?P<other>[^ ,;]+)"
)


@dataclass(frozen=True)
class DaysOff:
    weekdays: frozenset[int] = frozenset()
    dates: tuple[range, ...] = ()
    """In days since 1970."""

    def __contains__(self, day: int) -> bool:
        return (day + A_THURSDAY) % WEEK in self.weekdays or any(day in span for span in self.dates)


def _items(cell: str | None) -> list[tuple[str, str]]:
    text = re.sub(r"(?i)\bweekends?\b", "Sat-Sun", " ".join((cell or "").split()))
    text = re.sub(r"(?i)\bweekdays\b", "Mon-Fri", text)
    return [(found.lastgroup, found[found.lastgroup]) for found in _ITEM.finditer(text) if found.lastgroup]


def _days(items: list[tuple[str, str]], dates: dict[str, int | None]) -> DaysOff | None:
    """None if they cannot be read."""
    names = [name[:2] for name in WEEKDAYS]
    weekdays = set[int]()
    spans = []
    # "Tue 3 Mar 2026" is one day, but "Sun 3 Mar 2026" is that day and every Sunday.
    items = [
        ("name" if kind == "label" else kind, text)
        for k, (kind, text) in enumerate(items)
        if kind != "label"
        or text[:2].title() != names[((dates.get(items[k + 1][1]) or 0) + A_THURSDAY) % WEEK]
    ]
    while items:
        length = 3 if len(items) > 2 and items[1][0] == "to" else 1
        kind, first = items[0]
        last_kind, last = items[length - 1]
        items = items[length:]
        if kind == last_kind == "name":
            begin, end = (names.index(name[:2].title()) for name in (first, last))
            weekdays |= {(begin + k) % WEEK for k in range((end - begin) % WEEK + 1)}
        elif (since := dates.get(first)) is None or (until := dates.get(last)) is None or until < since:
            return None
        else:
            spans.append(range(since, until + 1))
    return DaysOff(frozenset(weekdays), tuple(spans))


def listed_days(table: InputTable, column: str) -> list[DaysOff]:
    cells = table.text(column)
    items = [_items(cell) for cell in cells]
    spelt = pl.Series([text for own in items for kind, text in own if kind == "date"], dtype=pl.String)
    dates = dict(zip(spelt, moments(table, column, text=spelt)["day"], strict=True)) if len(spelt) else {}
    found = []
    for row, own in enumerate(items):
        if (days := _days(own, dates)) is None:
            raise InputError(
                f"{table.place(column, row)}: {quoted(cells[row])} is not a list of days. "
                'Write weekdays or whole dates, as in "Sat; Sun", "Mon-Wed" or "2026-03-31".'
            )
        found.append(days)
    return found
