"""A schedule's shifts, and the people who work them."""

from collections.abc import Sequence

from sbr_abm.delivering.days import Days
from sbr_abm.delivering.table import Column, Table, Value
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Person, Schedule, WorkedShift

OFF = "off"
Columns = list[tuple[Column, Sequence[Value]]]


def _described(shifts: Sequence[WorkedShift], days: Days) -> Columns:
    columns: Columns = [
        (Column("Pool"), [shift.pool for shift in shifts]),
        (Column("Shift"), [shift.shift for shift in shifts]),
        (Column("Start", "time"), [days.time(shift.start) for shift in shifts]),
        (Column("End", "time"), [days.time(shift.end) for shift in shifts]),
    ]
    most = max((len(shift.breaks) for shift in shifts), default=0)
    for k in range(most):
        name = f"Break {k + 1}" if most > 1 else "Break"
        pauses = [shift.breaks[k] if k < len(shift.breaks) else None for shift in shifts]
        columns += [
            (Column(f"{name} from", "time"), [days.time(pause.start) if pause else None for pause in pauses]),
            (Column(f"{name} to", "time"), [days.time(pause.end) if pause else None for pause in pauses]),
        ]
    return columns


def shift_table(schedule: Schedule, scenario: Scenario, day: int | None = None) -> Table:
    """Of all days, or of the one with this number."""
    days, pools = Days(scenario), list(scenario.pools)
    shifts = sorted(
        (shift for shift in schedule.shifts if day in (None, days.number(shift.start))),
        key=lambda s: (days.number(s.start), pools.index(s.pool), s.start, s.end, s.spells),
    )
    columns: Columns = [
        (Column("Day", "day"), [days.day_of(shift.start) for shift in shifts if day is None]),
        *_described(shifts, days),
        (Column("People", "count"), [shift.count for shift in shifts]),
        (Column("Paid hours", "amount"), [shift.count * shift.paid_hours for shift in shifts]),
        (Column("Cost", "money"), [shift.count * shift.cost for shift in shifts]),
    ]
    notes = ["These are the people who turn up, with none added for shrinkage."]
    return Table.of("Shifts", columns, notes if scenario.shrinkage else [])


def people_grid(schedule: Schedule, scenario: Scenario) -> Table:
    """A row for each person, and a column for each day."""
    days, people = Days(scenario), schedule.people
    worked = [days.number(shift.start) for person in people for shift in person.shifts]
    has_list = bool(scenario.roster and scenario.roster.people)

    def on(day: int, person: Person) -> str:
        own = [days.span(s.start, s.end) for s in person.shifts if days.number(s.start) == day]
        return ", ".join(own) or OFF

    columns: Columns = [
        (Column("Person"), [person.agent for person in people]),
        (Column("Pool"), [person.pool for person in people]),
        *(
            (Column(days.name(day)), [on(day, person) for person in people])
            for day in range(min([0, *worked]), max([days.count - 1, *worked]) + 1)
        ),
        (Column("Paid hours", "amount"), [person.paid_hours for person in people]),
        (Column("Note"), ["to be found" * (has_list and not person.listed) for person in people]),
    ]
    return Table.of("People", columns, ["A shift is shown on the day when it begins."])


def break_table(schedule: Schedule, scenario: Scenario) -> Table:
    """A row for each shift of each person."""
    days = Days(scenario)
    shifts = [(person.agent, shift) for person in schedule.people for shift in person.shifts]
    columns: Columns = [
        (Column("Person"), [agent for agent, _ in shifts]),
        (Column("Day", "day"), [days.day_of(shift.start) for _, shift in shifts]),
        *_described([shift for _, shift in shifts], days),
        (Column("Paid hours", "amount"), [shift.paid_hours for _, shift in shifts]),
    ]
    return Table.of("Breaks", columns)
