"""Calls, staff and service in each open interval."""

from analysis.common.calendar import Calendar
from analysis.common.table import Column, Table
from sbr_abm.delivering.shifts import day_column
from sbr_abm.delivering.view import PlanView, open_intervals
from sbr_abm.planning.plans import DayPlan
from sbr_abm.planning.tables import totals
from sbr_abm.scenario.model import Scenario

DAY = "day"
FROM = "from"
LOAD = "offered load"
STAFF = "on the phones"


def pool_heading(pool: str) -> str:
    return f"staff: {pool}"


def by_interval(
    title: str, day: DayPlan, scenario: Scenario, columns: list[Column], notes: list[str]
) -> Table:
    """The open rows of columns that have a value for every interval, after their day and times."""
    calendar = Calendar(scenario)
    opened = open_intervals(day)
    when = [
        day_column(calendar, day.starts),
        Column(FROM, map(calendar.time_cell, day.starts), "time"),
        Column(
            "to",
            [calendar.time_cell(sum(each)) for each in zip(day.starts, day.lengths, strict=True)],
            "time",
        ),
    ]
    kept = [Column(c.name, [c.cells[k] for k in opened], c.kind, c.floor) for c in (*when, *columns)]
    return Table.of(title, kept, notes)


def _staffing(view: PlanView, day: DayPlan) -> list[Column]:
    columns = [Column("calls", totals(day.calls), "count"), Column(LOAD, day.offered_load, "amount")]
    if len(day.sizes) > 1:
        columns += [Column(pool_heading(pool), sizes, "count") for pool, sizes in day.sizes.items()]
    columns.append(Column(STAFF, totals(day.sizes), "count"))
    if view.shows_rostered:
        columns.append(Column("to roster, with shrinkage", totals(day.rostered), "count"))
    return columns


def staff_table(view: PlanView, day: DayPlan) -> Table:
    """Every interval, by its label, which needs no scenario."""
    return Table("Staff by interval", [Column("interval", day.intervals), *_staffing(view, day)])


def interval_table(view: PlanView, day: DayPlan, scenario: Scenario) -> Table:
    expected = view.expected
    short = set(view.short)
    columns = [
        Column(f"calls: {name}", calls, "count") for name, calls in day.calls.items() if len(day.calls) > 1
    ]
    columns += _staffing(view, day)
    columns += [
        Column(f"expected service level: {name}", levels, "share", scenario.classes[name].service_level)
        for name, levels in expected.levels.items()
    ]
    columns.append(Column("cover", ["short" if k in short else "" for k in range(len(day.starts))]))
    notes = ["Offered load is the number of people whom the calls would keep busy if nobody waited."]
    if expected.levels:
        notes.append(f"{expected.source} One interval's figure varies more by chance than an overall one.")
    return by_interval("Intervals", day, scenario, columns, notes)
