"""Keeping the shifts to what the listed people could work."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from sbr_abm.planning.programme import Columns, Programme, summing
from sbr_abm.scenario.working import DAYS_IN_A_WEEK
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.people import Limits

HIRING_PRICE = 2.0
"""Of a shift for someone not listed, in the dearest shifts: above any listed person's, below a miss."""


class Available:
    """People with the same limits form a group, and shifts that suit the same groups form a lot.

    The rest between shifts is left to the roster.
    """

    def __init__(self, cover: Cover, people: Sequence[Limits]) -> None:
        self.roster = cover.timetable.scenario.roster
        unit = cover.timetable.unit
        pools = list(cover.timetable.scenario.pools)

        def allowed(person: Limits) -> tuple[bool, ...]:
            return tuple(
                pools[each.pool] == person.pool and person.allows(each.start / unit, each.end / unit)
                for each in cover.options
            )

        self.groups = Counter((allowed(person), person.max_hours) for person in people)
        self.lots: dict[tuple[int, float, tuple[bool, ...]], list[int]] = defaultdict(list)
        """By day, paid hours and which groups may work it: the options."""
        for c, each in enumerate(cover.options):
            self.lots[each.day, each.paid_hours, tuple(suits[c] for suits, _ in self.groups)].append(c)

    def limit(self, programme: Programme, counts: Columns) -> None:
        if not (self.groups and self.lots and self.roster):
            return
        all_days, hours, suits = map(np.array, zip(*self.lots, strict=True))
        each = sparse.eye_array(len(self.lots), format="csc")
        taken = []
        for own, ((_, max_hours), size) in zip(suits.T, self.groups.items(), strict=True):
            works = programme.variables(np.zeros(own.sum()))
            days = all_days[own]
            in_week = np.unique(days // DAYS_IN_A_WEEK)[:, None] == days // DAYS_IN_A_WEEK
            programme.require(((np.unique(days)[:, None] == days).astype(float), works), high=size)
            programme.require((in_week.astype(float), works), high=size * self.roster.days_per_week)
            if max_hours is not None:
                programme.require((in_week * hours[own], works), high=size * max_hours)
            taken.append((each[:, np.flatnonzero(own)], works))
        in_lot = summing([lot for lot, options in enumerate(self.lots.values()) for _ in options])
        wanted = counts[np.concatenate(list(self.lots.values()))]
        programme.prefer((-in_lot, wanted), *taken, at_least=0, price=HIRING_PRICE)
