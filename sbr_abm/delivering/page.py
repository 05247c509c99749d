"""A plan or a schedule as a page."""

from dataclasses import replace
from pathlib import Path

from analysis.common.calendar import Calendar
from analysis.common.table import Table, cell_words
from analysis.log.centre import Centre
from analysis.pages.charts.style import Chart
from analysis.pages.study import Exhibit, Headline, write_study
from sbr_abm.delivering.charts import GANTT_KEY, MOST_DAYS, daily_charts, demand_chart
from sbr_abm.delivering.intervals import interval_table
from sbr_abm.delivering.routing import routing_tables
from sbr_abm.delivering.shifts import people_grid, shift_table
from sbr_abm.delivering.summary import summary_tables
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.plans import DayPlan
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

LONGEST_TABLE = 50
"""One with more rows is folded away until it is asked for."""


def _exhibit(table: Table, chart: Chart | None = None) -> Exhibit:
    return Exhibit(table, chart, is_folded=table.height > LONGEST_TABLE)


def _shift_exhibits(schedule: Schedule, scenario: Scenario, centre: Centre) -> list[Exhibit]:
    calendar = Calendar(scenario)
    charts = daily_charts(schedule, scenario, centre)
    if calendar.hours(scenario.horizon) <= 24:
        table = shift_table(schedule, scenario)
        return [_exhibit(replace(table, notes=[GANTT_KEY, *table.notes]), charts[0])]
    exhibits: list[Exhibit] = []
    for day in sorted({*charts, *(calendar.day(shift.start) for shift in schedule.shifts)}):
        table = shift_table(schedule, scenario, day)
        notes = [] if exhibits else [GANTT_KEY, *table.notes]
        if len(exhibits) == MOST_DAYS:
            notes.append(f"Only the first {MOST_DAYS} days are drawn.")
        table = replace(table, title=f"Shifts on {cell_words(calendar.day_cell(day), 'day')}", notes=notes)
        exhibits.append(Exhibit(table, charts.get(day), is_folded=True))
    return exhibits


def save_page(view: PlanView, plan: DayPlan, scenario: Scenario, path: Path) -> None:
    centre = as_logged(scenario)
    exhibits = [*map(_exhibit, summary_tables(view, scenario))]
    if (schedule := view.schedule) and schedule.shifts:
        exhibits += _shift_exhibits(schedule, scenario, centre)
        if schedule.people:
            exhibits.append(_exhibit(people_grid(schedule, scenario)))
    exhibits.append(_exhibit(interval_table(view, plan, scenario), demand_chart(view, plan, centre)))
    exhibits += map(_exhibit, routing_tables(view, scenario))
    write_study(
        path, view.title, [view.note], exhibits, Headline(view.verdict, view.is_settled, plan.warnings)
    )
