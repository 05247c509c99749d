"""A few pools of agents who served a similar mix of classes, with the routing that was fitted for them."""

import itertools
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from analysis.common.errors import listed
from analysis.figures.tallies import Floats
from sbr_abm.fitting.copying import without_keys
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.ranking import renumbered
from sbr_abm.scenario.model import Scenario, duties

USUAL_POOLS = 4
"""As many as a planner keeps in mind. There are more only if agents differ too much to be joined."""
FARTHEST = 0.5
"""The Hellinger distance between two agents of a pool. One who takes only class a is 0.54 from one who
takes a and b equally, and 1 from one who takes no a."""
FEWEST_CALLS = 30
"""An agent with fewer shows too little of a mix to found a pool, and joins the nearest."""
SKILL_SHARE = 0.25
"""A pool has a skill if the class's share of its calls is at least this part of its share of all calls."""
LONGEST_NAME = 24
"""A roster names its people after their pool, and has little room."""


@dataclass(frozen=True)
class TypicalPools:
    keys: dict[str, dict[str, Any]]
    """As a scenario has them, with no sizes."""
    orders: dict[str, dict[str, int]]
    """Each class's `pool_order`."""
    agents: dict[str, list[str]]
    warnings: list[str]


def _skills(counts: Floats, everyone: Floats) -> tuple[int, ...]:
    enough = counts / counts.sum() >= SKILL_SHARE * everyone / everyone.sum()
    return tuple(np.flatnonzero(enough & (counts > 0)).tolist())


def similar_agents(counts: Floats) -> dict[tuple[int, ...], list[int]]:
    """From the calls by agent and class: each pool's classes, with its agents. The busiest pool is first."""
    totals = counts.sum(axis=1)
    mixes = np.sqrt(counts / totals[:, None] / 2)  # The distance between two of these is Hellinger's.
    known = totals >= min(FEWEST_CALLS, np.median(totals))
    labels = np.ones(1, int)
    if known.sum() > 1:
        tree = linkage(mixes[known], "complete")
        cuts = fcluster(tree, USUAL_POOLS, "maxclust"), fcluster(tree, FARTHEST, "distance")
        labels = max(cuts, key=np.max)
    labels = labels[cdist(mixes, mixes[known]).argmin(axis=1)]
    pools: dict[tuple[int, ...], list[int]] = {}
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        pools.setdefault(_skills(counts[members].sum(axis=0), counts.sum(axis=0)), []).extend(
            members.tolist()
        )
    return dict(sorted(pools.items(), key=lambda pool: -totals[pool[1]].sum()))


def _name(teams: Iterable[str], serves: list[str], classes: list[str], taken: Container[str]) -> str:
    """That of the recorded team with the same agents, if there is one. Otherwise it tells the skills."""
    lacking = "+".join(name for name in classes if name not in serves)
    told = min("+".join(serves), f"all but {lacking}" if lacking else "all skills", key=len)
    numbered = (f"pool {number}" for number in itertools.count(1))
    choices = itertools.chain(teams, [told] if len(told) <= LONGEST_NAME else [], numbered)
    return next(name for name in choices if name not in taken)


def _usual(calls: pl.DataFrame, name: str, setting: Mapping[str, float], default: float) -> Any:
    """Of a setting by fitted pool: the median over these agents' calls of one class."""
    pools = calls.filter(customer_class=name, can_serve=True).group_by("pool").agg(pl.sum("count"))
    if pools.is_empty():
        return default
    values = [setting.get(pool, default) for pool in pools["pool"]]
    return np.quantile(values, 0.5, weights=pools["count"].to_numpy(), method="inverted_cdf").item()


def _pool_keys(serves: list[str], calls: pl.DataFrame, twin: Scenario) -> dict[str, Any]:
    def carried(key: str, default: float) -> dict[str, Any]:
        given = {pool: getattr(own, key) or {} for pool, own in twin.pools.items()}
        return {
            c: _usual(calls, c, {p: own[c] for p, own in given.items() if c in own}, default) for c in serves
        }

    delays = {name: delay for name, delay in carried("delay", 0.0).items() if delay}
    keys = {"serves": serves, "priority": renumbered(carried("priority", 1)), "delay": delays}
    return {key: value for key, value in keys.items() if value}


def _named_calls(seen: Observed, twin: Scenario) -> pl.DataFrame:
    """The `count` by `agent` and class, with the agent's `recorded` pool and `pool` in the twin."""
    fitted = {duty.agent: duty.pool for duty in duties(twin)}
    counts = seen.calls.drop_nulls("server").group_by("server", "pool", "customer_class").len()
    rows = []
    for server, recorded, name, count in sorted(counts.rows()):
        if agent := seen.centre.agents.get(server):
            pool = fitted.get(agent, recorded)
            rows.append(
                (agent, recorded, pool, name, count, pool in twin.pools and name in twin.pools[pool].serves)
            )
    return pl.DataFrame(
        rows, ["agent", "recorded", "pool", "customer_class", "count", "can_serve"], orient="row"
    )


def _as_fitted(twin: Scenario) -> TypicalPools:
    keys = {name: without_keys(pool, "size") for name, pool in twin.to_dict()["pools"].items()}
    return TypicalPools(keys, {name: dict(c.pool_order or {}) for name, c in twin.classes.items()}, {}, [])


def typical_pools(seen: Observed, twin: Scenario) -> TypicalPools:
    """A simulated run keeps its own pools, and so do records that name no agents."""
    if seen.centre.is_modelled or (calls := _named_calls(seen, twin)).is_empty():
        return _as_fitted(twin)
    names = sorted(set(calls["agent"]))
    classes = list(twin.classes)
    counts = np.zeros((len(names), len(classes)))
    for agent, name, count in calls.select("agent", "customer_class", "count").rows():
        counts[names.index(agent), classes.index(name)] += count
    unserved = np.flatnonzero(~counts.any(axis=0)).tolist()
    keys = dict[str, dict[str, Any]]()
    agents = dict[str, list[str]]()
    served = {}
    for number, (skills, members) in enumerate(similar_agents(counts).items()):
        serves = [classes[i] for i in sorted([*skills, *unserved] if number == 0 else skills)]
        own = [names[k] for k in sorted(members)]
        inside = pl.col("agent").is_in(own)
        recorded = set(calls.filter(inside)["recorded"])
        is_whole = len(recorded) == 1 and recorded.isdisjoint(calls.filter(~inside)["recorded"])
        # The importer names a pool after every class that its agents ever took.
        is_team = is_whole and not set(min(recorded).split("+")) <= set(classes)
        name = _name(recorded if is_team else (), serves, classes, keys)
        agents[name] = own
        served[name] = calls.filter(inside)
        keys[name] = _pool_keys(serves, served[name], twin)
    orders = {
        name: renumbered(
            {p: _usual(served[p], name, c.pool_order or {}, 1) for p in keys if name in keys[p]["serves"]}
        )
        for name, c in twin.classes.items()
    }
    warnings = []
    if unserved:
        lacking = listed([classes[i] for i in unserved])
        warnings.append(f"No named agent served {lacking}, so the largest pool has that skill.")
    return TypicalPools(keys, orders, agents, warnings)
