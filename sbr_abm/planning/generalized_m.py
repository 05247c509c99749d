"""Sharing servers and idleness among the pools of the generalized M design: section 5.4."""

import numpy as np

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.tolerances import EPSILON

DEFAULT_DESIGNATED = 0.8


def apportion(total: int, shares: Floats) -> Floats:
    """Whole numbers in these shares that sum to `total`, by largest remainder."""
    exact = total * shares / shares.sum()
    sizes: Floats = np.floor(exact + EPSILON)
    by_remainder = np.argsort(np.round(sizes - exact, 9), kind="stable")
    sizes[by_remainder[: total - int(sizes.sum())]] += 1
    return sizes


def pool_sizes(network: Network, total: int) -> Floats:
    """Each class gives δ/2 of its servers to the pool that it shares with each neighbour."""
    floors = [c.min_designated for c in network.classes if c.min_designated is not None]
    delta = 1 - max(floors, default=DEFAULT_DESIGNATED)
    rates = network.arrival_rates
    neighbours = network.skills.sum(axis=1) - 1
    own = (1 - neighbours * delta / 2) * rates
    shared = delta / 2 * (rates[:-1] + rates[1:])
    return apportion(total, np.append(own, shared))


def idle_ratios(network: Network) -> Floats:
    """Idleness is kept in the two-skill pools, so that arrivals try their own pool first: eq. 37."""
    shared = network.skills.sum(axis=0) == min(2, len(network.classes))
    return np.asarray(shared / shared.sum())
