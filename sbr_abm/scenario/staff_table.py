"""`staff = "roster.csv"`: which kind of table it is, and what it changes in its scenario."""

from pathlib import Path

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError, about, listed
from sbr_abm.scenario.intervals import with_horizon
from sbr_abm.scenario.model import Scenario, amended, origin, with_notes
from sbr_abm.scenario.staff import with_duty
from sbr_abm.scenario.staff_days import add_years
from sbr_abm.scenario.staff_sizes import PLANNED, SizeTable, pool_columns
from sbr_abm.scenario.staff_spells import read_duties
from sbr_abm.tables import staff_columns
from sbr_abm.tables.options import file_and_sheet
from sbr_abm.tables.table import heading

HEADINGS = {
    "agent": staff_columns.AGENT,
    "pool": staff_columns.POOL,
    "start": "start starttime shiftstart shiftstarttime scheduledstart startdatetime starts begin from in "
    "timein clockin",
    "end": "end endtime shiftend shiftendtime scheduledend enddatetime ends finish finishtime stop to "
    "until out timeout clockout",
    "time": "interval intervalstart time timeslot slot period datetime timestamp hour",
    "shift": "shift shifttime shifttimes",
    "date": "date shiftdate workdate startdate scheduledate day",
    "weekday": "weekday dayofweek dow day",
    "count": "count headcount servers agents people staff number heads scheduled",
    "activity": "activity status activitytype shifttype type absence",
}


class StaffTable:
    """It is read in two steps, since it may give the interval and a trace may give the horizon.

    `scenario` is as written, but with its pools; `others` are its forecast or trace.
    """

    def __init__(self, name: Path, scenario: Scenario, others: list[Path]) -> None:
        path, sheet = file_and_sheet(name)
        if sheet is None and not others and scenario.table:
            sheet = scenario.table.sheet
        own = [heading(prefix + pool) for pool in scenario.pools for prefix in ("", PLANNED)]
        self.table = table = staff_columns.open_table(path, sheet, [*HEADINGS.values(), *own], scenario.table)
        self.columns = columns = {
            role: staff_columns.likeliest(table, words) for role, words in HEADINGS.items()
        }
        if columns["date"] == columns["weekday"]:
            columns["weekday"] = None
        add_years(table, [columns[role] for role in ("date", "time", "start", "end")], Calendar(scenario))
        self.sizes = None if self._has_spells(scenario) else SizeTable(table, columns, scenario)
        if self.sizes and table.is_workbook and not sheet and path.resolve() in map(Path.resolve, others):
            raise InputError(
                f'{path}: it holds the calls too. Name the sheet of staff: staff = "{path.name}#Sheet2".'
            )

    def _has_spells(self, scenario: Scenario) -> bool:
        """A pool's name as a heading means a table by interval, unless the name is one such as "agents"."""
        columns = self.columns
        pools = set(pool_columns(self.table, list(scenario.pools)).values())
        if {columns["agent"], columns["pool"]} - {None} - pools:
            return True
        if not columns["end"]:
            return columns["shift"] is not None and not pools
        return pools <= {columns["agent"], columns["pool"], columns["count"]} and len(pools) < 2

    def with_extent(self, scenario: Scenario) -> Scenario:
        """With the start, interval and horizon of a table by interval, where it has none of its own."""
        if self.sizes is None:
            return scenario
        one_day = scenario.day is not None
        scenario = self.sizes.with_extent(scenario)
        with about(origin(scenario).source):
            scenario = with_horizon(scenario)
        if scenario.horizon or scenario.trace:
            return scenario
        return amended(scenario, horizon=self.sizes.horizon(scenario, one_day))

    def written_in(self, scenario: Scenario) -> Scenario:
        if self.sizes:
            staffed = self.sizes.written_in(scenario)
        else:
            scenario, duties = read_duties(self.table, self.columns, scenario)
            with about(str(self.table.path)):
                staffed = with_duty(scenario, duties)
        if empty := [name for name, pool in staffed.pools.items() if not pool.size]:
            self.table.notes.append(f"{self.table.name}: nobody is on duty in {listed(empty)}.")
        return with_notes(staffed, dict.fromkeys(self.table.notes))
