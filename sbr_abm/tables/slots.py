"""When each row of a forecast begins and, if it says so, how long it lasts."""

import re
from collections.abc import Mapping

import polars as pl

from analysis.common.units import DAY
from sbr_abm.tables.headings import words_of
from sbr_abm.tables.options import ForecastRole
from sbr_abm.tables.quantities import DAY_OF_DURATIONS
from sbr_abm.tables.table import TOTAL, InputTable
from sbr_abm.tables.timestamps import A_MONDAY, moments

CLOCK = r"\d\d?(?:[:h]\d\d| ?[aApP]\.?[mM]\b)"
"""What every time of day holds."""
_HOURS = {"hour", "hr", "heure", "hora", "stunde"}
_CLOCK = r"\d\d?[:h]\d\d(?::\d\d)?"
_RANGE = re.compile(
    rf"(?P<start>(?:.*[ ,])?(?P<first>{_CLOCK})) ?(?P<half>[ap]m)?"
    rf" ?(?:-|–|—|to) ?(?P<last>{_CLOCK}) ?(?P<end_half>[ap]m)?",
    re.IGNORECASE,
)


def _split_range(cell: str | None) -> tuple[str | None, str | None]:
    """A range's two ends. In "11:30-12:00 PM", the one PM says which half of the day each is in."""
    if not (parts := _RANGE.fullmatch(" ".join((cell or "").split()))):
        return cell, None
    half = parts["half"] or ""
    end_half = (parts["end_half"] or "").lower()
    if end_half and not half:
        first, last = ([int(n) for n in re.findall(r"\d+", parts[end])] for end in ("first", "last"))
        crosses = (first[0] % 12, first[1]) > (last[0] % 12, last[1])
        half = {"am": "pm", "pm": "am"}[end_half] if crosses else end_half
    return f"{parts['start']}{half}", f"{parts['last']}{end_half or half}"


def split_ranges(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The starts and the ends. A cell that is no range has only a start."""
    halves = {cell: _split_range(cell) for cell in text.drop_nulls().unique()}
    starts, ends = ({cell: both[k] for cell, both in halves.items()} for k in (0, 1))
    return (
        text.replace_strict(starts, default=None, return_dtype=pl.String),
        text.replace_strict(ends, default=None, return_dtype=pl.String),
    )


def as_clock(table: InputTable, column: str, text: pl.Series) -> pl.Series:
    """With a colon in times such as 830, 8.30 and 8-9am. Under the heading "hour", 8 is 8:00."""
    times = text.filter(~text.str.contains(TOTAL) & (text != table.header[column]))
    words = set(words_of(table.header[column]))
    if words & _HOURS and not words & {"half", "quarter"} and times.str.contains(r"^\d\d?$").all():
        return text + ":00"
    if times.str.contains(r"^\d{1,4}$").all() and times.str.contains(r"^\d{3}").any():
        return text.str.zfill(4).str.replace(r"(\d\d)$", ":$1")
    if times.str.contains(r"(?i)^(\d\d?\.?(00|15|30|45) ?([ap]m)? ?[-–]? ?){1,2}$").all():
        return text.str.replace_all(r"(\d\d?)\.?(\d\d)", "$1:$2")
    return text.str.replace(r"(?i)^(\d\d?) ?([ap]m)? ?[-–] ?(\d\d?) ?([ap]m)?$", "$1:00$2-$3:00$4")


def with_weekdays(table: InputTable, text: pl.Series, weekday: str | None) -> pl.Series:
    """Dates with their weekdays in front, which settle whether the day or the month is first."""
    if weekday is None:
        return text
    named = table.text(weekday).str.extract(r"(?i)^((?:mon|tue|wed|thu|fri|sat|sun))")
    is_spelt = text.str.contains(r"\d[-/]\w|\d\.\d+\.|\d \p{L}{3}|\p{L}{3} \d")
    is_spelt &= ~text.str.contains(DAY_OF_DURATIONS)
    return (named + " " + text).zip_with((is_spelt & named.is_not_null()).fill_null(False), text)


def _days(
    table: InputTable, roles: Mapping[ForecastRole, str], own: pl.Series
) -> tuple[pl.Series, str | None]:
    days = own
    time = roles["time"]
    date = roles.get("date") or (None if own.count() else roles.get("weekday"))
    if date is not None:
        text = with_weekdays(table, table.text(date), roles.get("weekday"))
        days = moments(table, date, weekdays=True, text=text)["day"]
        table.refuse(date, days.is_null() & text.is_not_null(), 'is not a date. Write "2026-03-31".')
        # A date is often written only on its first row.
        days = days.forward_fill().fill_null(own)
    if not days.count():
        return days.fill_null(0), None
    table.refuse(date or time, days.is_null(), "gives no date, unlike other rows. Add one.")
    if days.is_between(A_MONDAY, A_MONDAY + 6).all():
        return days[0] + (days - days[0]) % 7, "weekdays"
    return days, "dates"


def _past_midnight(seconds: pl.Series) -> pl.Series:
    """Times with no dates that run from the evening into the morning, once, belong to the next day."""
    order = seconds.unique(maintain_order=True)
    drops = order.diff().lt(0).arg_true()
    if len(drops) == 1 and order[drops[0] - 1] - order[drops[0]] > DAY / 2 and order[-1] < order[0]:
        return seconds.zip_with(~seconds.lt(order[0]), seconds + DAY)
    return seconds


def read_slots(table: InputTable, roles: Mapping[ForecastRole, str]) -> tuple[pl.DataFrame, str | None]:
    """Each row's `second` and `length`; and whether the days are "dates", "weekdays" or not given."""
    time = roles["time"]
    end = roles.get("end")
    starts, ends = split_ranges(as_clock(table, time, table.text(time)))
    read = moments(table, time, weekdays=True, text=with_weekdays(table, starts, roles.get("weekday")))
    second = read["second"].round()
    table.refuse(time, second.is_null(), 'is not a time of day. Write "08:30" or "8:30 AM".')
    after_noon = (second.shift() // 3600 == 12) & (second // 3600 == 1)
    table.refuse(time, after_noon, "follows noon, but would be in the night. Add PM, or write 13:00.")
    days, kind = _days(table, roles, read["day"])
    length = (
        moments(table, end or time, text=as_clock(table, end, table.text(end)) if end else ends)[
            "second"
        ].round()
        - second
    ) % DAY
    # A slot that ends at 08:29 or 08:29:59 runs to 08:30.
    length = length.zip_with(length % 300 < 240, (length / 300).ceil() * 300).replace(0, None)
    seconds = (days.cast(pl.Int64) * DAY + second).cast(pl.Int64)
    return pl.DataFrame({"second": seconds if kind else _past_midnight(seconds), "length": length}), kind
