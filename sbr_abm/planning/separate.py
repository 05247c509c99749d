"""What single-skill teams would need for the same targets, by Erlang C or A."""

import math
from functools import cache

import numpy as np

from sbr_abm.planning.erlang_formulas import SingleQueue
from sbr_abm.planning.network import Network, broken_limits
from sbr_abm.planning.plans import SeparateTeams
from sbr_abm.planning.shares import has_wait_target, least
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario.model import CustomerClass, Scenario


def team_size(c: CustomerClass, handle_time: float, scenario: Scenario) -> int:
    """The fewest servers who meet a class's own targets or, if it has none, the overall mean wait."""
    max_mean_wait = c.max_mean_wait if has_wait_target(c) else scenario.max_mean_wait

    def suffices(servers: int) -> bool:
        queue = SingleQueue(c.arrival_rate, handle_time, servers, c.patience)
        rule = (scenario.service_level_rule, scenario.short_abandon)
        return (
            queue.stable
            and (not scenario.max_occupancy or queue.load <= servers * scenario.max_occupancy * (1 + EPSILON))
            and (not max_mean_wait or queue.mean_wait <= max_mean_wait)
            and (not c.max_abandoned or queue.abandoned_within(math.inf) <= c.max_abandoned)
            and (not c.service_level or queue.service_level(c.answer_within or 0, *rule) >= c.service_level)
        )

    return least(suffices) if c.arrival_rate else 0


def team_pool(network: Network, i: int) -> int:
    """The pool whose speed and cost a class's own team would have: the narrowest, then the best value."""
    serving = np.flatnonzero(network.skills[i]).tolist()
    is_shared = network.skills.sum(axis=0) > 1
    return int(min(serving, key=lambda j: (is_shared[j], network.costs[j] * network.handle_times[i, j])))


def separate_teams(network: Network) -> SeparateTeams:
    scenario = network.scenario
    classes = network.classes
    pools = [team_pool(network, i) for i in range(len(classes))]
    times = [float(network.handle_times[i, j]) for i, j in enumerate(pools)]
    sizes = [team_size(c, time, scenario) for c, time in zip(classes, times, strict=True)]

    @cache
    def queue_length(i: int, servers: int) -> float:
        rate = classes[i].arrival_rate
        return rate * SingleQueue(rate, times[i], servers, classes[i].patience).mean_wait if rate else 0.0

    # Teams that meet their own targets may still miss the overall one: add servers where they do most.
    if scenario.max_mean_wait:
        allowed = network.arrival_rates.sum() * scenario.max_mean_wait
        while sum(queue_length(i, size) for i, size in enumerate(sizes)) > allowed:
            gains = [
                (queue_length(i, size) - queue_length(i, size + 1)) / network.costs[pools[i]]
                for i, size in enumerate(sizes)
            ]
            sizes[int(np.argmax(gains))] += 1
    return SeparateTeams(
        sizes=dict(zip(network.class_names, sizes, strict=True)),
        cost=round(float(network.costs[pools] @ sizes), 9),
        breaks=broken_limits(network, np.bincount(pools, sizes, len(network.pools)).astype(float)),
    )
