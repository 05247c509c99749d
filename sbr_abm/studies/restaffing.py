"""A scenario with more or fewer servers: "+2", "-10%" or "POOL=+1"."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.common.errors import InputError, about, no_such, quoted
from analysis.figures.tallies import Floats
from analysis.log.duty import Span, joined, level_spans, time_covered, without
from sbr_abm.planning.generalized_m import apportion
from sbr_abm.scenario import limits
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.loading import load_scenario
from sbr_abm.scenario.model import Scenario, duties
from sbr_abm.scenario.varying import explicit
from sbr_abm.scenario.working import Duty

_CHANGE = re.compile(r"(?:(?P<pool>.+)=)?(?P<amount>[+-]\d{1,6})(?P<percent>%)?")
Change = Callable[[float], int]
"""From the servers on duty in the chosen pools to how many more there are to be."""


def _edges(scenario: Scenario) -> Floats:
    return np.append(0, interval_lengths(scenario).cumsum())


def _resized(scenario: Scenario, chosen: list[str], change: Change) -> dict[str, Any]:
    count = len(interval_lengths(scenario))
    own = np.isin(list(scenario.pools), chosen)
    sizes = np.array([explicit(pool.size).over(count) for pool in scenario.pools.values()], dtype=float).T
    fewest = 1 if own.all() else 0
    for row in np.flatnonzero(sizes.any(axis=1)):
        now = sizes[row, own]
        total = max(fewest, int(now.sum()) + change(now.sum()))
        sizes[row, own] = apportion(total, now if now.any() else now + 1)
    return {
        name: {"size": column}
        for name, column in zip(scenario.pools, sizes.T.astype(int).tolist(), strict=True)
    }


def _added(scenario: Scenario, servers: list[Duty], chosen: list[str], more: Floats) -> list[Duty]:
    """Each keeps to one pool, the larger ones first, and works while anybody does."""
    closed = without([(0, scenario.horizon)], (spell for each in servers for spell in each.spells))
    hours = (
        np.array(
            [sum(b - a for each in servers if each.pool == pool for a, b in each.spells) for pool in chosen]
        )
        + 1e-9
    )
    limits.enforce("staff", more.max(), limits.SERVERS // 100, "more servers", "Add fewer.")
    counts = np.zeros(len(chosen))
    added = []
    for spells in level_spans(_edges(scenario), more):
        j = int(np.argmax(hours / (counts + 0.5)))
        counts[j] += 1
        added.append(Duty.model_construct(pool=chosen[j], spells=tuple(without(spells, closed))))
    return added


def _thinned(scenario: Scenario, servers: list[Duty], chosen: list[str], fewer: Floats) -> list[Duty]:
    """At each moment, those who came on duty last are left out. Somebody always stays in the centre."""
    starts = _edges(scenario)[:-1]
    changes = defaultdict(list)
    for number, server in enumerate(servers):
        for edge in (edge for spell in server.spells for edge in spell if server.pool in chosen):
            changes[edge].append(number)
    edges = sorted({*changes, *starts})
    present = list[int]()
    cuts = defaultdict[int, list[Span]](list)
    for start, end in pairwise(edges):
        present = [each for each in present if each not in changes[start]] + [
            each for each in changes[start] if each not in present
        ]
        kept = max(
            1 if len(chosen) == len(scenario.pools) else 0,
            len(present) - int(fewer[np.searchsorted(starts, start, "right") - 1]),
        )
        for number in present[kept:]:
            cuts[number].append((start, end))
    return [
        each.model_copy(update={"spells": tuple(without(each.spells, cuts[k]))})
        for k, each in enumerate(servers)
    ]


def _rostered(scenario: Scenario, chosen: list[str], change: Change) -> list[dict[str, Any]]:
    servers = [
        each.model_copy(update={"count": None}) for each in duties(scenario) for _ in range(each.count or 1)
    ]
    edges = _edges(scenario)
    opened = time_covered(joined(spell for each in servers for spell in each.spells), edges)
    worked = time_covered([spell for each in servers if each.pool in chosen for spell in each.spells], edges)
    more = np.array(
        [change(own / total) if total > 0 else 0 for own, total in zip(worked, opened, strict=True)],
        dtype=float,
    )
    changed = (
        servers + _added(scenario, servers, chosen, more)
        if more.max() > 0
        else _thinned(scenario, servers, chosen, -more)
    )
    return [each.model_dump(exclude_none=True) for each in changed]


def restaffed(scenario: Scenario, change: str) -> Scenario:
    """The change applies whenever anyone is on duty."""
    with about("staff"):
        if not (parts := _CHANGE.fullmatch(change.strip())):
            raise InputError(f"cannot read {quoted(change)}. Write +2, -10% or POOL=+1.")
        if parts["pool"] and parts["pool"] not in scenario.pools:
            raise InputError(no_such("pool", parts["pool"], scenario.pools))
    chosen = [name for name in scenario.pools if parts["pool"] in (None, name)]
    amount = int(parts["amount"])

    def more(servers: float) -> int:
        return round(servers * (1 + amount / 100)) - round(servers) if parts["percent"] else amount

    if scenario.staff:
        return load_scenario(scenario, staff=_rostered(scenario, chosen, more))
    return load_scenario(scenario, pools=_resized(scenario, chosen, more))
