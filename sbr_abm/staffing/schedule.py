"""`schedule`: the cheapest shifts that simulation confirms, and people to work them."""

from collections.abc import Sequence

import numpy as np

from analysis.common.errors import InputError, about
from analysis.common.progress import Progress
from analysis.common.record import extended
from sbr_abm.delivering.deliver import Outputs, checked_outputs, deliver
from sbr_abm.optimizing.budget import Budget
from sbr_abm.optimizing.goals import Goals
from sbr_abm.optimizing.solving import solve_each
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.running.preparing import with_settings
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import Scenario, amended, origin
from sbr_abm.scenario.staff import with_duty
from sbr_abm.scenario.working import Duty
from sbr_abm.scheduling import describing
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.exact import cheapest_cover
from sbr_abm.scheduling.options import Timetable, options_of, remarks
from sbr_abm.scheduling.people import read_people
from sbr_abm.scheduling.roster import give_out
from sbr_abm.scheduling.scheduled import Schedule, WorkedShift
from sbr_abm.scheduling.solving import ShiftSolver
from sbr_abm.scheduling.staffed import on_duty
from sbr_abm.staffing.optimize import check_hold, refuse_aimless, refuse_beta

VERDICTS = {"confirmed": "Confirmed", "not simulated": "Not simulated: a cover of the given sizes"}


def _with_staff_open(scenario: Scenario) -> Scenario:
    """A size becomes the least that shifts must cover. Spells of duty are what the schedule replaces."""
    if not scenario.shifts:
        raise InputError('shifts: there are none. Add [shifts.NAME] with a length, such as length = "8h".')
    if not scenario.interval:
        raise InputError(
            'interval: it is missing. Add a forecast, or say how time is divided: interval = "30min".'
        )
    pools = {
        name: {"size": None, "min_size": None if scenario.staff else pool.size}
        for name, pool in scenario.pools.items()
        if pool.size is not None
    }
    return amended(scenario, pools=pools, staff=None, design=None)


def _with_schedule(timetable: Timetable, found: Schedule) -> Scenario:
    servers: list[tuple[str, str | None, Sequence[WorkedShift], int | None]]
    if found.people:
        servers = [(each.pool, each.agent, each.shifts, None) for each in found.people]
    else:
        servers = [(each.pool, None, [each], each.count) for each in found.shifts]
    duties = [
        Duty.model_construct(pool=pool, agent=agent, spells=tuple(spells), count=count)
        for pool, agent, shifts, count in servers
        if (spells := on_duty(timetable, shifts))
    ]
    return with_duty(timetable.scenario, duties) if duties else timetable.scenario


def schedule(
    scenario: ScenarioSource,
    *,
    out: Outputs = None,
    day: str | None = None,
    hold: str = "interval",
    budget: float | str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Schedule:
    """Choose how many of each pool work each of the scenario's `shifts` and, with a `roster`, who does.

    The arguments are as for `optimize`.
    """
    seed = limits.whole_number("seed", seed)
    loaded = with_settings(scenario, day=day)
    paths = checked_outputs(out, loaded, overwrite)
    given = None if budget is None else Budget.parse(budget)
    check_hold(hold)
    refuse_beta(loaded)
    with about(origin(loaded).source):
        timetable = Timetable(PlanningDay(_with_staff_open(loaded)))
        cover = Cover(timetable, options_of(timetable))
    notes: list[str] = []
    people = read_people(loaded, notes)
    if timetable.least.any() and not Goals(timetable.day.centre).targets:
        most = [pool.most for pool in timetable.scenario.pools.values()]
        found = describing.of_cover(cover, cheapest_cover(cover, timetable.least, np.array(most)))
        customers = 0
    else:
        refuse_aimless(timetable.scenario)
        solver = ShiftSolver(cover, people, hold == "interval", seed)
        [outcome], customers = solve_each([solver], given, workers, scheduler, progress)
        found = describing.of_search(solver, outcome)
    given_out, cautions = (
        give_out(loaded, found.shifts, people, timetable.repeats) if loaded.roster else ([], [])
    )
    result = extended(
        Schedule,
        found,
        people=given_out,
        warnings=[*found.warnings, *notes, *remarks(timetable, cover.options, found.shifts), *cautions],
        policies={found.policy: found.cost if found.confirmed else None},
        customers=customers,
        files=list(map(str, paths)),
    )
    verdict = VERDICTS.get(result.status, "NOT confirmed: the best schedule found")
    deliver(
        result, _with_schedule(timetable, result), paths, f"{verdict} by `sbr schedule` with seed {seed}."
    )
    return result
