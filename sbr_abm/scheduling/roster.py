"""Giving a schedule's shifts to people."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from analysis.common.calendar import Calendar
from analysis.common.errors import quoted
from analysis.common.units import DAY
from analysis.figures.wording import plural
from sbr_abm.scenario.limits import NAME_LENGTH
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.working import DAYS_IN_A_WEEK, Roster
from sbr_abm.scheduling.exchanges import ROUNDING, PoolShifts, rostered
from sbr_abm.scheduling.people import Limits
from sbr_abm.scheduling.scheduled import Person, ScheduledShift, WorkedShift
from sbr_abm.tables.table import folded


def _work(
    scenario: Scenario, shifts: Sequence[ScheduledShift], people: Sequence[Limits], repeats: bool
) -> PoolShifts:
    calendar = Calendar(scenario)
    rules = scenario.roster or Roster()
    days = round(scenario.horizon * calendar.unit_seconds / DAY)
    weekly = repeats and days % DAYS_IN_A_WEEK == 0
    day = np.array([calendar.day(shift.start) for shift in shifts])
    barred = [[not person.allows(shift.start, shift.end) for shift in shifts] for person in people]
    return PoolShifts(
        start=np.array([calendar.second(shift.start) for shift in shifts]),
        end=np.array([calendar.second(shift.end) for shift in shifts]),
        hours=np.array([shift.paid_hours for shift in shifts]),
        count=np.array([shift.count for shift in shifts]),
        # Where weeks repeat, the day before the first is also the last.
        day=day % days if weekly else day,
        days_per_week=rules.days_per_week,
        rest=(rules.min_rest or 0.0) * calendar.unit_seconds,
        period=days * DAY if repeats else None,
        weekly=weekly,
        barred=np.array(barred, dtype=bool).reshape(len(people), len(shifts)),
        max_hours=np.array([math.inf if p.max_hours is None else p.max_hours for p in people]),
    )


def _shortfalls(work: PoolShifts) -> Iterator[tuple[int, str]]:
    """Numbers of people, beyond those listed, that no roster can do without, each with its reason."""
    able = ~work.barred & (work.hours <= work.max_hours[:, None] + ROUNDING)
    for day in np.unique(work.day):
        shifts = np.repeat(np.flatnonzero(work.day == day), work.count[work.day == day])
        taken = int((maximum_bipartite_matching(csr_array(able[:, shifts])) >= 0).sum())
        yield (
            len(shifts) - taken,
            f"one day has {plural(len(shifts), 'shift')}, and those listed can take {taken:,}",
        )
    for week in np.unique(work.week):
        within = work.week == week
        free_days = sum(able[:, work.day == day].any(axis=1) for day in np.unique(work.day[within]))
        paid_for = np.floor(work.max_hours / max(work.hours[within].min(), ROUNDING) + ROUNDING)
        taken = int(np.minimum(np.minimum(free_days, paid_for), work.days_per_week).sum())
        total = int(work.count[within].sum())
        yield (
            math.ceil((total - taken) / work.days_per_week),
            f"a week has {plural(total, 'shift')}, and those listed can take at most {taken:,}",
        )
    busy = max(
        int(work.count[(work.start <= time) & (time < work.end + work.rest - ROUNDING)].sum())
        for time in np.unique(work.start)
    )
    yield busy - len(able), f"at one time {busy:,} are at work or resting, and the table lists {len(able):,}"


def _new_names(pool: str, taken: set[str]) -> Iterator[str]:
    for number in count(1):
        ending = f" {number}"
        if folded(name := pool[: NAME_LENGTH - len(ending)] + ending) not in taken:
            taken.add(folded(name))
            yield name


def _person(agent: str, pool: str, listed: bool, shifts: Sequence[WorkedShift]) -> Person:
    hours = math.fsum(shift.paid_hours for shift in shifts)
    return Person(agent=agent, pool=pool, listed=listed, paid_hours=hours, shifts=list(shifts))


def give_out(
    scenario: Scenario, shifts: list[ScheduledShift], people: list[Limits], repeats: bool
) -> tuple[list[Person], list[str]]:
    """The people of each pool in turn, the listed ones first; and warnings.

    A schedule that `repeats` has a horizon of whole days, and its end runs on into its start.
    """
    found = []
    warnings = []
    taken = {folded(person.agent) for person in people}
    for pool in scenario.pools:
        listed = [person for person in people if person.pool == pool]
        own = sorted((s for s in shifts if s.pool == pool and s.count), key=lambda s: (s.start, s.end))
        if not own:
            found += [_person(person.agent, pool, True, []) for person in listed]
            continue
        work = _work(scenario, own, listed, repeats)
        short, reason = max(_shortfalls(work), key=lambda shortfall: shortfall[0])
        rows = [sorted(row) for row in rostered(work, len(listed) + max(short, 0))]
        worked = [WorkedShift(**{key: value for key, value in s if key != "count"}) for s in own]
        found += [
            _person(person.agent, pool, True, [worked[k] for k in row])
            for person, row in zip(listed, rows, strict=False)
        ]
        further = sorted(filter(None, rows[len(listed) :]))
        found += [
            _person(name, pool, False, [worked[k] for k in row])
            for row, name in zip(further, _new_names(pool, taken), strict=False)
        ]
        if people and further:
            if short <= 0:
                why = "no way was found to fit every shift to the limits and the rest of those listed"
            elif short < len(further):
                why = f"{reason}; rest and limits call for the others"
            else:
                why = reason
            who = "1 more person" if len(further) == 1 else f"{len(further):,} more people"
            warnings.append(f"Pool {quoted(pool)} needs {who} than the table of people lists: {why}.")
    return found, warnings
