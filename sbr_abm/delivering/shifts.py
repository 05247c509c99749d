"""A schedule's shifts, and the people who work them."""

from collections.abc import Sequence

from analysis.common.calendar import Calendar
from analysis.common.table import Column, Table, cell_words
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Person, Schedule, WorkedShift

OFF = "off"


def day_column(calendar: Calendar, times: Sequence[float]) -> Column:
    """Blank where there is one day, with neither date nor name."""
    is_told = calendar.has_weekday or calendar.day_count != 1
    return Column("day", [calendar.day_cell(calendar.day(time)) if is_told else "" for time in times], "day")


def span_words(calendar: Calendar, start: float, end: float) -> str:
    return "–".join(cell_words(calendar.time_cell(time), "time") for time in (start, end))


def _described(shifts: Sequence[WorkedShift], calendar: Calendar) -> list[Column]:
    columns = [
        Column("pool", [shift.pool for shift in shifts]),
        Column("shift", [shift.shift for shift in shifts]),
        Column("start", [calendar.time_cell(shift.start) for shift in shifts], "time"),
        Column("end", [calendar.time_cell(shift.end) for shift in shifts], "time"),
    ]
    most = max((len(shift.breaks) for shift in shifts), default=0)
    for k in range(most):
        name = f"break {k + 1}" if most > 1 else "break"
        pauses = [shift.breaks[k] if k < len(shift.breaks) else None for shift in shifts]
        columns += [
            Column(
                f"{name} from",
                [calendar.time_cell(pause.start) if pause else None for pause in pauses],
                "time",
            ),
            Column(
                f"{name} to", [calendar.time_cell(pause.end) if pause else None for pause in pauses], "time"
            ),
        ]
    return columns


def shift_table(schedule: Schedule, scenario: Scenario, day: int | None = None) -> Table:
    """Of all days, or of the one with this number."""
    calendar = Calendar(scenario)
    pools = list(scenario.pools)
    shifts = sorted(
        (shift for shift in schedule.shifts if day in (None, calendar.day(shift.start))),
        key=lambda s: (calendar.day(s.start), pools.index(s.pool), s.start, s.end, s.spells),
    )
    columns = [
        day_column(calendar, [shift.start for shift in shifts if day is None]),
        *_described(shifts, calendar),
        Column("people", [shift.count for shift in shifts], "count"),
        Column("paid hours", [shift.count * shift.paid_hours for shift in shifts], "amount"),
        Column("cost", [shift.count * shift.cost for shift in shifts], "money"),
    ]
    notes = ["These are the people who turn up, with none added for shrinkage."]
    return Table.of("Shifts", columns, notes if scenario.shrinkage else [])


def people_grid(schedule: Schedule, scenario: Scenario) -> Table:
    """A row for each person, and a column for each day."""
    calendar = Calendar(scenario)
    people = schedule.people
    worked = [calendar.day(shift.start) for person in people for shift in person.shifts]
    has_list = bool(scenario.roster and scenario.roster.people)

    def on(day: int, person: Person) -> str:
        own = [span_words(calendar, s.start, s.end) for s in person.shifts if calendar.day(s.start) == day]
        return ", ".join(own) or OFF

    columns = [
        Column("person", [person.agent for person in people]),
        Column("pool", [person.pool for person in people]),
        *(
            Column(cell_words(calendar.day_cell(day), "day"), [on(day, person) for person in people])
            for day in range(min([0, *worked]), max([calendar.day_count - 1, *worked]) + 1)
        ),
        Column("paid hours", [person.paid_hours for person in people], "amount"),
        Column("note", ["to be found" if has_list and not person.listed else "" for person in people]),
    ]
    return Table.of("People", columns, ["A shift is shown on the day when it begins."])


def break_table(schedule: Schedule, scenario: Scenario) -> Table:
    """A row for each shift of each person."""
    calendar = Calendar(scenario)
    shifts = [(person.agent, shift) for person in schedule.people for shift in person.shifts]
    columns = [
        Column("person", [agent for agent, _ in shifts]),
        day_column(calendar, [shift.start for _, shift in shifts]),
        *_described([shift for _, shift in shifts], calendar),
        Column("paid hours", [shift.paid_hours for _, shift in shifts], "amount"),
    ]
    return Table.of("Breaks", columns)
