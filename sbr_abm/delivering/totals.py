"""Hours, people and cost: by day, by pool, and beside other ways to staff."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from analysis.figures.wording import plain
from sbr_abm.delivering.days import Days, open_intervals
from sbr_abm.delivering.table import Column, Table, Value
from sbr_abm.optimizing.optimized import OptimizedDay, OptimizedPlan, Searched
from sbr_abm.planning.plans import FULL_DAY, FULL_WEEK, DayPlan, Plan, full_time_equivalents
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule


def _sums_by_day(plan: DayPlan, scenario: Scenario) -> dict[int, NDArray[np.float64]]:
    """Calls, shifts, hours on the phones, hours paid before shrinkage, and cost."""
    days = Days(scenario)
    sums: dict[int, NDArray[np.float64]] = defaultdict(lambda: np.zeros(5))
    for k in open_intervals(plan):
        own = sums[days.number(plan.starts[k])]
        own[0] += sum(calls[k] for calls in plan.calls.values())
        if not isinstance(plan, Schedule):
            for pool, sizes in plan.sizes.items():
                own[2:] += (
                    days.hours(plan.lengths[k]) * sizes[k] * np.array([1, 1, scenario.pools[pool].cost])
                )
    for shift in plan.shifts if isinstance(plan, Schedule) else ():
        last = math.inf if days.wraps else scenario.horizon
        on_duty = days.hours(sum(max(0, min(end, last) - max(start, 0)) for start, end in shift.spells))
        sums[days.number(shift.start)] += shift.count * np.array(
            [0, 1, on_duty, shift.paid_hours, shift.cost]
        )
    return dict(sorted(sums.items()))


def _shrinkage_note(has_shifts: bool, shrinkage: float) -> str:
    if not shrinkage:
        return "No shrinkage is allowed for."
    share = f"{plain(100 * shrinkage)}%"
    if has_shifts:
        return (
            f"Shifts, hours and cost are those of the people who turn up. Only FTE includes shrinkage of "
            f"{share}, so do not add it to FTE again."
        )
    return (
        f"Paid hours and FTE already include shrinkage of {share}, so do not add it again. "
        "Cost is that of the hours on the phones."
    )


def totals_by_day(plan: DayPlan, scenario: Scenario) -> Table:
    days, sums, shrinkage = Days(scenario), _sums_by_day(plan, scenario), scenario.shrinkage or 0.0
    names: list[Value] = [days.day(number) for number in sums]
    rows, has_total = list(sums.values()), len(sums) > 1
    fte = [full_time_equivalents(own[3], 1, scenario) for own in rows]
    notes = [f"A day's FTE (full-time equivalent) is {FULL_DAY} paid hours."]
    if has_total:
        names, rows = [*names, "Total"], [*rows, np.sum(rows, axis=0)]
        fte.append(full_time_equivalents(rows[-1][3], len(sums), scenario))
        notes[0] += f" In the total it is {FULL_DAY} for each open day, and at most {FULL_WEEK} a week."
    if has_shifts := isinstance(plan, Schedule):
        fte[-1:] = [plan.fte][: len(fte)]
        notes += ["A shift counts on the day when it begins."] * has_total
    calls, shifts, hours, paid, cost = np.reshape(rows, (-1, 5)).T
    before, after = (f", {word} shrinkage" * bool(shrinkage) for word in ("before", "with"))
    columns = [
        (Column("Day", "day"), names),
        (Column("Calls", "count"), calls.tolist()),
        (Column("Shifts", "count"), shifts.tolist() if has_shifts else []),
        (Column("Hours on the phones", "amount"), hours.tolist()),
        (Column(f"Paid hours{before}", "amount"), paid.tolist() if has_shifts else []),
        (Column(f"Paid hours{after}", "amount"), [] if has_shifts else (paid / (1 - shrinkage)).tolist()),
        (Column(f"FTE{after}", "amount"), [float(each) for each in fte]),
        (Column(f"Cost{before}", "money"), cost.tolist()),
    ]
    return Table.of(
        "Totals by day", columns, [" ".join([*notes, _shrinkage_note(has_shifts, shrinkage)])], has_total
    )


def totals_by_pool(plan: Plan, scenario: Scenario) -> Table:
    def summed(values: list[float]) -> list[float]:
        return [*values, sum(values)]

    costs = [size * scenario.pools[pool].cost for pool, size in plan.sizes.items()]
    columns: list[tuple[Column, list[str] | list[float]]] = [
        (Column("Pool"), [*plan.sizes, "Total"]),
        (Column("On the phones", "count"), summed([*plan.sizes.values()])),
        (
            Column("To roster, with shrinkage", "count"),
            summed([*plan.rostered.values()]) * bool(scenario.shrinkage),
        ),
        (Column("Cost" + ", before shrinkage" * bool(scenario.shrinkage), "money"), summed(costs)),
    ]
    return Table.of("Staff", columns, has_total=True)


def comparison(plan: Plan | DayPlan) -> Table:
    """It has no rows if there is nothing to compare with."""
    rows: list[tuple[str, float | None, float]]
    notes = []
    if isinstance(plan, Schedule):
        size, rows = Column("Paid hours", "amount"), [("This schedule", plan.paid_hours, plan.cost)]
        if cover := plan.erlang_cover:
            rows.append(("Erlang C, each class apart", cover.paid_hours, cover.cost))
            notes.append("Erlang C's staff are covered by the cheapest set of the same shifts.")
            if cover.uncovered:
                notes.append(f"That cover leaves {len(cover.uncovered):,} of the intervals short.")
    elif isinstance(plan, DayPlan):
        size, rows = Column("Hours on the phones", "amount"), [("This plan", plan.agent_hours, plan.cost)]
        if isinstance(plan, OptimizedDay):
            rows.append(("Formula plan", plan.formula.agent_hours, plan.formula.cost))
        if apart := plan.separate_teams:
            rows.append(("Erlang, each class apart", apart.agent_hours, apart.cost))
    else:
        size, rows = Column("On the phones", "count"), [("This plan", sum(plan.sizes.values()), plan.cost)]
        if isinstance(plan, OptimizedPlan) and plan.formula:
            rows.append(("Formula plan", sum(plan.formula.sizes.values()), plan.formula.cost))
        if teams := plan.separate_teams:
            rows.append(("Erlang, each class apart", sum(teams.sizes.values()), teams.cost))
            if teams.breaks:
                notes.append(f"Erlang's separate teams would break {', '.join(teams.breaks)}.")
    if isinstance(plan, Searched) and len(rows) > 1:
        notes.append("The alternatives are not confirmed by simulation, and may miss the targets.")
    if isinstance(plan, Plan | Schedule) and plan.lower_bound is not None:
        rows.append(("Lower bound", None, plan.lower_bound))
        if isinstance(plan, Plan):
            notes.append("The lower bound is exact only for very large centres, so a plan may cost less.")
    changes = [cost / plan.cost - 1 if k and plan.cost else None for k, (*_, cost) in enumerate(rows)]
    columns = [Column(""), size, Column("Cost", "money"), Column("Difference in cost", "change")]
    cells = [[*row, change] for row, change in zip(rows, changes, strict=True)]
    return Table("Comparison", columns, cells if len(rows) > 1 else [], [" ".join(notes)] * bool(notes))
