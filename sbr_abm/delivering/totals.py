"""Hours, people and cost, by day or by pool."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from analysis.common.calendar import Calendar
from analysis.common.table import Column, Table
from analysis.figures.wording import plain
from sbr_abm.delivering.view import PlanView, open_intervals
from sbr_abm.planning.plans import FULL_DAY, FULL_WEEK, DayPlan, Plan, full_time_equivalents
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule


def _sums_by_day(
    plan: DayPlan, schedule: Schedule | None, scenario: Scenario
) -> dict[int, NDArray[np.float64]]:
    """Calls, shifts, hours on the phones, hours paid before shrinkage, and cost."""
    calendar = Calendar(scenario)
    sums: dict[int, NDArray[np.float64]] = defaultdict(lambda: np.zeros(5))
    for k in open_intervals(plan):
        own = sums[calendar.day(plan.starts[k])]
        own[0] += sum(calls[k] for calls in plan.calls.values())
        if not schedule:
            for pool, sizes in plan.sizes.items():
                own[2:] += (
                    calendar.hours(plan.lengths[k]) * sizes[k] * np.array([1, 1, scenario.pools[pool].cost])
                )
    for shift in schedule.shifts if schedule else ():
        last = math.inf if calendar.is_whole_days else scenario.horizon
        on_duty = calendar.hours(sum(max(0, min(end, last) - max(start, 0)) for start, end in shift.spells))
        sums[calendar.day(shift.start)] += shift.count * np.array(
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


def totals_by_day(view: PlanView, plan: DayPlan, scenario: Scenario) -> Table:
    calendar = Calendar(scenario)
    sums = _sums_by_day(plan, view.schedule, scenario)
    shrinkage = scenario.shrinkage or 0.0
    names = [calendar.day_cell(number) for number in sums]
    rows = list(sums.values())
    has_total = len(sums) > 1
    fte = [full_time_equivalents(own[3], 1, scenario) for own in rows]
    notes = [f"A day's FTE (full-time equivalent) is {FULL_DAY} paid hours."]
    if has_total:
        names = [*names, "Total"]
        rows = [*rows, np.sum(rows, axis=0)]
        fte.append(full_time_equivalents(rows[-1][3], len(sums), scenario))
        notes[0] += f" In the total it is {FULL_DAY} for each open day, and at most {FULL_WEEK} a week."
    has_shifts = view.schedule is not None
    if view.schedule:
        if fte:
            fte[-1] = view.schedule.fte
        if has_total:
            notes.append("A shift counts on the day when it begins.")
    calls, shifts, hours, paid, cost = np.reshape(rows, (-1, 5)).T
    before = ", before shrinkage" if shrinkage else ""
    after = ", with shrinkage" if shrinkage else ""
    columns = [
        Column("day", names, "day"),
        Column("calls", calls.tolist(), "count"),
        Column("shifts", shifts.tolist() if has_shifts else [], "count"),
        Column("hours on the phones", hours.tolist(), "amount"),
        Column(f"paid hours{before}", paid.tolist() if has_shifts else [], "amount"),
        Column(f"paid hours{after}", [] if has_shifts else (paid / (1 - shrinkage)).tolist(), "amount"),
        Column(f"FTE{after}", [float(each) for each in fte], "amount"),
        Column(f"cost{before}", cost.tolist(), "money"),
    ]
    return Table.of(
        "Totals by day", columns, [" ".join([*notes, _shrinkage_note(has_shifts, shrinkage)])], has_total
    )


def totals_by_pool(plan: Plan, scenario: Scenario) -> Table:
    def summed(values: list[float]) -> list[float]:
        return [*values, sum(values)]

    rostered = summed([*plan.rostered.values()]) if scenario.shrinkage else []
    costs = [size * scenario.pools[pool].cost for pool, size in plan.sizes.items()]
    columns = [
        Column("pool", [*plan.sizes, "Total"]),
        Column("on the phones", summed([*plan.sizes.values()]), "count"),
        Column("to roster, with shrinkage", rostered, "count"),
        Column("cost, before shrinkage" if scenario.shrinkage else "cost", summed(costs), "money"),
    ]
    return Table.of("Staff", columns, has_total=True)
