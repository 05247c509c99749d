"""Calls, staff and service in each open interval."""

from collections.abc import Mapping, Sequence

from sbr_abm.delivering.days import Days, open_intervals
from sbr_abm.delivering.expected import Expected
from sbr_abm.delivering.summary import short_intervals
from sbr_abm.delivering.table import Column, Table, Value
from sbr_abm.planning.plans import DayPlan
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

DAY, FROM = Column("Day", "day"), Column("From", "time")
LOAD, STAFF = Column("Offered load", "amount"), Column("On the phones", "count")


def pool_column(pool: str) -> Column:
    return Column(f"Staff: {pool}", "count")


def by_interval(
    title: str,
    plan: DayPlan,
    scenario: Scenario,
    columns: Sequence[tuple[Column, Sequence[Value]]],
    notes: Sequence[str],
) -> Table:
    """The open rows of columns that have a value for every interval, after their day and times."""
    days, opened = Days(scenario), open_intervals(plan)
    when: list[tuple[Column, Sequence[Value]]] = [
        (DAY, [days.day_of(start) for start in plan.starts]),
        (FROM, [days.time(start) for start in plan.starts]),
        (
            Column("To", "time"),
            [days.time(sum(each)) for each in zip(plan.starts, plan.lengths, strict=True)],
        ),
    ]
    return Table.of(title, [(column, [own[k] for k in opened]) for column, own in (*when, *columns)], notes)


def _total(parts: Mapping[str, Sequence[float]]) -> list[float]:
    return [sum(row) for row in zip(*parts.values(), strict=True)]


def interval_table(plan: DayPlan, scenario: Scenario, expected: Expected) -> Table:
    columns: list[tuple[Column, Sequence[Value]]] = []
    if len(plan.calls) > 1:
        columns += [(Column(f"Calls: {name}", "count"), calls) for name, calls in plan.calls.items()]
    columns += [(Column("Calls", "count"), _total(plan.calls)), (LOAD, plan.offered_load)]
    if len(plan.sizes) > 1:
        columns += [(pool_column(pool), sizes) for pool, sizes in plan.sizes.items()]
    columns.append((STAFF, _total(plan.sizes)))
    if plan.rostered != plan.sizes and not isinstance(plan, Schedule):
        columns.append((Column("To roster, with shrinkage", "count"), _total(plan.rostered)))
    columns += [
        (Column(f"Expected service level: {name}", "share", scenario.classes[name].service_level), levels)
        for name, levels in expected.levels.items()
    ]
    short = set(short_intervals(plan))
    columns.append((Column("Cover"), ["short" * (k in short) for k in range(len(plan.starts))]))
    notes = ["Offered load is the number of people whom the calls would keep busy if nobody waited."]
    if expected.levels:
        notes.append(f"{expected.source} One interval's figure varies more by chance than an overall one.")
    return by_interval("Intervals", plan, scenario, columns, notes)
