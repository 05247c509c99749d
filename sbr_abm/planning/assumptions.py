"""The conditions under which the paper proves its plans optimal, checked on the fluid programme."""

import numpy as np

from analysis.common.errors import listed
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network, connected_parts
from sbr_abm.planning.plans import Assumption
from sbr_abm.planning.sizing import Need, Sizing

# In servers for each server of the fluid plan: well above the solver's slack, well below anything real.
TOLERANCE = 1e-5

UNIQUE = "Assumption 4.1, unique staffing"
CRITICAL = "Assumption 4.2, critical loading"
CONNECTED = "Assumption 4.3, connected routing"
STAFFED = "Theorem 4.1, every pool staffed"


def fluid_theory(network: Network, sizes: Floats) -> tuple[Floats | None, list[Assumption]]:
    """The fluid programme's sizes, if it has any, and how the assumptions fare."""
    parts = [part for part in network.parts if not network.is_fixed(part)]
    programme = Sizing(network, [Need(part, 0.0, network.arrival_rates[part.classes]) for part in parts])
    fluid = programme.minimise(network.costs)
    if fluid is None:
        finding = "The size limits leave too few servers for the calls, so the plan relies on abandonment."
        return None, [Assumption(name=CRITICAL, holds=False, finding=finding)]
    small = TOLERANCE * max(1.0, fluid[: programme.pools].sum())
    return fluid[: programme.pools], [
        *(check(programme, fluid, small) for check in (_unique, _critical, _connected)),
        _staffed(network, np.minimum(fluid[: programme.pools], sizes), small),
    ]


def _optimal(programme: Sizing, fluid: Floats, weights: Floats) -> Floats:
    """The optimal fluid plan that minimises `weights`."""
    found = programme.minimise(weights, budget=programme.cost(fluid))
    return fluid if found is None else found


def _verdict(name: str, failure: str | None, success: str) -> Assumption:
    return Assumption(name=name, holds=failure is None, finding=failure or success)


def _unique(programme: Sizing, fluid: Floats, small: float) -> Assumption:
    # A set of plans is one point exactly when a direction in general position cannot move within it.
    direction = np.random.default_rng(0).uniform(1, 2, programme.pools)
    spread = _optimal(programme, fluid, direction) - _optimal(programme, fluid, -direction)
    loose = [name for name, d in zip(programme.network.pool_names, spread, strict=False) if abs(d) > small]
    failure = f"Staff can move between {listed(loose)} at no cost; the plan favours the more flexible."
    return _verdict(UNIQUE, failure if loose else None, "One mix of pools is cheapest.")


def _critical(programme: Sizing, fluid: Floats, small: float) -> Assumption:
    network = programme.network
    classes, pools = programme.edges.T
    # A server at work on a class has that class's speed, not the mean speed of its pool.
    gains = 1 / network.handle_times[classes, pools] - network.service_rates[pools]
    fullest = _optimal(programme, fluid, -np.append(network.service_rates, gains))
    spare = by_means = 0.0
    for part in network.parts:
        if not network.is_fixed(part):
            beyond = network.capacity(part, fullest) - network.arrival_rates[part.classes].sum()
            gained = (gains * fullest[programme.pools :])[np.isin(pools, part.pools)].sum()
            fastest = network.service_rates[part.pools].max()
            spare = spare + (beyond + gained) / fastest
            by_means = by_means + beyond / fastest
    if spare > small:
        failure = (
            f"Because of {listed(_forcing(programme, fullest, small))}, there are about {spare:,.1f} servers "
            "more than the calls need. Some classes will wait less than the formulas say, and others may "
            "wait more."
        )
        return Assumption(name=CRITICAL, holds=False, finding=failure)
    finding = "The cheapest staff just covers the calls."
    if by_means > small:
        finding += (
            f" By each pool's mean handle time about {by_means:,.1f} servers look spare, but only because "
            "shared pools take more of their slower classes."
        )
    return Assumption(name=CRITICAL, holds=True, finding=finding)


def _forcing(programme: Sizing, fluid: Floats, small: float) -> list[str]:
    """The places in the scenario that keep this plan from having fewer servers."""
    network = programme.network
    sizes = fluid[: programme.pools]
    places = []
    for j in (j for part in network.parts if not network.is_fixed(part) for j in part.pools):
        name = network.pool_names[j]
        if programme.fewest[j] > 0 and sizes[j] <= programme.fewest[j] + small:
            if programme.fewest[j] > network.fewest[j]:
                places += [
                    f"classes.{own}.min_designated"
                    for own, c in network.scenario.classes.items()
                    if c.min_designated and c.designated_pool == name
                ]
            else:
                places.append(f"pools.{name}.{'min_size' if network.pools[j].size is None else 'size'}")
    for number, constraint in enumerate(network.scenario.constraints, 1):
        weights = network.weights(constraint)
        is_tight = weights @ sizes >= constraint.at_most - small * np.abs(weights).max()
        if weights.min() < 0 and is_tight:
            places.append(f"constraints[{number}]")
    # With no such limit, spare servers can only be ones whose cost is lost in the solver's tolerance.
    return places or [f"pools.{network.pool_names[int(network.costs.argmin())]}.cost"]


def _connected(programme: Sizing, fluid: Floats, small: float) -> Assumption:
    """The mean of optimal plans is optimal, so gather every edge that any of them uses."""
    network = programme.network
    used = fluid[programme.pools :] > small
    while True:
        edges = np.zeros_like(network.edges)
        edges[tuple(programme.edges[used].T)] = True
        groups = connected_parts(edges)
        if len(groups) <= 1 or used.all():
            break
        other = _optimal(programme, fluid, np.append(np.zeros(programme.pools), -1.0 * ~used))
        if not (found := (other[programme.pools :] > small) & ~used).any():
            break
        used |= found
    apart = "; ".join(listed(network.names(group.classes)) for group in groups)
    failure = (
        f"In the cheapest plan these groups share no servers: {apart}. Spare capacity in one cannot help "
        "another, so targets may be missed by far. A min_size on a pool that serves both joins them."
    )
    return _verdict(CONNECTED, failure if len(groups) > 1 else None, "Shared servers link all the classes.")


def _staffed(network: Network, sizes: Floats, small: float) -> Assumption:
    empty = [name for name, size in zip(network.pool_names, sizes, strict=True) if size <= small]
    failure = f"The cheapest plan has no need of {listed(empty)}, so the paper does not prove it optimal."
    return _verdict(STAFFED, failure if empty else None, "Every pool has staff.")
