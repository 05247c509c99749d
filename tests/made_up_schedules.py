"""A schedule from shifts that a test chooses, with no search."""

import sbr_abm
from sbr_abm.optimizing.optimized import DayFormulaPlan
from sbr_abm.planning.formula_plan import formula_plan
from sbr_abm.scenario.staff import with_duty
from sbr_abm.scenario.working import Duty
from sbr_abm.scheduling.scheduled import ErlangCover, Pause, Person, Schedule, ScheduledShift, WorkedShift

HOUR, WAGE = 3600, 20


def shift(pool, start, end, count=1, pause=None):
    """Times are in hours. The break lasts half an hour, and is not paid."""
    breaks = [] if pause is None else [Pause(start=pause * HOUR, end=(pause + 0.5) * HOUR)]
    paid = end - start - len(breaks) / 2
    times = {"start": start * HOUR, "end": end * HOUR, "breaks": breaks}
    return ScheduledShift(shift="full", pool=pool, **times, paid_hours=paid, cost=WAGE * paid, count=count)


def person(agent, *shifts):
    worked = [WorkedShift(**own.model_dump(exclude={"count"})) for own in shifts]
    paid = sum(own.paid_hours for own in shifts)
    return Person(agent=agent, pool=shifts[0].pool, listed=True, paid_hours=paid, shifts=worked)


def made_up(source, shifts, people=(), **changes):
    """The schedule, and its scenario with the spells written in."""
    scenario = sbr_abm.load_scenario(source)

    def spells(worked):
        return [(max(start, 0), end) for own in worked for start, end in own.spells if end > 0]

    duties = [Duty(pool=own.pool, agent=own.agent, spells=spells(own.shifts)) for own in people]
    duties = duties or [Duty(pool=own.pool, spells=spells([own]), count=own.count) for own in shifts]
    scenario = with_duty(scenario, duties)
    plan, paid = formula_plan(scenario), sum(own.paid_hours * own.count for own in shifts)
    fields = dict(plan) | {
        "confirmed": True,
        "status": "confirmed",
        "note": "Made up.",
        "policy": scenario.routing.policy,
        "targets": [],
        "binding": None,
        "answer_within": {},
        "replications": 10,
        "hold": "interval",
        "worst_intervals": [],
        "formula": DayFormulaPlan(**dict(plan), targets=[]),
        "cost": WAGE * paid,
        "paid_hours": paid,
        "fte": paid / 40,
        "uncovered": [],
        "shifts": shifts,
        "people": list(people),
        "erlang_cover": ErlangCover(people=1, paid_hours=1.25 * paid, cost=1.25 * WAGE * paid, uncovered=[]),
        "lower_bound": 0.9 * WAGE * paid,
    }
    return Schedule(**fields | changes), scenario
