"""A plan or a schedule as a page, or as a picture."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import altair as alt

from analysis.common.files import output_file
from analysis.common.table import Table
from analysis.log.centre import Centre
from analysis.pages.charts.demand import demand_and_staff
from analysis.pages.charts.gantt import Bar, gantt
from analysis.pages.charts.style import Chart, as_picture, styled, title
from analysis.pages.study import Exhibit, Headline, write_study
from sbr_abm.delivering.days import Days, open_intervals
from sbr_abm.delivering.intervals import interval_table
from sbr_abm.delivering.routing import routing_tables
from sbr_abm.delivering.shifts import people_grid, shift_table
from sbr_abm.delivering.summary import summary_tables
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.plans import DayPlan
from sbr_abm.planning.tables import totals
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

MOST_DAYS = 14
"""So many get a Gantt chart."""
LONGEST_TABLE = 50
"""One with more rows is folded away until it is asked for."""
DEMAND_HEIGHT = 150
GANTT_KEY = "Each bar is a shift, and a thicker one has more people. The pale parts are their breaks."


def _demand(view: PlanView, plan: DayPlan, centre: Centre) -> Chart:
    lines = {"offered load": plan.offered_load}
    if view.shows_rostered:
        lines["rostered, with shrinkage"] = totals(plan.rostered)
    return demand_and_staff(centre, [*plan.starts, centre.horizon], plan.sizes, lines)


def _bars(schedule: Schedule, days: Days, horizon: float) -> list[Bar]:
    return [
        Bar(
            shift.pool,
            days.span(shift.start, shift.end),
            0.0 if back else shift.start,
            min(shift.end - back, horizon) if days.wraps else shift.end,
            tuple((pause.start - back, pause.end - back) for pause in shift.breaks),
            shift.count,
        )
        for shift in schedule.shifts
        for back in ([0.0, horizon] if days.wraps and shift.end > horizon else [0.0])
    ]


def _shifts_over_demand(
    schedule: Schedule, centre: Centre, bars: list[Bar], start: float, stop: float
) -> Chart:
    """From the first interval or shift between these times to the last."""
    bars = [bar for bar in bars if bar.start < stop and bar.end > start]
    edges = [*schedule.starts, centre.horizon]
    load = schedule.offered_load
    opened = [k for k in open_intervals(schedule) if edges[k] < stop and edges[k + 1] > start]
    times = [
        *(edges[k + end] for k in opened for end in (0, 1)),
        *(t for bar in bars for t in (bar.start, bar.end)),
    ]
    start = max(start, min(times, default=start))
    stop = min(stop, max(times, default=stop))
    cuts = [start, *(edge for edge in edges if start < edge < stop), stop]
    inside = [bisect_right(edges, cut) - 1 for cut in cuts[:-1]]

    def within(values: Sequence[float]) -> list[float]:
        return [values[k] if 0 <= k < len(values) else 0 for k in inside]

    staff = {pool: within(sizes) for pool, sizes in schedule.sizes.items()}
    demand = demand_and_staff(centre, cuts, staff, {"offered load": within(load)})
    return alt.vconcat(
        gantt(centre, bars, start, stop), demand.properties(height=DEMAND_HEIGHT), spacing=8
    ).resolve_scale(color="independent", strokeDash="independent")


def _daily_charts(schedule: Schedule, scenario: Scenario, centre: Centre) -> dict[int, Chart]:
    """By the day's number. A horizon of a day or less has one, even if it passes midnight."""
    days = Days(scenario)
    bars = _bars(schedule, days, scenario.horizon)
    if days.hours(scenario.horizon) <= 24:
        return {0: _shifts_over_demand(schedule, centre, bars, -math.inf, math.inf)}
    numbers = sorted({days.number(bar.start) for bar in bars})[:MOST_DAYS]
    return {
        day: _shifts_over_demand(schedule, centre, bars, days.midnight(day), days.midnight(day + 1))
        for day in numbers
    }


def _exhibit(table: Table, chart: Chart | None = None) -> Exhibit:
    return Exhibit(table, chart, is_folded=table.height > LONGEST_TABLE)


def _shift_exhibits(schedule: Schedule, scenario: Scenario, centre: Centre) -> list[Exhibit]:
    days = Days(scenario)
    charts = _daily_charts(schedule, scenario, centre)
    if days.hours(scenario.horizon) <= 24:
        table = shift_table(schedule, scenario)
        return [_exhibit(replace(table, notes=[GANTT_KEY, *table.notes]), charts[0])]
    exhibits: list[Exhibit] = []
    for day in sorted({*charts, *(days.number(shift.start) for shift in schedule.shifts)}):
        table = shift_table(schedule, scenario, day)
        notes = [] if exhibits else [GANTT_KEY, *table.notes]
        if len(exhibits) == MOST_DAYS:
            notes.append(f"Only the first {MOST_DAYS} days are drawn.")
        table = replace(table, title=f"Shifts on {days.name(day)}", notes=notes)
        exhibits.append(Exhibit(table, charts.get(day), is_folded=True))
    return exhibits


def save_page(view: PlanView, plan: DayPlan, scenario: Scenario, path: Path) -> None:
    centre = as_logged(scenario)
    exhibits = [*map(_exhibit, summary_tables(view, scenario))]
    if (schedule := view.schedule) and schedule.shifts:
        exhibits += _shift_exhibits(schedule, scenario, centre)
        if schedule.people:
            exhibits.append(_exhibit(people_grid(schedule, scenario)))
    exhibits.append(_exhibit(interval_table(view, plan, scenario), _demand(view, plan, centre)))
    exhibits += map(_exhibit, routing_tables(view, scenario))
    write_study(
        path, view.title, [view.note], exhibits, Headline(view.verdict, view.confirmed, plan.warnings)
    )


def save_picture(view: PlanView, plan: DayPlan, scenario: Scenario, path: Path) -> None:
    centre = as_logged(scenario)
    if view.schedule and view.schedule.shifts:
        days = Days(scenario)
        charts = _daily_charts(view.schedule, scenario, centre)
        named = [
            own.properties(title=title(f"{plan.name}: {days.name(day)}", GANTT_KEY))
            for day, own in charts.items()
        ]
        drawn = alt.vconcat(*named, spacing=36).resolve_scale(color="independent", strokeDash="independent")
    else:
        drawn = _demand(view, plan, centre)
    with output_file(path, overwrite=True) as draft:
        draft.write_bytes(as_picture(styled(drawn), path))
