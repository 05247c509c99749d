"""The waiting-time distributions that theory expects of a planned centre, for a report to draw."""

import math
from collections.abc import Callable

import numpy as np

from analysis.log.manifest import Curve
from sbr_abm.planning.erlang_formulas import SingleQueue
from sbr_abm.planning.heavy_traffic import TotalQueue
from sbr_abm.planning.network import ConnectedPart, Network
from sbr_abm.planning.parts import formula_rate
from sbr_abm.planning.remarks import beyond_the_formulas
from sbr_abm.planning.shares import least
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario

POINTS = 40
FAINTEST = 1e-3
"""A curve ends where it has fallen to this share of its start."""
STRIDE = 0.1
"""That end is found to within this share of the time between calls."""
NO_WAIT = 1e-6
"""With a smaller chance of waiting, there is no curve to draw."""


def wait_curves(scenario: Scenario) -> dict[str, Curve]:
    """A curve for each class that has a steady state which the formulas cover."""
    if scenario.trace or scenario.interval or scenario.staff or beyond_the_formulas(scenario):
        return {}
    network = Network(scenario)
    curves: dict[str, Curve] = {}
    for part in network.parts:
        alone = len(part.classes) == len(part.pools) == 1
        curves |= _exact(network, part) if alone else _limiting(network, part)
    return curves


def _curve(source: str, tail: Callable[[float], float], scale: float) -> Curve:
    floor = FAINTEST * tail(0.0)
    longest = least(lambda steps: tail(steps * scale) <= floor) * scale
    waits = np.linspace(0, longest, POINTS).tolist()
    return Curve(
        source=source, wait=[float(f"{w:.5g}") for w in waits], tail=[round(tail(w), 7) for w in waits]
    )


def _exact(network: Network, part: ConnectedPart) -> dict[str, Curve]:
    [i] = part.classes
    [j] = part.pools
    c = network.classes[i]
    handle_time = float(network.handle_times[i, j])
    queue = SingleQueue(c.arrival_rate, handle_time, int(network.fewest[j]), c.patience)
    if not queue.stable or queue.delayed_fraction < NO_WAIT:
        return {}

    def tail(wait: float) -> float:
        return max(0.0, 1 - queue.answered_within(wait) - queue.abandoned_within(wait))

    source = "Erlang A" if c.patience else "Erlang C"
    return {network.class_names[i]: _curve(source, tail, STRIDE / c.arrival_rate)}


def _limiting(network: Network, part: ConnectedPart) -> dict[str, Curve]:
    """P(Wᵢ > t) ≈ P(pᵢQ > λᵢt), times the chance of being patient for that long."""
    routing = network.scenario.routing
    rates = network.arrival_rates[part.classes]
    planned = np.array([(routing.queue_ratios or {}).get(name, 0.0) for name in network.names(part.classes)])
    by_target = rates * np.array(as_logged(network.scenario).wait_targets())[part.classes]
    weights = {
        **dict.fromkeys(("fqr", "fqr-ratio", "fqr-designated"), planned),
        **dict.fromkeys(("fcfs", "fastest-server-first", "ranked"), rates),
        "fwr": by_target,
    }.get(routing.policy)
    if weights is None or not weights.any():
        return {}
    shares = weights / weights.sum()
    rate = float(rates.sum())
    theta = float(shares @ [network.classes[i].patience_rate for i in part.classes])
    beta = (network.capacity(part, network.fewest) - rate) / math.sqrt(rate)
    if theta == 0 and beta <= EPSILON:
        return {}
    queue = TotalQueue.limiting(rate, beta, theta, formula_rate(network, part))

    def curve(i: int, share: float) -> Curve:
        c = network.classes[i]

        def tail(wait: float) -> float:
            return queue.tail(c.arrival_rate * wait / share) * math.exp(-c.patience_rate * wait)

        return _curve("heavy-traffic limit", tail, STRIDE * share / c.arrival_rate)

    shown = [(i, float(share)) for i, share in zip(part.classes, shares, strict=True) if share > 0]
    return {network.class_names[i]: curve(i, share) for i, share in shown if queue.delay > NO_WAIT}
