"""`plan`: from a scenario to sizes and ratios."""

from collections.abc import Mapping
from typing import Any

from immutabledict import immutabledict

from analysis.common.errors import about
from analysis.log.centre import RATIOS_USED
from sbr_abm.planning.day_plan import day_plan
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.network import Network, by_name
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.planning.remarks import on_reading
from sbr_abm.planning.steady_plan import steady_plan
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario.model import Scenario, amended, origin
from sbr_abm.scenario.routing_checks import check_routing
from sbr_abm.scenario.varying import Varying, VaryingCount, explicit


def formula_plan(scenario: Scenario) -> Plan | DayPlan:
    with about(origin(scenario).source):
        return day_plan(PlanningDay(scenario)) if scenario.interval else steady_plan(Network(scenario))


def _ratios(planned: Mapping[str, float | list[float]]) -> Mapping[str, float]:
    def one(ratio: float | list[float]) -> float:
        if not isinstance(ratio, list):
            return ratio
        return Varying.of(ratio) if len(set(ratio)) > 1 else ratio[0]

    return immutabledict({name: one(ratio) for name, ratio in planned.items()})


def _written_in(
    scenario: Scenario, sizes: Mapping[str, Any], queue: Mapping[str, Any], idle: Mapping[str, Any]
) -> Scenario:
    routing = scenario.routing.model_copy(
        update={"queue_ratios": _ratios(queue), "idle_ratios": _ratios(idle)}
    )
    pools = {
        name: {"size": VaryingCount.of(size) if isinstance(size, list) else int(size)}
        for name, size in sizes.items()
        if scenario.pools[name].size is None
    }
    return amended(scenario, pools=pools, routing=routing, design=None, beta=None)


def with_staffing(scenario: Scenario, sizes: Floats, queue: Floats, idle: Floats) -> Scenario:
    """From arrays by interval."""
    rows = slice(None) if scenario.interval else 0
    pools = scenario.pools
    classes = scenario.classes
    return _written_in(
        scenario, by_name(pools, sizes[rows]), by_name(classes, queue[rows]), by_name(pools, idle[rows])
    )


def with_plan(scenario: Scenario, chosen: Plan | DayPlan) -> Scenario:
    """The scenario with every size and ratio written in."""
    planned = _written_in(scenario, chosen.sizes, chosen.queue_ratios, chosen.idle_ratios)
    with about(f"{origin(scenario).source}, as planned"):
        check_routing(planned)
    return planned


def resolved(scenario: Scenario) -> Scenario:
    """The scenario with its plan written in, unless nothing is left to plan."""
    given = [scenario.routing.queue_ratios, scenario.routing.idle_ratios]
    sized = all(pool.size is not None for pool in scenario.pools.values())
    sums = [sum(explicit(each).mean for each in ratios.values()) if ratios else 0.0 for ratios in given]
    if sized and all(abs(total - 1) < EPSILON for total in sums):
        return scenario
    return with_plan(scenario, formula_plan(scenario))


def for_a_run(scenario: Scenario, plan: Plan | DayPlan) -> Plan | DayPlan:
    """Without the warnings about the formulas, if the run takes neither a size nor a ratio from them."""
    if scenario.routing.policy in RATIOS_USED or any(pool.size is None for pool in scenario.pools.values()):
        return plan
    return plan.model_copy(update={"warnings": [*plan._shortages, *on_reading(scenario)]})
