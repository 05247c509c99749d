"""From the chosen shifts to the result."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.figures.wording import plural
from sbr_abm.optimizing.confirming import room
from sbr_abm.optimizing.describing import result_of
from sbr_abm.optimizing.optimized import DayFormulaPlan
from sbr_abm.optimizing.routing_table import routing_of
from sbr_abm.optimizing.solving import Outcome
from sbr_abm.planning.day_plan import described
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import Day
from sbr_abm.planning.plans import full_time_equivalents
from sbr_abm.scenario.staff import whole_sizes
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.solving import ShiftSolver
from sbr_abm.scheduling.staffed import Staffed

MOST_NAMED = 6
REMEDY = "Allow more starts or a shorter shift, or raise a max_count, max_share or max_size."


def of_shifts(cover: Cover, counts: Floats) -> dict[str, Any]:
    timetable, shifts = cover.timetable, cover.shifts(counts)
    paid = round(sum(each.count * each.paid_hours for each in shifts), 6)
    open_days = len({timetable.day_of(time) for time in timetable.edges[:-1][timetable.is_open]})
    return {
        "shifts": shifts,
        "agent_hours": round(float(timetable.day.hours @ cover.means(counts).sum(axis=1)), 6),
        "paid_hours": paid,
        "cost": round(float(cover.prices @ counts), 6),
        "fte": round(full_time_equivalents(paid, open_days, timetable.scenario), 3),
    }


def _shortfall(day: Day, short: list[int]) -> dict[str, Any]:
    """Intervals that follow each other are named as one stretch."""
    runs = np.split(short, np.flatnonzero(np.diff(short) > 1) + 1)
    names = [day.labels[run[0]] + f" to {day.labels[run[-1]]}" * (len(run) > 1) for run in runs[:MOST_NAMED]]
    more = ", and more" * (len(runs) > MOST_NAMED)
    return {
        "confirmed": False,
        "status": "no plan",
        "uncovered": [day.labels[k] for k in short],
        "note": "Not confirmed: this is the best schedule found, and it leaves "
        f"{plural(len(short), 'interval')} short: {', '.join(names)}{more}. {REMEDY}",
    }


def _short_intervals(solver: ShiftSolver, outcome: Outcome, plan: Staffed) -> list[int]:
    """Where a limit is not kept, or a target is missed in a period that could not be mended."""
    confirmer, short = solver.confirmer, set(solver.space.needs.unmet(plan.counts))
    if outcome.trial and confirmer.excused:
        for k, metrics in confirmer.intervals(solver.space.laid_out(plan), outcome.trial.tallies):
            rooms = filter(None, (room(target, metrics) for target in solver.goals.targets))
            if confirmer.periods[k] in confirmer.excused and any(inside < reach for inside, reach in rooms):
                short.add(k)
    return sorted(short)


def of_search(solver: ShiftSolver, outcome: Outcome) -> dict[str, Any]:
    plan, cover = outcome.candidate, solver.space.cover
    assert isinstance(plan, Staffed) and outcome.trial
    short, rest_holds = _short_intervals(solver, outcome, plan), outcome.trial.passed
    trial = replace(outcome.trial, passed=rest_holds and not solver.confirmer.excused)
    ended = replace(
        outcome,
        candidate=replace(plan, sizes=whole_sizes(plan.sizes)),
        trial=trial,
        trial_cut_short=trial.cut_short,
    )
    found: dict[str, Any] = dict(result_of(solver, ended, solver.scenario)) | {"uncovered": []}
    if short:
        found |= _shortfall(cover.timetable.day, short)
        found["note"] += " The targets are confirmed everywhere else." * (rest_holds and solver.by_interval)
    elif found["status"] == "no plan":
        found["note"] = f"Not confirmed: {found['binding']} is too close to call. Raise --budget. {REMEDY}"
    return found | of_shifts(cover, plan.counts) | {"lower_bound": solver.space.needs.lower_bound()}


def of_cover(cover: Cover, counts: Floats) -> dict[str, Any]:
    """Where there are sizes to cover, and no targets to simulate."""
    day, least = cover.timetable.day, cover.timetable.least
    ratios = (np.full((len(least), count), 1 / count) for count in (len(day.scenario.classes), cover.pools))
    plan = described(day, whole_sizes(cover.means(counts)), *ratios, teams=False)
    short = np.unique(cover.intervals[(cover.by_slot(counts) < least[cover.intervals]).any(axis=1)]).tolist()
    asked = DayFormulaPlan(
        sizes=dict(zip(day.scenario.pools, least.astype(int).T.tolist(), strict=True)),
        agent_hours=float(day.hours @ least.sum(axis=1)),
        cost=float(day.hours @ least @ day.average.costs),
        targets=[],
    )
    return {
        **dict(plan),
        **of_shifts(cover, counts),
        "confirmed": True,
        "status": "confirmed",
        "note": "These shifts cover the scenario's sizes. It has no targets, so nothing was simulated.",
        "policy": day.scenario.routing.policy,
        "routing": routing_of(day.scenario, None, None),
        "answer_within": {name: c.answer_within for name, c in day.centre.classes.items()},
        "hold": "interval",
        "formula": asked,
        "replications": 0,
        **{key: [] for key in ("targets", "worst_intervals", "uncovered")},
        **dict.fromkeys(("binding", "lower_bound", "erlang_cover")),
        **(_shortfall(day, short) if short else {}),
    }
