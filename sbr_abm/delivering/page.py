"""A plan or a schedule as a page, or as a picture."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import altair as alt

from analysis.common.files import output_file
from analysis.log.centre import Centre
from analysis.pages.charts.demand import demand_and_staff
from analysis.pages.charts.gantt import Bar, gantt
from analysis.pages.charts.style import Chart, as_picture, styled, title
from analysis.pages.study import Headline, Section, write_study
from sbr_abm.delivering.days import Days, open_intervals
from sbr_abm.delivering.expected import Expected
from sbr_abm.delivering.intervals import interval_table
from sbr_abm.delivering.routing import routing_tables
from sbr_abm.delivering.shifts import people_grid, shift_table
from sbr_abm.delivering.summary import summary_of
from sbr_abm.delivering.table import Table
from sbr_abm.planning.plans import DayPlan
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

MOST_DAYS = 14
"""So many get a Gantt chart."""
LONGEST_TABLE = 50
"""One with more rows is folded away until it is asked for."""
DEMAND_HEIGHT = 150
GANTT_KEY = "Each bar is a shift, and a thicker one has more people. The pale parts are their breaks."


def _demand(plan: DayPlan, centre: Centre) -> Chart:
    lines = {"offered load": plan.offered_load}
    if plan.rostered != plan.sizes and not isinstance(plan, Schedule):
        lines["rostered, with shrinkage"] = [sum(row) for row in zip(*plan.rostered.values(), strict=True)]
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
    edges, load = [*schedule.starts, centre.horizon], schedule.offered_load
    opened = [k for k in open_intervals(schedule) if edges[k] < stop and edges[k + 1] > start]
    times = [
        *(edges[k + end] for k in opened for end in (0, 1)),
        *(t for bar in bars for t in (bar.start, bar.end)),
    ]
    start, stop = max(start, min(times, default=start)), min(stop, max(times, default=stop))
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


def _section(table: Table, chart: Chart | None = None) -> Section:
    return Section(table.words(), chart, table.notes, len(table.rows) > LONGEST_TABLE, table.has_total)


def _shift_sections(schedule: Schedule, scenario: Scenario, centre: Centre) -> list[Section]:
    days, charts = Days(scenario), _daily_charts(schedule, scenario, centre)
    if days.hours(scenario.horizon) <= 24:
        table = shift_table(schedule, scenario)
        return [_section(replace(table, notes=[GANTT_KEY, *table.notes]), charts[0])]
    sections: list[Section] = []
    for day in sorted({*charts, *(days.number(shift.start) for shift in schedule.shifts)}):
        table = shift_table(schedule, scenario, day)
        notes = [] if sections else [GANTT_KEY, *table.notes]
        notes += [f"Only the first {MOST_DAYS} days are drawn."] * (len(sections) == MOST_DAYS)
        table = replace(table, title=f"Shifts on {days.name(day)}", notes=notes)
        sections.append(_section(table, charts.get(day))._replace(is_folded=True))
    return sections


def save_page(plan: DayPlan, scenario: Scenario, expected: Expected, path: Path) -> None:
    summary, centre = summary_of(plan, scenario, expected), as_logged(scenario)
    sections = [*map(_section, summary.tables)]
    if isinstance(plan, Schedule) and plan.shifts:
        sections += _shift_sections(plan, scenario, centre)
        sections += [_section(people_grid(plan, scenario))] if plan.people else []
    sections.append(_section(interval_table(plan, scenario, expected), _demand(plan, centre)))
    sections += map(_section, routing_tables(plan, scenario))
    headline = Headline(summary.verdict, summary.confirmed, summary.warnings)
    write_study(path, summary.title, [summary.note], sections, headline)


def save_picture(plan: DayPlan, scenario: Scenario, path: Path) -> None:
    centre = as_logged(scenario)
    if isinstance(plan, Schedule) and plan.shifts:
        days, charts = Days(scenario), _daily_charts(plan, scenario, centre)
        named = [
            own.properties(title=title(f"{plan.name}: {days.name(day)}", GANTT_KEY))
            for day, own in charts.items()
        ]
        drawn = alt.vconcat(*named, spacing=36).resolve_scale(color="independent", strokeDash="independent")
    else:
        drawn = _demand(plan, centre)
    with output_file(path, overwrite=True) as draft:
        draft.write_bytes(as_picture(styled(drawn), path))
