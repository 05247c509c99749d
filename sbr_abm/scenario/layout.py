"""A planned centre as arrays: all that an engine needs to know."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.log.centre import Centre
from sbr_abm.scenario.model import Scenario, handle_time


@dataclass(frozen=True)
class Layout:
    policy: str
    horizon: float
    sizes: NDArray[np.int64]
    handle_times: NDArray[np.float64]
    """By class and pool; 0 where the pool lacks the skill."""
    designated: NDArray[np.bool_]
    """By class and pool."""
    queue_ratios: NDArray[np.float64]
    idle_ratios: NDArray[np.float64]
    wait_targets: NDArray[np.float64]

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        """From a scenario with every size and ratio filled in."""
        pools, routing = scenario.pools, scenario.routing
        return cls(
            policy=routing.policy,
            horizon=scenario.horizon,
            sizes=np.array([pool.size for pool in pools.values()], dtype=np.int64),
            handle_times=handle_times(scenario),
            designated=np.array([[c.designated_pool == p for p in pools] for c in scenario.classes.values()]),
            queue_ratios=_in_order(routing.queue_ratios or {}, scenario.classes),
            idle_ratios=_in_order(routing.idle_ratios or {}, pools),
            wait_targets=np.array(as_logged(scenario).wait_targets()),
        )


def as_logged(scenario: Scenario) -> Centre:
    return Centre.model_validate(scenario.model_dump(mode="json", exclude_none=True))


def handle_times(scenario: Scenario) -> NDArray[np.float64]:
    return np.array(
        [
            [
                handle_time(scenario, c, name) if c in pool.serves else 0.0
                for name, pool in scenario.pools.items()
            ]
            for c in scenario.classes
        ]
    )


def _in_order(ratios: Mapping[str, float], names: Iterable[str]) -> NDArray[np.float64]:
    return np.array([ratios.get(name, 0.0) for name in names], dtype=np.float64)
