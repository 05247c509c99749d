"""Routing settings that name what is not there, do nothing, or would leave a class unserved."""

from collections.abc import Iterator

from analysis.common.errors import InputError, listed, no_such, quoted
from sbr_abm.scenario.model import Scenario, pools_serving
from sbr_abm.scenario.varying import explicit

RANKED_KEYS = ("priority", "pool_order", "head_start")


def routing_keys(scenario: Scenario) -> list[str]:
    """Those that are set, to something other than what leaving them out means."""
    pools = scenario.pools.values()
    classes = scenario.classes.values()
    is_set = {
        "delay": any(any((pool.delay or {}).values()) for pool in pools),
        "reserve": any(any((pool.reserve or {}).values()) for pool in pools),
        "priority": any(set((pool.priority or {}).values()) - {1} for pool in pools),
        "pool_order": any(set((c.pool_order or {}).values()) - {1} for c in classes),
        "head_start": any(c.head_start for c in classes),
    }
    return [key for key in is_set if is_set[key]]


def check_routing(scenario: Scenario) -> None:
    for name, pool in scenario.pools.items():
        for key in ("priority", "delay", "reserve"):
            for served in getattr(pool, key) or ():
                if served not in pool.serves:
                    raise InputError(f"pools.{name}.{key}: {no_such('served class', served, pool.serves)}")
    for name, c in scenario.classes.items():
        serving = pools_serving(scenario, name)
        for pool_name in c.pool_order or ():
            if pool_name not in serving:
                raise InputError(f"classes.{name}.pool_order: {no_such('serving pool', pool_name, serving)}")
        reserves = {each: (scenario.pools[each].reserve or {}).get(name, 0) for each in serving}
        most = {each: max(explicit(scenario.pools[each].most).values) for each in serving}
        if any(most.values()) and all(most[each] <= reserves[each] for each in serving):
            pool_name = max(serving, key=lambda each: most[each])
            raise InputError(
                f"pools.{pool_name}.reserve: with at most {most[pool_name]:g} servers, "
                f"{reserves[pool_name]} others can never be idle, so nobody could serve {quoted(name)}. "
                "Lower it, or add servers."
            )


def routing_warnings(scenario: Scenario) -> Iterator[str]:
    if scenario.routing.policy != "ranked" and (
        unused := [k for k in routing_keys(scenario) if k in RANKED_KEYS]
    ):
        yield (
            f"The policy {scenario.routing.policy} does not use {listed(unused, 'or')}. "
            'Set policy = "ranked" under [routing] if it should.'
        )
    for name, c in scenario.classes.items():
        least = min(
            (scenario.pools[pool].delay or {}).get(name, 0.0) for pool in pools_serving(scenario, name)
        )
        within = scenario.answer_within if c.answer_within is None else c.answer_within
        if least > min(each for each in (within, c.max_mean_wait, float("inf")) if each is not None):
            yield (
                f"Every pool delays {quoted(name)} for longer than its target, so it cannot be met. "
                "Shorten a delay, or let one pool take the class at once."
            )
