"""Where a search begins: the formula plan, or else staff for the load; and separate teams."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbr_abm.optimizing.space import Candidate, Space, shares
from sbr_abm.planning import parts
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network, broken_limits
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.planning.separate import team_pool
from sbr_abm.planning.sizing import Need, Sizing
from sbr_abm.planning.solver import EarlyStops
from sbr_abm.planning.stability import lacking_pools

BARELY_STABLE = 1.0001
"""The least capacity for callers who never give up, as a multiple of their load."""
LOAD_FACTORS = (1.3, 1.1, 1.03, 1.005, BARELY_STABLE, 0.95, 0.9, 0.8, 0.6, 0.3, 0.01)
"""From generous down to whatever the limits allow. Only callers who give up can be given less than 1."""


def _with_sizes(networks: Sequence[Network], sizes: Sequence[Floats]) -> Candidate:
    queue = [shares(network.arrival_rates) for network in networks]
    idle = [shares(parts.idle_ratios(network, own)) for network, own in zip(networks, sizes, strict=True)]
    return Candidate(np.round(sizes), np.array(queue), np.array(idle), np.empty(0))


def _by_load(network: Network) -> Floats:
    for factor in LOAD_FACTORS:
        rates = network.arrival_rates * np.where(network.patient > 0, max(factor, BARELY_STABLE), factor)
        programme = Sizing(network, [Need(part, 0.0, rates[part.classes]) for part in network.parts])
        # Below its reserve, a pool is of no use.
        useful = np.where(network.edges, network.reserves, 0).max(axis=0)
        programme.fewest = np.minimum(np.maximum(programme.fewest, useful + (useful > 0)), network.most)
        sizes = programme.cheapest_staff(EarlyStops())
        if sizes is not None:
            sizes = np.minimum(sizes + useful, network.most)
            if not broken_limits(network, sizes) and not lacking_pools(network, sizes, network.reserves):
                return np.asarray(sizes)
    return np.where(np.isinf(network.most), network.fewest, network.most)


def by_load(networks: Sequence[Network]) -> Candidate:
    return _with_sizes(networks, [_by_load(each) for each in networks])


def of_plan(plan: Plan | DayPlan) -> Candidate:
    parts = (plan.sizes, plan.queue_ratios, plan.idle_ratios)
    sizes, queue, idle = (np.atleast_2d(np.array(list(part.values()), dtype=float).T) for part in parts)
    return Candidate(sizes, queue, idle, np.empty(0))


def mended(space: Space, planned: Candidate) -> Candidate:
    """With staff for the load in each interval where the formula plan is unstable or breaks a limit."""
    sizes = planned.sizes.copy()
    for k in space.refused(planned):
        sizes[k] = _by_load(space.networks[k])
    return replace(planned, sizes=sizes)


def _more_shared(network: Network, sizes: Floats) -> Floats:
    """The root of each pool's size moves to the cheapest pool that has all its skills and more."""
    shared = sizes.copy()
    edges = network.edges
    for j in np.flatnonzero(sizes):
        wider = edges[edges[:, j]].all(axis=0) & (edges.sum(axis=0) > edges[:, j].sum())
        wider &= shared < network.most
        if wider.any():
            to = np.where(wider, network.costs, np.inf).argmin()
            moved = int(min(np.sqrt(sizes[j]), sizes[j] - network.fewest[j], network.most[to] - shared[to]))
            shared[[j, to]] += -moved, moved
    return shared


def loosened(space: Space, planned: Candidate) -> Candidate:
    """With more shared staff. The formulas need next to none, but without them no routing matters."""
    sizes = [
        _more_shared(network, own) if k in space.judged else own
        for k, (network, own) in enumerate(zip(space.networks, planned.sizes, strict=True))
    ]
    for k in space.refused(replace(planned, sizes=np.array(sizes))):
        sizes[k] = planned.sizes[k]
    return replace(_with_sizes(space.networks, sizes), queue_ratios=planned.queue_ratios).rounded()


def as_teams(space: Space, formula: Plan | DayPlan | None) -> Candidate | None:
    """Each class's own team in the pool that suits it best, if the scenario allows that."""
    if formula is None or formula.separate_teams is None:
        return None
    teams = np.atleast_2d(np.array(list(formula.separate_teams.sizes.values()), dtype=float).T)
    sizes = [
        np.bincount([team_pool(network, i) for i in range(len(own))], own, space.pools)
        for network, own in zip(space.networks, teams, strict=True)
    ]
    candidate = _with_sizes(space.networks, [np.asarray(own, dtype=float) for own in sizes])
    return None if space.refused(candidate) else candidate
