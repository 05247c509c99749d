"""A scenario's spells of duty, as a table that the `staff` key reads back."""

import math

import polars as pl

from analysis.common.dates import WEEKDAYS
from analysis.common.units import DAY
from sbr_abm.delivering.days import Days
from sbr_abm.delivering.table import clock_words
from sbr_abm.scenario.model import Scenario, duties
from sbr_abm.scenario.working import DAYS_IN_A_WEEK


def _clock_tells(scenario: Scenario, days: Days) -> bool:
    """A row with no date is read as holding every day, and one with a weekday every week."""
    spells, unit = [spell for duty in duties(scenario) for spell in duty.spells], days.calendar.unit
    period = math.inf if days.first else DAY if days.weekday is None else DAY * DAYS_IN_A_WEEK
    last = max([scenario.horizon, *(end for _, end in spells)])
    longest = max((end - start for start, end in spells), default=0.0)
    return days.calendar.has_clock and round(last * unit) <= period and round(longest * unit) < DAY


def _since_start(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}h" + f"{minutes % 60}min" * bool(minutes % 60) + f"{rest}s" * bool(rest)


def spell_table(scenario: Scenario) -> pl.DataFrame:
    """With times of day where they cannot be mistaken, and otherwise with times from the start."""
    days = Days(scenario)
    by_clock = _clock_tells(scenario, days)

    def day(time: float) -> str | None:
        if not by_clock or days.weekday is None:
            return None
        number = days.number(time)
        return str(days.day(number)) if days.first else WEEKDAYS[(days.weekday + number) % DAYS_IN_A_WEEK]

    def told(time: float) -> str:
        return clock_words(days.time(time)) if by_clock else _since_start(time * days.calendar.unit)

    rows = [
        (day(start), duty.agent, duty.pool, told(start), told(end), duty.count or 1)
        for duty in duties(scenario)
        for start, end in duty.spells
    ]
    schema = dict.fromkeys(("date", "agent", "pool", "start", "end"), pl.String) | {"count": pl.Int64}
    table = pl.DataFrame(rows, schema, orient="row")
    return table.drop(name for name in ("date", "agent") if not table[name].count())
