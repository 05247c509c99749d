"""What a manager reads first, in the workbook and on the page."""

from dataclasses import dataclass

from analysis.figures.results import TIMES, TargetResult
from analysis.figures.wording import EVERYONE, duration, goal, interval, plural
from sbr_abm.delivering.days import Days
from sbr_abm.delivering.expected import Expected
from sbr_abm.delivering.table import Column, Table, Value
from sbr_abm.delivering.totals import comparison, totals_by_day, totals_by_pool
from sbr_abm.optimizing.optimized import OptimizedDay, Searched
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule


@dataclass(frozen=True)
class Summary:
    title: str
    confirmed: bool
    verdict: str
    note: str
    warnings: list[str]
    tables: list[Table]


def _worst(plan: Plan | DayPlan, expected: Expected, target: TargetResult) -> tuple[str, float | None]:
    """The interval in which a target fares worst, and its figure there."""
    if isinstance(plan, OptimizedDay):
        for worst in plan.worst_intervals:
            if (worst.customer_class, worst.metric) == (target.customer_class, target.metric):
                return worst.interval, worst.estimate.value
    elif isinstance(plan, DayPlan) and target.metric == "service_level" and target.customer_class:
        levels = zip(expected.levels[target.customer_class], plan.intervals, strict=True)
        if known := [(label, level) for level, label in levels if level is not None]:
            return min(known, key=lambda each: each[1])
    return "", None


def _targets(plan: Plan | DayPlan, expected: Expected) -> Table:
    unit, targets = plan.time_unit, expected.targets

    def shown(target: TargetResult, value: float | None) -> Value:
        return duration(value, unit) if target.metric in TIMES and value is not None else value

    worst = [_worst(plan, expected, target) for target in targets]
    columns: list[tuple[Column, list[Value]]] = [
        (Column("Target"), [f"{t.customer_class or EVERYONE}: {goal(t, unit)}" for t in targets]),
        (Column("Expected overall", "share"), [shown(t, t.estimate.value) for t in targets]),
        (Column("95% confidence", "share"), [interval(t.metric, t.estimate, unit) for t in targets]),
        (Column("Verdict overall"), [t.verdict for t in targets]),
        (Column("Worst interval"), [label for label, _ in worst]),
        (
            Column("Expected there", "share"),
            [shown(t, value) for t, (_, value) in zip(targets, worst, strict=True)],
        ),
    ]
    notes = [expected.source]
    if isinstance(plan, OptimizedDay) and plan.hold == "day":
        notes.append("Single intervals were not held to the targets.")
    return Table.of("Targets", columns, [" ".join(notes)])


def short_intervals(plan: Plan | DayPlan) -> list[int]:
    """Those that the allowed shifts cannot cover."""
    if not isinstance(plan, Schedule):
        return []
    short = set(plan.uncovered)
    return [k for k, label in enumerate(plan.intervals) if label in short]


def _left_short(plan: DayPlan, days: Days) -> Table:
    runs: list[list[int]] = []
    for k in short_intervals(plan):
        if runs and runs[-1][-1] == k - 1 and days.number(plan.starts[k]) == days.number(plan.starts[k - 1]):
            runs[-1].append(k)
        else:
            runs.append([k])
    columns: list[tuple[Column, list[Value]]] = [
        (Column("Day", "day"), [days.day(days.number(plan.starts[run[0]])) for run in runs]),
        (Column("From", "time"), [days.time(plan.starts[run[0]]) for run in runs]),
        (Column("To", "time"), [days.time(plan.starts[run[-1]] + plan.lengths[run[-1]]) for run in runs]),
        (Column("Calls", "count"), [sum(own[k] for own in plan.calls.values() for k in run) for run in runs]),
    ]
    return Table.of("Intervals left short", columns, ["The allowed shifts cannot cover these times."])


def _verdict(plan: Plan | DayPlan, expected: Expected) -> str:
    if not isinstance(plan, Searched):
        missed = sum(target.verdict == "missed" for target in expected.targets)
        fault = f", and misses {plural(missed, 'target')} when simulated" * bool(missed)
        return f"Not confirmed: planned by formula{fault}"
    if short := short_intervals(plan):
        return f"Not confirmed: {plural(len(short), 'interval')} left short"
    if not plan.confirmed:
        return "Not confirmed: the best that was found"
    return "Confirmed by simulation" if plan.replications else "Covers the given sizes, and was not simulated"


def summary_of(plan: Plan | DayPlan, scenario: Scenario, expected: Expected) -> Summary:
    targets = _targets(plan, expected)
    if isinstance(plan, DayPlan):
        tables = [totals_by_day(plan, scenario), targets, _left_short(plan, Days(scenario))]
    else:
        tables = [totals_by_pool(plan, scenario), targets]
    return Summary(
        title=f"{plan.name}: {'schedule' if isinstance(plan, Schedule) else 'staffing plan'}",
        confirmed=isinstance(plan, Searched) and plan.confirmed and not short_intervals(plan),
        verdict=_verdict(plan, expected),
        note=plan.note if targets.rows or isinstance(plan, Searched) else f"{plan.note} {expected.source}",
        warnings=plan.warnings,
        tables=[table for table in (*tables, comparison(plan)) if table.rows],
    )
