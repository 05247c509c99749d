"""A plan's staff over its demand, and a schedule's shifts, for a page or as a picture."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

import altair as alt

from analysis.common.calendar import Calendar
from analysis.common.files import output_file
from analysis.common.table import cell_words
from analysis.common.units import DAY
from analysis.log.centre import Centre
from analysis.pages.charts.demand import demand_and_staff
from analysis.pages.charts.gantt import Bar, gantt
from analysis.pages.charts.style import Chart, as_picture, styled, title
from sbr_abm.delivering.shifts import span_words
from sbr_abm.delivering.view import PlanView, open_intervals
from sbr_abm.planning.plans import DayPlan
from sbr_abm.planning.tables import totals
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

MOST_DAYS = 14
"""So many get a Gantt chart."""
DEMAND_HEIGHT = 150
GANTT_KEY = "Each bar is a shift, and a thicker one has more people. The pale parts are their breaks."


def demand_chart(view: PlanView, plan: DayPlan, centre: Centre) -> Chart:
    lines = {"offered load": plan.offered_load}
    if view.shows_rostered:
        lines["rostered, with shrinkage"] = totals(plan.rostered)
    return demand_and_staff(centre, [*plan.starts, centre.horizon], plan.sizes, lines)


def _bars(schedule: Schedule, calendar: Calendar, horizon: float) -> list[Bar]:
    return [
        Bar(
            shift.pool,
            span_words(calendar, shift.start, shift.end),
            0.0 if back else shift.start,
            min(shift.end - back, horizon) if calendar.is_whole_days else shift.end,
            tuple((pause.start - back, pause.end - back) for pause in shift.breaks),
            shift.count,
        )
        for shift in schedule.shifts
        for back in ([0.0, horizon] if calendar.is_whole_days and shift.end > horizon else [0.0])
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


def daily_charts(schedule: Schedule, scenario: Scenario, centre: Centre) -> dict[int, Chart]:
    """By the day's number. A horizon of a day or less has one, even if it passes midnight."""
    calendar = Calendar(scenario)
    bars = _bars(schedule, calendar, scenario.horizon)
    if calendar.hours(scenario.horizon) <= 24:
        return {0: _shifts_over_demand(schedule, centre, bars, -math.inf, math.inf)}
    numbers = sorted({calendar.day(bar.start) for bar in bars})[:MOST_DAYS]
    return {
        day: _shifts_over_demand(
            schedule, centre, bars, calendar.time(day * DAY), calendar.time((day + 1) * DAY)
        )
        for day in numbers
    }


def save_picture(view: PlanView, plan: DayPlan, scenario: Scenario, path: Path) -> None:
    centre = as_logged(scenario)
    if view.schedule and view.schedule.shifts:
        calendar = Calendar(scenario)
        charts = daily_charts(view.schedule, scenario, centre)
        named = [
            own.properties(
                title=title(f"{plan.name}: {cell_words(calendar.day_cell(day), 'day')}", GANTT_KEY)
            )
            for day, own in charts.items()
        ]
        drawn = alt.vconcat(*named, spacing=36).resolve_scale(color="independent", strokeDash="independent")
    else:
        drawn = demand_chart(view, plan, centre)
    with output_file(path, overwrite=True) as draft:
        draft.write_bytes(as_picture(styled(drawn), path))
