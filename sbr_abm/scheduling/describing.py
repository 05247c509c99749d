"""From the chosen shifts to the result."""

from dataclasses import replace

import numpy as np

from analysis.common.record import extended
from analysis.figures.wording import plural
from sbr_abm.optimizing.confirming import room
from sbr_abm.optimizing.describing import day_of
from sbr_abm.optimizing.optimized import DayFormulaPlan
from sbr_abm.optimizing.routing_table import routing_of
from sbr_abm.optimizing.solving import Outcome
from sbr_abm.planning.day_plan import described
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.network import by_name
from sbr_abm.planning.plans import DayPlan, full_time_equivalents
from sbr_abm.scenario.staff import whole_sizes
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.scheduled import Schedule
from sbr_abm.scheduling.solving import ShiftSolver
from sbr_abm.scheduling.staffed import Staffed

MOST_NAMED = 6
COVERED = "These shifts cover the scenario's sizes. It has no targets, so nothing was simulated."
REMEDY = "Allow more starts or a shorter shift, or raise a max_count, max_share or max_size."


def _shortfall(day: PlanningDay, short: list[int]) -> str:
    """Intervals that follow each other are named as one stretch."""
    runs = np.split(short, np.flatnonzero(np.diff(short) > 1) + 1)
    names = []
    for run in runs[:MOST_NAMED]:
        first = day.labels[run[0]]
        names.append(f"{first} to {day.labels[run[-1]]}" if len(run) > 1 else first)
    if len(runs) > MOST_NAMED:
        names.append("and more")
    return (
        "Not confirmed: this is the best schedule found, and it leaves "
        f"{plural(len(short), 'interval')} short: {', '.join(names)}. {REMEDY}"
    )


def _schedule(
    base: DayPlan, cover: Cover, counts: Floats, short: list[int], note: str, **more: object
) -> Schedule:
    """The base, with what its shifts come to, and any `more` fields."""
    timetable = cover.timetable
    shifts = cover.shifts(counts)
    paid = round(sum(each.count * each.paid_hours for each in shifts), 6)
    open_days = len({timetable.day_of(time) for time in timetable.edges[:-1][timetable.is_open]})
    return extended(
        Schedule,
        base,
        note=note,
        shifts=shifts,
        people=[],
        uncovered=[timetable.day.labels[k] for k in short],
        agent_hours=round(float(timetable.day.hours @ cover.means(counts).sum(axis=1)), 6),
        paid_hours=paid,
        cost=cover.cost(counts),
        fte=round(full_time_equivalents(paid, open_days, timetable.scenario), 3),
        **more,
    )


def _short_intervals(solver: ShiftSolver, outcome: Outcome, plan: Staffed) -> list[int]:
    """Where a limit is not kept, or a target is missed in a period that could not be mended."""
    confirmer = solver.confirmer
    short = set(solver.space.needs.unmet(plan.counts))
    if outcome.trial and confirmer.excused:
        for k, metrics in confirmer.intervals(solver.space.laid_out(plan), outcome.trial.tallies):
            rooms = filter(None, (room(target, metrics) for target in solver.goals.targets))
            if confirmer.periods[k] in confirmer.excused and any(inside < reach for inside, reach in rooms):
                short.add(k)
    return sorted(short)


def of_search(solver: ShiftSolver, outcome: Outcome) -> Schedule:
    plan = outcome.candidate
    cover = solver.space.cover
    assert isinstance(plan, Staffed) and outcome.trial
    short = _short_intervals(solver, outcome, plan)
    rest_holds = outcome.trial.passed
    trial = replace(outcome.trial, passed=rest_holds and not solver.confirmer.excused)
    ended = replace(
        outcome,
        candidate=replace(plan, sizes=whole_sizes(plan.sizes)),
        trial=trial,
        trial_cut_short=trial.cut_short,
    )
    found = day_of(solver, ended, solver.scenario)
    note = found.note
    if short:
        note = _shortfall(cover.timetable.day, short)
        if rest_holds and solver.by_interval:
            note += " The targets are confirmed everywhere else."
    elif found.status == "no plan":
        note = f"Not confirmed: {found.binding} is too close to call. Raise --budget. {REMEDY}"
    return _schedule(
        found,
        cover,
        plan.counts,
        short,
        note,
        confirmed=found.confirmed and not short,
        status="no plan" if short else found.status,
        erlang_cover=solver.erlang,
        lower_bound=solver.space.needs.lower_bound(),
    )


def of_cover(cover: Cover, counts: Floats) -> Schedule:
    """Where there are sizes to cover, and no targets to simulate."""
    day = cover.timetable.day
    least = cover.timetable.least
    ratios = (np.full((len(least), count), 1 / count) for count in (len(day.scenario.classes), cover.pools))
    plan = described(day, whole_sizes(cover.means(counts)), *ratios, teams=False)
    short = cover.short_of(counts, least)
    asked = DayFormulaPlan(
        sizes=by_name(day.scenario.pools, least.astype(int)),
        agent_hours=float(day.hours @ least.sum(axis=1)),
        cost=float(day.hours @ least @ day.average.costs),
        targets=[],
    )
    return _schedule(
        plan,
        cover,
        counts,
        short,
        _shortfall(day, short) if short else COVERED,
        confirmed=False,
        status="no plan" if short else "not simulated",
        policy=day.scenario.routing.policy,
        routing=routing_of(day.scenario, None, None),
        answer_within={name: c.answer_within for name, c in day.centre.classes.items()},
        hold="interval",
        formula=asked,
        replications=0,
        targets=[],
        worst_intervals=[],
        binding=None,
        lower_bound=None,
        erlang_cover=None,
    )
