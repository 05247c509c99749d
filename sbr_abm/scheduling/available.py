"""Keeping the shifts to what the listed people could work."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from sbr_abm.scenario.working import DAYS_IN_A_WEEK
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.people import Limits
from sbr_abm.scheduling.programme import Columns, Programme

HIRING_PRICE = 2.0
"""Of a shift for someone not listed, in the dearest shifts: above any listed person's, below a miss."""


class Available:
    """People with the same limits form a group. The rest between shifts is left to the roster."""

    def __init__(self, cover: Cover, people: Sequence[Limits]) -> None:
        self.cover, timetable = cover, cover.timetable
        pools, unit = list(timetable.scenario.pools), timetable.unit
        self.groups = Counter(
            (
                tuple(
                    c
                    for c, each in enumerate(cover.options)
                    if pools[each.pool] == person.pool and person.allows(each.start / unit, each.end / unit)
                ),
                person.max_hours,
            )
            for person in people
        )

    def limit(self, programme: Programme, counts: Columns) -> None:
        cover, roster = self.cover, self.cover.timetable.scenario.roster
        if not (self.groups and roster):
            return
        count, hours = len(cover.options), np.array([each.paid_hours for each in cover.options])
        each, taken = sparse.eye_array(count, format="csc"), []
        for (allowed, max_hours), size in self.groups.items():
            own = np.array(allowed, dtype=int)
            works, days = programme.variables(np.zeros(len(own))), cover.days[own]
            in_week = np.unique(days // DAYS_IN_A_WEEK)[:, None] == days // DAYS_IN_A_WEEK
            programme.require(((np.unique(days)[:, None] == days).astype(float), works), high=size)
            programme.require((in_week.astype(float), works), high=size * roster.days_per_week)
            if max_hours is not None:
                programme.require((in_week * hours[own], works), high=size * max_hours)
            taken.append((each[:, own], works))
        programme.prefer((-each, counts[:count]), *taken, at_least=0, price=HIRING_PRICE)
