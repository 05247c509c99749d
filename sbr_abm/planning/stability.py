"""Finding the classes whose queues would grow without end."""

import numpy as np

from analysis.common.errors import listed
from analysis.figures.wording import UNSTABLE
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.programme import Programme, summing
from sbr_abm.planning.solver import linprog
from sbr_abm.planning.tolerances import EPSILON

LEAST_LOAD = 1e-12
"""In erlangs. The solver refuses a programme that divides by much less."""
JUST_ENOUGH = 1 + 1e-7
"""A capacity of this multiple of the demand has nothing to spare, within the solver's tolerance."""


def bottlenecks(
    network: Network, sizes: Floats, reserves: np.ndarray, demand: Floats, margin: float
) -> list[tuple[list[int], float]]:
    """Groups of classes whose pools can serve at most `margin` times their demand, with that factor."""
    groups = []
    edges = network.skills & (sizes > reserves)
    left = demand > 0
    left &= ~(edges & np.isinf(sizes)).any(axis=1)
    while left.any() and not _plainly_enough(network, sizes, demand * left, edges & left[:, None], margin):
        finite = np.where(np.isinf(sizes), 0, sizes)
        factor, tight = _tightest(network, finite, demand * left, edges & left[:, None])
        if factor > margin or not tight.any():
            break
        groups.append((np.flatnonzero(tight).tolist(), factor))
        left = left & ~tight
        edges = edges & ~edges[tight].any(axis=0)
    return groups


def _plainly_enough(
    network: Network, sizes: Floats, demand: Floats, edges: np.ndarray, margin: float
) -> bool:
    """Whether it suffices to share out each pool by its classes' loads, which takes no solver."""
    loads = (edges * network.handle_times).T @ demand
    multiples = np.divide(sizes, loads, out=np.zeros(len(sizes)), where=loads > 0)
    return bool((edges @ multiples > margin)[demand > 0].all())


def _tightest(network: Network, sizes: Floats, demand: Floats, edges: np.ndarray) -> tuple[float, np.ndarray]:
    """The largest multiple of the demand that can be served, and the classes that prevent a larger one."""
    classes, pools = np.nonzero(edges)
    served = 1 / np.maximum(network.handle_times[classes, pools] * demand[classes], LEAST_LOAD)
    programme = Programme()
    flows = programme.variables(np.zeros(len(classes)))
    multiple = programme.variables([-1.0])
    programme.require(
        (summing(classes, -served, len(demand)), flows), (np.sign(demand)[:, None], multiple), high=0
    )
    programme.require((summing(pools, count=len(sizes)), flows), high=sizes)
    found = linprog(programme.prices, A_ub=programme.matrix(), b_ub=programme.high)
    return float(found.x[-1]), found.ineqlin.marginals[: len(demand)] < -EPSILON


def lacking_pools(network: Network, sizes: Floats, reserves: np.ndarray) -> list[int]:
    """Those that serve the first group of classes that lacks capacity. Reserves do not count."""
    has_calls = network.arrival_rates > 0
    usable = network.skills & (sizes > reserves)
    if alone := np.flatnonzero(has_calls & ~usable.any(axis=1)).tolist():
        return [int(j) for j in np.flatnonzero(network.skills[alone[0]])]
    demand = network.arrival_rates * network.patient
    kept = np.where(usable & (demand > 0)[:, None], reserves, 0).max(axis=0)
    groups = bottlenecks(network, sizes - kept, reserves - kept, demand, JUST_ENOUGH)
    return [int(j) for j in np.flatnonzero(network.skills[groups[0][0]].any(axis=0))] if groups else []


def instability(network: Network, sizes: Floats) -> list[str]:
    """A warning for each group of classes that lacks capacity."""
    staffed = (network.skills & (sizes > network.reserves)).any(axis=1)
    warnings = []
    if alone := np.flatnonzero(~staffed & (network.arrival_rates > 0)).tolist():
        warnings.append(
            f"{UNSTABLE}: no server can take {listed(network.names(alone))}. Staff a pool that does"
            + (", beyond its reserve." if network.reserves[alone].any() else ".")
        )
    demand = network.arrival_rates * network.patient * staffed
    for classes, factor in bottlenecks(network, sizes, network.reserves, demand, JUST_ENOUGH):
        pools = np.flatnonzero(network.skills[classes].any(axis=0))
        warnings.append(
            f"{UNSTABLE}: there is capacity for {factor:.0%} of the calls of "
            f"{listed(network.names(classes))}, with none to spare, so waits grow with the horizon. "
            f"Add servers to {listed((network.pool_names[j] for j in pools), 'or')}, or give a patience."
        )
    return warnings
