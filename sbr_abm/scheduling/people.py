"""The table of people, with what each may work."""

from dataclasses import dataclass

import polars as pl

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError, listed
from analysis.common.units import DAY
from sbr_abm.scenario.limits import NAME_LENGTH
from sbr_abm.scenario.model import Scenario
from sbr_abm.tables import staff_columns
from sbr_abm.tables.days_off import DaysOff, listed_days
from sbr_abm.tables.headings import headings_of, unused
from sbr_abm.tables.options import file_and_sheet
from sbr_abm.tables.quantities import lenient_durations
from sbr_abm.tables.table import InputTable, folded, heading

HEADINGS = {
    "agent": staff_columns.AGENT,
    "pool": staff_columns.POOL,
    "max_hours": "maxhours maximumhours maxweeklyhours maxhoursperweek maxhrs weeklyhours hoursperweek "
    "contracthours contractedhours hours",
    "days_off": "daysoff dayoff offdays restdays unavailable off",
    "earliest": "earliest earlieststart earlieststarttime availablefrom notbefore",
    "latest": "latest latestend latestfinish latestendtime availableto availableuntil notafter",
}
LIMIT_WORDS = ("max", "min", "hour", "off", "earl", "late", "avail", "leave", "holiday")
"""A heading that begins or ends with one of these is meant as a limit, so it is not passed over."""
HOURS_IN_A_WEEK = 168


@dataclass(frozen=True)
class Limits:
    agent: str
    pool: str
    calendar: Calendar
    max_hours: float | None
    """Paid, in a week."""
    days_off: DaysOff
    earliest: float | None
    latest: float | None
    """Both are seconds of the day. A `latest` at or before `earliest` is on the next day."""

    def allows(self, start: float, end: float) -> bool:
        """A shift belongs to the day on which it starts."""
        day, begins = divmod(self.calendar.second(start), DAY)
        if self.calendar.first_day + int(day) in self.days_off:
            return False
        earliest = self.earliest or 0.0
        if self.latest is None:
            return begins >= earliest
        ends = self.calendar.second(end) - day * DAY
        latest = self.latest + DAY if self.latest <= earliest else self.latest
        return ends <= (latest if begins >= earliest else latest - DAY)


def _max_hours(table: InputTable, column: str) -> list[float | None]:
    text = table.text(column)
    # Here "37:30" is hours and minutes, where in a handle time it would be minutes and seconds.
    hours = lenient_durations(table, column, "hour")
    parts = text.str.extract_groups(r"^(?<h>\d+):(?<m>[0-5]\d)$").struct.unnest().cast(pl.Float64)
    hours = (parts["h"] + parts["m"] / 60).fill_null(hours)
    faulty = text.is_not_null() & ~hours.is_between(0, HOURS_IN_A_WEEK).fill_null(False)
    table.refuse(column, faulty, "is not a number of hours in a week. Write one such as 37.5.")
    return hours.to_list()


def _days_off(table: InputTable, column: str, calendar: Calendar) -> list[DaysOff]:
    days = listed_days(table, column)
    for kind, known, given in (
        ("date", calendar.has_date, [bool(own.dates) for own in days]),
        ("weekday", calendar.has_weekday, [bool(own.weekdays) for own in days]),
    ):
        cause = f'names a {kind}, and the scenario has none. Give it one: start = "2026-03-02 08:00".'
        table.refuse(column, pl.Series(given) & (not known), cause)
    return days


def _clock(table: InputTable, column: str, calendar: Calendar) -> list[float | None]:
    text = table.text(column).str.replace(r"^(\d\d?)$", "$1:00")
    read = staff_columns.clock_times(table, column, text)
    table.refuse(column, read["day"].is_not_null(), 'has a day. Write only a time, such as "08:30".')
    cause = 'is a time of day, and the scenario has no start. Give it one: start = "08:00".'
    table.refuse(column, text.is_not_null() & (not calendar.has_clock), cause)
    return (read["second"] % DAY).to_list()


def _refuse_unread_limits(table: InputTable, used: list[str | None]) -> None:
    keys = {column: heading(table.header[column]) for column in unused(table, used)}
    if unread := [c for c, key in keys.items() if key.startswith(LIMIT_WORDS) or key.endswith(LIMIT_WORDS)]:
        raise InputError(
            f"{table.path}: {listed(headings_of(table, unread))} would not be kept to. The limits are "
            "max_hours, days_off, earliest and latest, one column each. Rename or remove the others."
        )


def read_people(scenario: Scenario, notes: list[str] | None = None) -> list[Limits]:
    """What was guessed or left out in reading the table is added to `notes`."""
    if not (scenario.roster and scenario.roster.people):
        return []
    path, sheet = file_and_sheet(scenario.roster.people)
    table = staff_columns.open_table(path, sheet, HEADINGS.values(), scenario.table)
    columns = {role: staff_columns.likeliest(table, words) for role, words in HEADINGS.items()}
    agent = columns["agent"] or table.require("agent", [])
    _refuse_unread_limits(table, list(columns.values()))
    staff_columns.skip_totals(table, agent)
    table.refuse_overflow()
    if table.cells.is_empty():
        raise InputError(f"{path}: there is nobody below the header. Add a row for each person.")
    names = staff_columns.agent_names(table, agent, NAME_LENGTH)
    table.refuse(agent, names.is_null(), "is blank. Give a name.")
    again = ~pl.Series([folded(name) for name in names]).is_first_distinct()
    table.refuse(
        agent, again, "is on an earlier line too. Give each person one row, and a name of their own."
    )
    pools = staff_columns.pool_names(table, columns["pool"], list(scenario.pools))
    calendar = Calendar(scenario)
    blank = [None] * len(names)
    hours = _max_hours(table, column) if (column := columns["max_hours"]) else blank
    off = _days_off(table, column, calendar) if (column := columns["days_off"]) else [DaysOff()] * len(names)
    earliest = _clock(table, column, calendar) if (column := columns["earliest"]) else blank
    latest = _clock(table, column, calendar) if (column := columns["latest"]) else blank
    if column:
        doubtful = [a is None and 0 < (b or 0) < DAY / 2 for a, b in zip(earliest, latest, strict=True)]
        table.refuse(column, pl.Series(doubtful), "could end a morning or a night. Give an earliest too.")
    staff_columns.note_unused(table, columns.values())
    if notes is not None:
        notes += table.notes
    return [
        Limits(name, pool, calendar, *own)
        for name, pool, *own in zip(names, pools, hours, off, earliest, latest, strict=True)
    ]
