"""What the controls change in a planned scenario."""

import copy
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analysis.log.duty import joined
from sbr_abm.agents.behaviour import BUILT_IN, Behaviour
from sbr_abm.agents.model import CallCentre
from sbr_abm.agents.policy import Policy
from sbr_abm.scenario.loading import load_scenario
from sbr_abm.scenario.model import Scenario, duties
from sbr_abm.scenario.varying import explicit


@dataclass(frozen=True)
class LiveSettings:
    """An empty table leaves the plan as it is."""

    policy: Policy | str
    agents: Behaviour = BUILT_IN
    load: float = 1.0
    servers: Mapping[str, int] = field(default_factory=dict)
    queue_ratios: Mapping[str, float] = field(default_factory=dict)
    idle_ratios: Mapping[str, float] = field(default_factory=dict)


def planned_servers(planned: Scenario) -> dict[str, int]:
    """Each pool's people on a roster, or else its largest size."""
    if not duties(planned):
        return {name: int(max(explicit(pool.size).values)) for name, pool in planned.pools.items()}
    people = Counter(duty.pool for duty in duties(planned) for _ in range(duty.count or 1))
    return {name: people[name] for name in planned.pools}


def planned_ratios(planned: Scenario, key: str) -> dict[str, float]:
    """Averaged over the intervals."""
    given = getattr(planned.routing, key)
    names = planned.classes if key == "queue_ratios" else planned.pools
    return {name: explicit(given.get(name)).mean for name in names}


def with_ratio(ratios: Mapping[str, float], name: str, ratio: float) -> dict[str, float]:
    """The others share the rest, in their present proportions."""
    others = {other: share for other, share in ratios.items() if other != name}
    weights = others if any(others.values()) else dict.fromkeys(others, 1.0)
    scale = (1 - ratio) / sum(weights.values())
    return {each: ratio if each == name else weights[each] * scale for each in ratios}


def _roster(planned: Scenario, servers: Mapping[str, int]) -> list[dict[str, Any]]:
    """A pool loses its last people first. One who is added works whenever anyone does."""
    wanted = planned_servers(planned) | dict(servers)
    staff = []
    for duty in duties(planned):
        if count := min(duty.count or 1, wanted[duty.pool]):
            staff.append({"pool": duty.pool, "spells": duty.spells, "count": count})
            wanted[duty.pool] -= count
    staffed = joined(spell for duty in duties(planned) for spell in duty.spells)
    return staff + [{"pool": name, "spells": staffed, "count": more} for name, more in wanted.items() if more]


def _sizes(planned: Scenario, servers: Mapping[str, int]) -> dict[str, int | list[int]]:
    """Each interval that has staff gains or loses as many as the busiest."""
    sizes = {name: explicit(pool.size) for name, pool in planned.pools.items()}
    intervals = max(len(size.values) for size in sizes.values())
    before = planned_servers(planned)
    staffed = [any(row) for row in zip(*(size.over(intervals) for size in sizes.values()), strict=True)]
    if intervals == 1:
        return dict(servers)
    return {
        name: [
            max(0, int(size) + count - before[name]) if is_staffed else 0
            for size, is_staffed in zip(sizes[name].over(intervals), staffed, strict=True)
        ]
        for name, count in servers.items()
    }


def model_of(planned: Scenario, settings: LiveSettings) -> CallCentre:
    ratios = {"queue_ratios": settings.queue_ratios, "idle_ratios": settings.idle_ratios}
    roster = _roster(planned, settings.servers) if settings.servers and duties(planned) else None
    routing = {key: table for key, table in ratios.items() if table}
    return CallCentre(
        load_scenario(planned, routing=routing or None, staff=roster),
        # A copy, so that a policy with a memory starts afresh too.
        policy=copy.deepcopy(settings.policy) if settings.policy != planned.routing.policy else None,
        load=settings.load,
        server_type=settings.agents.server_type,
        customer_type=settings.agents.customer_type,
        sizes={} if duties(planned) else _sizes(planned, settings.servers),
    )
