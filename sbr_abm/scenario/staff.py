"""Writing each server's own duty into a scenario."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.common.errors import InputError, no_such, quoted
from analysis.log.duty import joined, time_covered
from sbr_abm.scenario import limits
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.model import Scenario, amended
from sbr_abm.scenario.varying import VaryingCount
from sbr_abm.scenario.working import Duty


def _refuse_faults(scenario: Scenario, duties: Sequence[Duty]) -> None:
    spells: dict[str | int, list[tuple[float, float]]] = {}
    for number, duty in enumerate(duties, 1):
        if duty.pool not in scenario.pools:
            raise InputError(f"staff[{number}].pool: {no_such('pool', duty.pool, scenario.pools)}")
        if duty.agent and duty.count not in (None, 1):
            raise InputError(f"staff[{number}].count: an agent is one server. Remove the count or the name.")
        if any(end <= start for start, end in duty.spells):
            raise InputError(f"staff[{number}].spells: one does not end after it starts. Mend it.")
        spells.setdefault(duty.agent or number, []).extend(duty.spells)
    for who, own in spells.items():
        if any(later[0] < earlier[1] for earlier, later in pairwise(sorted(own))):
            place = (
                f"staff[{who}].spells: two" if isinstance(who, int) else f"staff: two spells of {quoted(who)}"
            )
            raise InputError(f"{place} overlap. Mend one.")
    count = sum(len(duty.spells) * (duty.count or 1) for duty in duties)
    limits.enforce(
        "staff", count, limits.SPELLS, "spells of duty", "Use a shorter horizon, or sizes by interval."
    )


def _by_server(scenario: Scenario, duties: Iterable[Duty]) -> tuple[Duty, ...]:
    """In the order of the pools, which is that of the log's numbers. An agent is one server in each pool."""
    merged: dict[tuple[str, str | int], Duty] = {}
    for number, duty in enumerate(duties):
        first = merged.get(key := (duty.pool, duty.agent or number))
        spells = joined([*(first.spells if first else ()), *duty.spells])
        merged[key] = duty.model_copy(
            update={"spells": tuple(each for each in spells if each[0] < scenario.horizon)}
        )
    order = {name: j for j, name in enumerate(scenario.pools)}
    working = (duty for duty in merged.values() if duty.spells and duty.count != 0)
    return tuple(sorted(working, key=lambda duty: order[duty.pool]))


def whole_sizes(means: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rounded, but to 0 only where there is nobody."""
    return np.asarray(np.maximum(means.round(), means > 1e-9))


def _mean_on_duty(scenario: Scenario, duties: Sequence[Duty]) -> list[int]:
    lengths = interval_lengths(scenario)
    spells = [spell for duty in duties for spell in duty.spells * (duty.count or 1)]
    means = time_covered(spells, np.append(0, lengths.cumsum())) / lengths
    return list(map(int, whole_sizes(means)))


def with_duty(scenario: Scenario, duties: Sequence[Duty]) -> Scenario:
    """The pools' sizes become a summary of these spells, for the formulas and the charts."""
    _refuse_faults(scenario, duties)
    servers = _by_server(scenario, duties)
    pools = {}
    if not servers:
        raise InputError(
            "staff: nobody is on duty before the horizon. Check the dates and times against start."
        )
    for name in scenario.pools:
        sizes = _mean_on_duty(scenario, [duty for duty in servers if duty.pool == name])
        size = VaryingCount.of(sizes) if scenario.interval else sizes[0]
        pools[name] = {"size": size, "min_size": None, "max_size": None}
    return amended(scenario, staff=servers, pools=pools, design=None)
