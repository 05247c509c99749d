"""The cheapest shifts for given numbers of servers, as a spreadsheet's planner would find them."""

import numpy as np
from scipy import sparse

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.separate import team_pool, team_size
from sbr_abm.planning.shares import has_wait_target
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.needs import SHORT_PRICE
from sbr_abm.scheduling.rounding import best, relaxed, rounded
from sbr_abm.scheduling.scheduled import ErlangCover


def cheapest_cover(cover: Cover, sizes: Floats, most: Floats | float = np.inf) -> Floats:
    """The counts that put at least these servers on duty, by interval and pool, or as nearly as can be."""
    programme, counts, servers = cover.programme(most)
    prices = np.repeat(SHORT_PRICE * cover.shares, cover.pools)
    programme.prefer((sparse.eye_array(servers.size), servers), at_least=sizes[cover.intervals], price=prices)
    days = [counts[cover.days == day] for day in np.unique(cover.days)]
    return rounded(programme, relaxed(programme), days, counts, best)[counts]


def _erlang_sizes(day: PlanningDay) -> Floats:
    """Each class has its own team. Callers give up only where that is all that its target is about."""
    sizes = np.zeros((len(day.starts), len(day.scenario.pools)))
    for k in np.flatnonzero(day.rates.any(axis=1)).tolist():
        network = day.network(k, day.rates[k])
        for i, c in enumerate(network.classes):
            j = team_pool(network, i)
            patient = c.model_copy(update={"patience": None, "max_abandoned": None})
            own = patient if has_wait_target(patient) or not c.max_abandoned else c
            sizes[k, j] += team_size(own, float(network.handle_times[i, j]), network.scenario)
    return sizes


def erlang_cover(cover: Cover) -> tuple[ErlangCover, Floats]:
    """Also its counts."""
    day = cover.timetable.day
    sizes = _erlang_sizes(day)
    counts = cheapest_cover(cover, sizes)
    shifts = cover.shifts(counts)
    found = ErlangCover(
        people=sum(each.count for each in shifts),
        paid_hours=round(sum(each.count * each.paid_hours for each in shifts), 6),
        cost=cover.cost(counts),
        uncovered=[day.labels[k] for k in cover.short_of(counts, sizes)],
    )
    return found, counts
