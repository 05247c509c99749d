"""A scenario's long lists, as tables that the keys `forecast` and `staff` read back."""

import math
from collections.abc import Sequence

import polars as pl

from analysis.common.calendar import Calendar
from analysis.common.table import cell_words
from analysis.common.units import DAY
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.model import Scenario, duties
from sbr_abm.scenario.varying import explicit
from sbr_abm.scenario.working import DAYS_IN_A_WEEK

ROUNDING = 1e-6  # Of a second: what a change of unit may add to a whole number of them.


def _is_whole(seconds: float) -> bool:
    return abs(seconds - round(seconds)) < ROUNDING


def length_words(seconds: float) -> str:
    """Exactly, as in "1h30min"."""
    if not _is_whole(seconds):
        return f"{seconds:.9f}".rstrip("0") + "s"
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return "".join(f"{amount}{symbol}" for amount, symbol in parts if amount) or "0h"


class _Teller:
    """Gives times of day where they cannot be mistaken, and otherwise times from the start."""

    def __init__(self, scenario: Scenario, spans: Sequence[tuple[float, float]]) -> None:
        self.calendar = calendar = Calendar(scenario)
        # A row with no date is read as holding every day, and one with a weekday every week.
        period: float = DAY * DAYS_IN_A_WEEK if calendar.has_weekday else DAY
        if calendar.dates_fit_a_spreadsheet:
            period = math.inf
        last = max([scenario.horizon, *(end for _, end in spans)])
        self.by_clock = (
            calendar.has_clock
            and round(last * calendar.unit_seconds) <= period
            and all(round((end - start) * calendar.unit_seconds) < DAY for start, end in spans)
            and all(_is_whole(time * calendar.unit_seconds) for span in spans for time in span)
        )

    def day(self, time: float) -> str | None:
        if not (self.by_clock and self.calendar.has_weekday):
            return None
        day = self.calendar.day(time)
        return (
            str(self.calendar.date(day))
            if self.calendar.dates_fit_a_spreadsheet
            else self.calendar.weekday(day)
        )

    def time(self, time: float) -> str:
        if not self.by_clock:
            return length_words(time * self.calendar.unit_seconds)
        return cell_words(self.calendar.time_cell(time), "time")


def _without_blank_columns(table: pl.DataFrame) -> pl.DataFrame:
    return table.drop(name for name in ("date", "agent") if name in table and not table[name].count())


def spell_table(scenario: Scenario) -> pl.DataFrame:
    """A row for each spell of duty."""
    tell = _Teller(scenario, [spell for duty in duties(scenario) for spell in duty.spells])
    rows = [
        (tell.day(start), duty.agent, duty.pool, tell.time(start), tell.time(end), duty.count or 1)
        for duty in duties(scenario)
        for start, end in duty.spells
    ]
    schema = dict.fromkeys(("date", "agent", "pool", "start", "end"), pl.String) | {"count": pl.Int64}
    return _without_blank_columns(pl.DataFrame(rows, schema, orient="row"))


def _starts(scenario: Scenario) -> list[float]:
    return [k * (scenario.interval or 0.0) for k in range(len(interval_lengths(scenario)))]


def _by_interval(scenario: Scenario, columns: dict[str, Sequence[float]], clearer: str) -> pl.DataFrame:
    """A name that is also the heading of the times, such as "date", is put in the `clearer` form."""
    starts = _starts(scenario)
    tell = _Teller(scenario, [(start, start) for start in starts])
    times = {"date": list(map(tell.day, starts)), "time": list(map(tell.time, starts))}
    named = {clearer.format(name) if name.lower() in times else name: own for name, own in columns.items()}
    return _without_blank_columns(pl.DataFrame({**times, **named}, strict=False))


def size_table(scenario: Scenario) -> pl.DataFrame:
    """A row for each interval, and a column for each pool."""
    count = len(interval_lengths(scenario))
    sizes = {name: explicit(pool.size).over(count) for name, pool in scenario.pools.items()}
    return _by_interval(scenario, dict(sizes), "servers:{}")


def forecast_table(scenario: Scenario) -> pl.DataFrame:
    """A row for each interval, except those of the nights, and a column for each class."""
    starts = _starts(scenario)
    calendar = Calendar(scenario)
    calls = {name: explicit(c.calls).counts_over(len(starts)) for name, c in scenario.classes.items()}
    needed = [
        k in (0, len(starts) - 1) or any(row) for k, row in enumerate(zip(*calls.values(), strict=True))
    ]
    rows = pl.DataFrame({"day": list(map(calendar.day, starts)), "needed": needed})
    within = (pl.col("needed").cum_sum() > 0) & (pl.col("needed").cum_sum(reverse=True) > 0)
    return _by_interval(scenario, dict(calls), "{} calls").filter(rows.select(within.over("day")).to_series())
