"""What a manager reads first, in the workbook and on the page."""

from dataclasses import replace

from analysis.common.calendar import Calendar
from analysis.common.table import Column, Table
from analysis.figures.results import TargetResult
from analysis.figures.tables import figure_cell, target_table
from sbr_abm.delivering.alternatives import cost_table
from sbr_abm.delivering.totals import totals_by_day, totals_by_pool
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.plans import DayPlan
from sbr_abm.scenario.model import Scenario


def _worst(view: PlanView, target: TargetResult) -> tuple[str, float | None]:
    """The interval in which a target fares worst, and its figure there."""
    for worst in view.worst:
        if (worst.customer_class, worst.metric) == (target.customer_class, target.metric):
            return worst.interval, worst.estimate.value
    if view.day and not view.search and target.metric == "service_level" and target.customer_class:
        levels = zip(view.expected.levels[target.customer_class], view.day.intervals, strict=True)
        if known := [(label, level) for level, label in levels if level is not None]:
            return min(known, key=lambda each: each[1])
    return "", None


def _targets(view: PlanView) -> Table:
    unit = view.plan.time_unit
    targets = view.expected.targets
    worst = [_worst(view, target) for target in targets]
    there = [figure_cell(t.metric, value, unit, 1) for t, (_, value) in zip(targets, worst, strict=True)]
    after = [
        Column("worst interval", [label for label, _ in worst]),
        Column("expected there", there, "share"),
    ]
    note = view.expected.source
    if view.is_held_by_day:
        note += " Single intervals were not held to the targets."
    return replace(
        target_table("Targets", targets, unit, after=after, found="expected overall", digits=1), notes=[note]
    )


def _left_short(plan: DayPlan, short: list[int], calendar: Calendar) -> Table:
    runs: list[list[int]] = []
    for k in short:
        if (
            runs
            and runs[-1][-1] == k - 1
            and calendar.day(plan.starts[k]) == calendar.day(plan.starts[k - 1])
        ):
            runs[-1].append(k)
        else:
            runs.append([k])
    columns = [
        Column("day", [calendar.day_cell(calendar.day(plan.starts[run[0]])) for run in runs], "day"),
        Column("from", [calendar.time_cell(plan.starts[run[0]]) for run in runs], "time"),
        Column(
            "to", [calendar.time_cell(plan.starts[run[-1]] + plan.lengths[run[-1]]) for run in runs], "time"
        ),
        Column("calls", [sum(own[k] for own in plan.calls.values() for k in run) for run in runs], "count"),
    ]
    return Table.of("Intervals left short", columns, ["The allowed shifts cannot cover these times."])


def summary_tables(view: PlanView, scenario: Scenario) -> list[Table]:
    tables = []
    if view.steady:
        tables = [totals_by_pool(view.steady, scenario), _targets(view)]
    if day := view.day:
        tables = [
            totals_by_day(view, day, scenario),
            _targets(view),
            _left_short(day, view.short, Calendar(scenario)),
        ]
    if (costs := cost_table(view)).height > 1:
        tables.append(costs)
    return [table for table in tables if table.height]
