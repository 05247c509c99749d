"""Dates as tables spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from analysis.common.dates import MONTHS, WEEKDAYS

DAY_NAME = re.compile(r"(?i)\(?\b(mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|nes|ur)?(?:days?)?\b\)?\.?,?")
MONTH = f"(?:{'|'.join(MONTHS)})[a-z]*"
NTH = r"\d\d?(?:st|nd|rd|th)?"
_NO_YEAR = re.compile(rf"(?i)\d\d?/\d\d?|\d\d?\.\d\d?\.|{NTH}[- ]{MONTH}|{MONTH}[- ]{NTH}")
_PARTS = re.compile(
    r"(?i)(\d+|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d+|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d+)\.?"
)
_PACKED = re.compile(r"(\d\d|(?:19|20)\d\d)(\d\d)(\d\d)")
ORDERS = ("dmy", "mdy", "ymd")


def without_weekday(text: str) -> str:
    return DAY_NAME.sub("", text).strip(" ,-\n")


def named_weekday(text: str) -> int | None:
    found = DAY_NAME.search(text)
    return WEEKDAYS.index(found[1].title()) if found else None


def weekday_of(text: str) -> int | None:
    """Where the text names a day, and has no year to place it in."""
    rest = without_weekday(text)
    return named_weekday(text) if re.fullmatch(f"(?:{NTH})?", rest) or _NO_YEAR.fullmatch(rest) else None


def is_day(text: str) -> bool:
    """Whether the text is meant as a date, even one that lacks its year."""
    return bool(
        readings(text)
        or _NO_YEAR.fullmatch(without_weekday(text))
        or (weekday_of(text) is not None and without_weekday(text))
    )


def _number(part: str) -> int:
    return int(part) if part.isdigit() else MONTHS.index(part[:3].title()) + 1


def _whole_year(year: int) -> int:
    """As in POSIX, two-digit years from 69 are of the last century."""
    if year > 99:
        return year
    return year + (1900 if year >= 69 else 2000)


def readings(text: str) -> dict[str, date]:
    """The date under each order that gives one. A spelling that leaves no doubt gives the same under all."""
    text = without_weekday(text)
    packed = _PACKED.fullmatch(text)
    if not (found := packed or _PARTS.fullmatch(text)):
        return {}
    first, second, _ = parts = found.groups()
    plain = None
    if packed or (first.isdigit() and len(first) == 4):
        plain = "ymd"
    elif not first.isdigit() or not second.isdigit() or "." in text:
        plain = "dmy" if first.isdigit() else "mdy"
    dates = {}
    for order in ORDERS:
        with suppress(ValueError, OverflowError):
            named = dict(zip(plain or order, map(_number, parts), strict=True))
            if 1900 <= (year := _whole_year(named["y"])) < 2200:
                dates[order] = date(year, named["m"], named["d"])
    return dates


def on_its_weekday(text: str, dates: dict[str, date]) -> dict[str, date]:
    """Those readings that fall on the weekday which the text names, if it names one."""
    weekday = named_weekday(text)
    return {order: day for order, day in dates.items() if weekday in (None, day.weekday())}


def likely_orders(all_readings: Iterable[dict[str, date]]) -> list[str]:
    """Of day first and month first, those that read the most cells; only one if they agree throughout."""
    found = list(all_readings)
    counts = {order: sum(order in dates for dates in found) for order in ("dmy", "mdy")}
    best = [order for order, count in counts.items() if count == max(counts.values())]
    return best if any(dates.get("dmy") != dates.get("mdy") for dates in found) else best[:1]
