"""How a centre works: its skills, its routing, its wrap-up and who is on duty."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from analysis.common.units import format_time
from analysis.log.centre import Centre, tabulated
from analysis.log.inferred_duty import FEWEST, LIKELY_BREAK, NEVER, OFF_DUTY, Unavailable
from sbr_abm.fitting.copying import copied
from sbr_abm.fitting.duty import SeenServer, has_logins, servers_of, share_away, unnamed_pool
from sbr_abm.fitting.fitted import FittedRouting
from sbr_abm.fitting.gaps import Gaps
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.routing import learn_routing, routing_remarks
from sbr_abm.fitting.waiting import SeenQueues
from sbr_abm.scenario.model import ServerPool

AS_IN_RECORDS: dict[str, Any] = {"routing": {"policy": "ranked"}, "at_close": "finish"}
"""Records state neither."""


@dataclass(frozen=True)
class Habits:
    """`top`, `classes` and `pools` hold a scenario's keys."""

    top: dict[str, Any]
    classes: dict[str, dict[str, Any]]
    pools: dict[str, dict[str, Any]]
    unavailable: Unavailable = NEVER
    """After a call, beyond any wrap-up on record."""
    routing: FittedRouting | None = None
    away: float | None = None
    remarks: tuple[str, ...] = ()


def _staff(servers: list[SeenServer], seen: Observed) -> list[dict[str, Any]]:
    """With times from the start of the stretch."""
    first = seen.grid.start
    last = seen.grid.stop
    staff = []
    for server in servers:
        spells = [
            [round(max(start - first, 0.0), 3), round(end - first, 3)]
            for start, end in server.spells
            if round(min(end, last), 3) > round(max(start, first), 3)
        ]
        if spells:
            name = {"agent": server.agent} if server.agent else {}
            staff.append({"pool": server.pool, "spells": spells, **name})
    return staff


def _simulated_routing(centre: Centre, pools: Collection[str]) -> dict[str, Any]:
    routing: dict[str, Any] = {"policy": centre.routing.policy}
    for key, names in (("queue_ratios", centre.classes), ("idle_ratios", pools)):
        ratios = {name: ratio.mean for name, ratio in getattr(centre.routing, key).items() if name in names}
        routing |= {key: ratios} if abs(sum(ratios.values()) - 1) < 1e-6 else {}
    return routing


def as_simulated(staffed: Observed) -> Habits:
    """A simulated run states its habits, so none has to be learnt."""
    centre = staffed.run.centre
    edges = np.array(staffed.grid.edges())
    starts = centre.interval_starts()
    sizes = tabulated((pool.size for pool in centre.pools.values()), len(starts)).astype(int)
    # Each of the fit's intervals takes the mean of the sizes in force, at a few moments within it.
    moments = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(12) + 0.5) / 12
    sizes = np.ceil(sizes[np.searchsorted(starts, moments, "right") - 1].mean(axis=1) - 0.5).astype(int)
    most = dict(zip(centre.pools, sizes.max(axis=0), strict=True))
    served = [
        c
        for c in centre.classes
        if any(most[p] > centre.pools[p].reserve.get(c, 0) for p in centre.pools_serving(c))
    ]

    def only(settings: Mapping[str, Any], kept: Collection[str]) -> dict[str, Any]:
        return {name: value for name, value in settings.items() if name in kept}

    pools = {}
    for (name, pool), column in zip(centre.pools.items(), sizes.T.tolist(), strict=True):
        if any(column) and (serves := [c for c in pool.serves if c in served]):
            pools[name] = {"serves": serves, "size": column}
            for key, value in copied(pool, ServerPool).items():
                pools[name][key] = (only(value, serves) or None) if isinstance(value, dict) else value
    classes = {
        name: {
            "head_start": c.head_start or None,
            "pool_order": only(c.pool_order, pools if name in served else ()) or None,
        }
        for name, c in centre.classes.items()
    }
    staff = _staff(
        [SeenServer(each.pool, each.agent, each.spells) for each in centre.servers if each.pool in pools],
        staffed,
    )
    return Habits({"routing": _simulated_routing(centre, pools), "staff": staff or None}, classes, pools)


def _remarks(seen: Observed, gaps: Gaps | None, unavailable: Unavailable) -> list[str]:
    if gaps is None:
        return ["The records name no agents, so each interval's staff is the most calls in progress at once."]
    remarks = []
    if gaps.seen_exactly < FEWEST:
        remarks.append(
            "Callers too seldom waited for the records to show how long agents stay unavailable after a "
            "call. Only wrap-up that is on record is used, so the twin may be too hopeful under more load."
        )
    elif (mean := float(unavailable.values @ unavailable.chances)) >= 1:
        remarks.append(
            f"After a call, agents stayed unavailable for {format_time(mean, 'second')} on average, beyond "
            "anything on record. That is fitted as wrap-up."
        )
    if not has_logins(seen):
        remarks.append(
            "The records have no logins, so each agent's duty and breaks are inferred from their calls."
        )
    if unnamed := seen.served["server"].null_count():
        remarks.append(
            f"{unnamed:,} calls were answered by no named agent. Pools of their own stand in for that."
        )
    return remarks


class Learnt:
    """What records show. Times are in seconds."""

    def __init__(self, seen: Observed) -> None:
        self.seen = seen
        self.waiting = SeenQueues(seen)
        self.gaps = Gaps(self.waiting) if seen.served["server"].count() else None
        self.routing, self.decisions = learn_routing(self.waiting, self.gaps)


def as_learnt(learnt: Learnt, staffed: Observed) -> Habits:
    """If `staffed` is another stretch than the one learnt from, only its agents' times are taken from it."""
    seen = learnt.seen
    waiting = learnt.waiting
    gaps = learnt.gaps
    routing = learnt.routing
    servers = servers_of(seen, waiting, gaps) if staffed is seen else servers_of(staffed, None, None)
    staff = _staff(servers, staffed)
    pools: dict[str, dict[str, Any]] = {
        name: {"serves": serves}
        | {key: own for key in ("priority", "delay") if (own := getattr(routing, key).get(name))}
        for name, serves in waiting.serves.items()
        if serves
    }
    classes: dict[str, dict[str, Any]] = {
        name: {
            "head_start": routing.head_start.get(name),
            "pool_order": dict(routing.pool_order.get(name, {})),
        }
        for name in seen.centre.classes
    }
    unnamed = (
        staffed.served.filter(pl.col("server").is_null())
        .select("pool", "customer_class")
        .unique(maintain_order=True)
    )
    for pool, name in unnamed.rows() if seen.centre.agents else ():
        pools[unnamed_pool(pool, name)] = {"serves": [name]}
        classes[name]["pool_order"][unnamed_pool(pool, name)] = 0
    in_use = {each["pool"] for each in staff} & set(pools)
    for keys in classes.values():
        keys["pool_order"] = {pool: rank for pool, rank in keys["pool_order"].items() if pool in in_use}
    longest_wrap_up = OFF_DUTY if has_logins(seen) else LIKELY_BREAK
    unavailable = gaps.unavailable.up_to(longest_wrap_up) if gaps else NEVER
    return Habits(
        top=AS_IN_RECORDS | {"staff": [each for each in staff if each["pool"] in in_use]},
        classes={
            name: {key: value for key, value in keys.items() if value} for name, keys in classes.items()
        },
        pools={name: keys for name, keys in pools.items() if name in in_use},
        unavailable=unavailable,
        routing=routing,
        away=share_away(servers),
        remarks=(*_remarks(seen, gaps, unavailable), *routing_remarks(routing, waiting)),
    )
