"""Tuned routing as a scenario has it, and as a planner enters it."""

from collections.abc import Iterable

import numpy as np
from immutabledict import immutabledict

from sbr_abm.optimizing.optimized import ClassRouting, PlanRouting, PoolRouting
from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import Scenario, amended


def _table(names: Iterable[str], values: np.ndarray, usual: int = 0) -> immutabledict[str, int] | None:
    """Without those that leaving out would give."""
    return (
        immutabledict({name: int(value) for name, value in zip(names, values, strict=True) if value != usual})
        or None
    )


def _ranks(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Numbered 1, 2, 3, … among the skills in use."""
    return np.where(used, np.searchsorted(np.unique(values[used]), values) + 1, 1)


def with_routing(scenario: Scenario, layout: Layout) -> Scenario:
    """The same decisions as the layout's, in the fewest settings. A pool with no staff needs none."""
    used = (layout.handle_times[0] > 0) & layout.sizes.any(axis=0)
    is_ranked = layout.policy == "ranked"
    starts = layout.head_starts - layout.head_starts.min()
    classes = {
        name: {
            "head_start": float(starts[i]) or None,
            "pool_order": _table(scenario.pools, _ranks(layout.pool_orders[i], used[i]), 1)
            if is_ranked
            else None,
        }
        for i, name in enumerate(scenario.classes)
    }
    pools = {
        name: {
            "delay": None,
            "reserve": _table(scenario.classes, layout.reserves[:, j] * used[:, j]),
            "priority": _table(scenario.classes, _ranks(layout.priorities[:, j], used[:, j]), 1)
            if is_ranked
            else None,
        }
        for j, name in enumerate(scenario.pools)
    }
    routing = scenario.routing.model_copy(update={"policy": layout.policy})
    return amended(scenario, classes=classes, pools=pools, routing=routing)


def routing_of(scenario: Scenario, own_cost: float | None, saving: float | None) -> PlanRouting:
    is_ranked = scenario.routing.policy == "ranked"
    return PlanRouting(
        policy=scenario.routing.policy,
        pools={
            name: PoolRouting(
                serves=list(pool.serves),
                priority=dict((is_ranked and pool.priority) or {}),
                delay=dict(pool.delay or {}),
                reserve=dict(pool.reserve or {}),
            )
            for name, pool in scenario.pools.items()
        },
        classes={
            name: ClassRouting(
                head_start=(is_ranked and c.head_start) or 0.0,
                pool_order=dict((is_ranked and c.pool_order) or {}),
            )
            for name, c in scenario.classes.items()
        },
        own_cost=own_cost,
        saving=saving,
    )
