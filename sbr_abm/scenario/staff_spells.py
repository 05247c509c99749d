"""From a table with a row for each spell to each server's own duty."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError, quoted
from analysis.log.duty import Span
from sbr_abm.scenario import limits
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.staff_days import matched, midnights, on_chosen_day
from sbr_abm.scenario.working import Duty
from sbr_abm.tables import staff_columns
from sbr_abm.tables.spells import Times, are_lengths, break_columns, fill_merged_dates, read_spells
from sbr_abm.tables.table import InputTable, folded, lines_of

LEAVE = (
    r"(?i)\b(off|leave|holidays?|vacation|sick(ness)?|absent|absence|rest|free|closed|unavailable|maternity)\b"
    r"|^(x|a/?l|pto|rdo|r?d|hol|vac|toil)$"
)
AWAY = rf"{LEAVE}|\b(break|lunch|meal|meeting|training|coaching|offline)\b"
"""In a column of activities: what is not time on the phones."""
LARGEST_CLOCK = 2400


@dataclass
class _Row:
    line: int
    pool: str
    agent: str | None
    count: int
    away: bool
    spells: list[Span]


def _without(spells: Iterable[Span], cuts: Iterable[Span]) -> list[Span]:
    left = list(spells)
    for first, last in cuts:
        parts = (part for start, end in left for part in ((start, min(end, first)), (max(start, last), end)))
        left = [(start, end) for start, end in parts if start < end]
    return left


def _skip_days_off(table: InputTable, times: Times) -> None:
    cells = [table.text(column) for column in times.columns]
    no_time = [~text.str.contains(r"\d") & text.str.contains(AWAY) for text in cells]
    off = table.cells.select(pl.all_horizontal(each.fill_null(True) for each in no_time)).to_series()
    table.cells = table.cells.filter(~off)
    if table.cells.is_empty():
        raise InputError(f"{table.path}: no row has a start and an end. Add one for each spell on duty.")


def _counts(table: InputTable, column: str | None, agents: list[str | None]) -> list[int]:
    if column is None:
        return [1] * len(agents)
    counts = staff_columns.head_counts(table, column, limits.SERVERS)
    named = pl.Series([agent is not None for agent in agents])
    table.refuse(column, named & (counts > 1), "is given for one agent. Remove the count or the name.")
    table.refuse(column, ~named & counts.is_null(), "is blank. Say how many are on duty.")
    return counts.fill_null(1).to_list()


def _agents(table: InputTable, column: str | None) -> list[str | None]:
    """Each as first spelt."""
    if column is None:
        return [None] * table.cells.height
    first: dict[str, str] = {}
    names = staff_columns.agent_names(table, column, limits.NAME_LENGTH)
    return [name and first.setdefault(folded(name), name) for name in names]


def _check_lengths(table: InputTable, scenario: Scenario, column: str, last: float) -> None:
    """Plain numbers that would staff so little of the day are more likely times of day."""
    if last <= LARGEST_CLOCK and 2 * last < scenario.horizon:
        cause = 'could be a time of day or a time from the start. Write "09:00" or "90min".'
        table.refuse(column, table.text(column).str.contains(r"\d$"), cause)
    table.notes.append(f"{table.name}: its numbers are read as times from the start, not as times of day.")


def _refuse_overlaps(table: InputTable, rows: list[_Row]) -> None:
    spells = sorted((row.agent, spell, row.line) for row in rows if row.agent for spell in row.spells)
    for (agent, earlier, line), (other, later, other_line) in pairwise(spells):
        if agent == other and later[0] < earlier[1]:
            lines = lines_of(pl.Series(sorted({line, other_line})))
            raise InputError(
                f"{table.path}: {lines}: {quoted(agent)} is on duty twice at once. "
                "Mend the times or dates, or give two people different names."
            )


def _timed(
    table: InputTable,
    scenario: Scenario,
    times: Times,
    breaks: list[Times],
    dates: tuple[str | None, str | None],
) -> tuple[Scenario, list[list[Span]]]:
    """Each row's spells that fall within the scenario, in its time. `day` may move the scenario's start."""
    dated = any(column and table.text(column).count() for column in dates)
    from_start = not dated and bool(times.end) and are_lengths(table, times.columns, scenario.time_unit)
    days, rows = read_spells(table, times, breaks, dates, scenario.time_unit if from_start else None)
    given = [day for day in days if day is not None]
    scenario = on_chosen_day(scenario) if given else scenario
    if from_start and scenario.start:
        last = max(row[0][1] for row in rows) / Calendar(scenario).unit_seconds
        _check_lengths(table, scenario, times.columns[-1], last)
    if not (from_start or scenario.start or min(row[0][0] for row in rows) == 0 == len(given)):
        raise InputError(
            f"{table.path}: it has times of day, and the scenario does not say when it starts. "
            'Add a start, such as start = "08:00" or start = "2026-03-02 08:00".'
        )
    calendar = matched(table, scenario, given)
    origins = [
        range(calendar.opening, calendar.opening + 1)
        if from_start
        else midnights(day, calendar, scenario.horizon)
        for day in days
    ]
    limits.enforce(str(table.path), sum(map(len, origins)), limits.SPELLS, "spells", "Use a shorter horizon.")
    found = []
    repeated = []
    clipped = []
    outside = []
    for line, day, (whole, *pauses), own in zip(table.cells["line"], days, rows, origins, strict=True):
        parts = _without([whole], pauses)
        shifts = [[(calendar.time(at + a), calendar.time(at + b)) for a, b in parts] for at in own]
        shifts = [s for s in shifts if any(b > 0 and a < scenario.horizon for a, b in s)]
        found.append([(max(a, 0.0), b) for shift in shifts for a, b in shift if b > 0])
        if day is None and len(shifts) > 1:
            repeated.append(line)
        if any(shift[0][0] < 0 for shift in shifts):
            clipped.append(line)
        if not shifts:
            outside.append(line)
    for lines, what in (
        (repeated, "a row with no date holds on every day"),
        (clipped, "duty before the scenario's start is cut off"),
        (outside, "spells outside the scenario's time are left out"),
    ):
        if lines:
            table.notes.append(f"{table.name}: {what} ({lines_of(pl.Series(lines))}).")
    return scenario, found


def read_duties(
    table: InputTable, columns: Mapping[str, str | None], scenario: Scenario
) -> tuple[Scenario, list[Duty]]:
    start = columns["start"] or columns["time"] or columns["shift"] or table.require("start", [])
    times = Times(start, columns["end"])
    activity = columns["activity"] or columns["shift"]
    staff_columns.skip_totals(table, start)
    table.refuse_overflow()
    if columns["date"] and table.cells.height:
        fill_merged_dates(table, columns["date"])
    _skip_days_off(table, times)
    breaks = break_columns(table)
    dates = (columns["date"], columns["weekday"])
    scenario, spells = _timed(table, scenario, times, breaks, dates)
    agents = _agents(table, columns["agent"])
    away = pl.Series([False] * len(spells))
    if activity:
        away = table.text(activity).str.contains(AWAY).fill_null(False)
        unnamed = pl.Series([agent is None for agent in agents])
        table.refuse(
            activity, away & unnamed, "is time off duty, but of no agent. Name one, or remove the row."
        )
        if away.any():
            lines = lines_of(table.cells["line"].filter(away))
            table.notes.append(f"{table.name}: leave, breaks and the like are read as off duty ({lines}).")
    pools = staff_columns.pool_names(table, columns["pool"], list(scenario.pools))
    counts = _counts(table, columns["count"], agents)
    rows = [_Row(*own) for own in zip(table.cells["line"], pools, agents, counts, away, spells, strict=True)]
    working = [row for row in rows if row.count and not row.away]
    absences = dict[str | None, list[Span]]()
    _refuse_overlaps(table, working)
    for row in rows:
        absences.setdefault(row.agent, [])
        if row.away:
            absences[row.agent] += row.spells
    used = [columns[role] for role in ("agent", "pool", "count")]
    timed = [column for each in (times, *breaks) for column in each.columns]
    staff_columns.note_unused(table, [*used, *timed, *dates, activity])
    return scenario, [
        Duty.model_construct(
            pool=row.pool,
            agent=row.agent,
            spells=tuple(_without(row.spells, absences[row.agent])),
            count=row.count if row.count > 1 else None,
        )
        for row in working
    ]
