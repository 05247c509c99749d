"""Pool sizes for what each part needs, or the reason that there are none."""

from contextlib import suppress

import numpy as np

from analysis.common.errors import InputError, listed
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.sizing import Need, Sizing
from sbr_abm.planning.solver import EarlyStops, Unsolved
from sbr_abm.planning.stability import bottlenecks, instability
from sbr_abm.planning.tolerances import EPSILON


def staff(network: Network, needs: list[Need], stops: EarlyStops) -> Floats:
    """The cheapest sizes or, if those are unstable, the cheapest stable ones that the limits allow."""
    programme = Sizing(network, needs)
    sizes = programme.cheapest_staff(stops)
    if sizes is None:
        raise _infeasible(programme, needs)
    if needs and (shortages := instability(network, sizes)):
        with suppress(Unsolved):
            stable = Sizing(network, needs, stable=True).cheapest_staff(stops)
            # Where only given sizes fall short, there is nothing to mend.
            if stable is not None and instability(network, stable) != shortages:
                return stable
    return sizes


def refuse_closed_classes(network: Network) -> None:
    """A class with calls cannot be planned for when the caps on all its pools are 0."""
    for i in np.flatnonzero((network.arrival_rates > 0) & ~network.edges.any(axis=1)).tolist():
        pools = np.flatnonzero(network.skills[i]).tolist()
        if any(network.pools[j].size is None for j in pools):
            raise InputError(
                f"{_caps(network, pools)}: no server is allowed for {listed(network.names([i]))}. Raise it."
            )


def _caps(network: Network, pools: list[int]) -> str:
    return ", ".join(
        f"pools.{network.pool_names[j]}.{'max_size' if network.pools[j].size is None else 'size'}"
        for j in pools
    )


def _infeasible(programme: Sizing, needs: list[Need]) -> InputError:
    network = programme.network
    if Sizing(network, needs, constrained=False).minimise(network.costs, whole=True) is not None:
        return InputError(
            "constraints: no plan within them has the capacity for the targets. Raise an at_most."
        )
    fewest = np.ceil(programme.fewest - EPSILON)
    for j in np.flatnonzero(fewest > network.most).tolist():
        return InputError(
            f"{_caps(network, [j])}: designated service needs {fewest[j]:.0f} servers here, but only "
            f"{network.most[j]:.0f} are allowed. Raise it, or lower min_designated."
        )
    demand = np.zeros(len(network.classes))
    for need in needs:
        demand[need.part.classes] = need.by_class
    shortages = bottlenecks(network, network.most, network.reserves, demand, 1 - EPSILON) or [
        (need.part.classes, network.capacity(need.part, network.most) / need.capacity) for need in needs
    ]
    classes, factor = min(shortages, key=lambda shortage: shortage[1])
    pools = np.flatnonzero(network.skills[classes].any(axis=0)).tolist()
    allowed = np.floor(factor * 1000) / 1000  # Down, so that a shortage never reads as 100%.
    return InputError(
        f"{_caps(network, pools)}: these limits allow {allowed:.1%} of the capacity that "
        f"{listed(network.names(classes))} must have. Raise one, add a pool, or relax the targets."
    )
