"""The routing that a plan relies on, as someone would enter it in a phone system."""

from collections.abc import Iterable
from typing import Any

from analysis.common.table import Column, Table
from analysis.common.units import TimeUnit
from analysis.log.centre import RATIOS_USED
from sbr_abm.delivering.intervals import by_interval
from sbr_abm.delivering.view import PlanView
from sbr_abm.optimizing.optimized import PlanRouting
from sbr_abm.optimizing.routing_table import routing_of
from sbr_abm.scenario.model import Scenario

RATIOS = {
    "queue": "A queue ratio is the share of all waiting customers that the routing keeps in that class.",
    "idle": "An idle ratio is the share of all idle staff that the routing keeps in that pool.",
}


def skill_table(routing: PlanRouting, pools: Iterable[str], unit: TimeUnit) -> Table:
    """A row for each skill of these pools, and a column for each setting that is used."""
    skills = [(pool, routing.pools[pool], name) for pool in pools for name in routing.pools[pool].serves]
    ranked = skills if routing.policy == "ranked" else []
    columns = [
        Column("pool", [pool for pool, _, _ in skills]),
        Column("serves", [name for _, _, name in skills]),
        Column("priority", [own.priority.get(name, 1) for _, own, name in ranked], "count"),
        Column("pool order", [routing.classes[c].pool_order.get(pool, 1) for pool, _, c in ranked], "count"),
        Column("head start", [routing.classes[name].head_start or None for _, _, name in skills], unit),
        Column("only after a delay of", [own.delay.get(name) or None for _, own, name in skills], unit),
        Column("others kept idle", [own.reserve.get(name) or None for _, own, name in skills], "count"),
    ]
    notes = [f"The plan relies on the routing policy {routing.policy}. Another may give other service."]
    if ranked:
        notes.append("A freed server takes the lowest priority, and an arrival the lowest pool order.")
    return Table.of(f"Routing, with policy {routing.policy}", columns, notes)


def ratio_table(view: PlanView, policy: str, scenario: Scenario | None = None) -> Table:
    """Those by which the policy routes. Ratios that change need the scenario, for their days and times."""
    kinds = [kind for kind in RATIOS_USED.get(policy, ()) if len(getattr(view.plan, f"{kind}_ratios")) > 1]

    def named(source: object) -> dict[str, Any]:
        by_kind = {kind: getattr(source, f"{kind}_ratios", {}) for kind in kinds}
        return {f"{kind.title()} ratio: {name}": own for kind in kinds for name, own in by_kind[kind].items()}

    ratios = named(view.plan)
    notes = [RATIOS[kind] for kind in kinds]
    if view.day and scenario and any(len(set(own)) > 1 for own in ratios.values()):
        columns = [Column(name, own, "ratio") for name, own in ratios.items()]
        return by_interval("Ratios", view.day, scenario, columns, notes)
    formula = Column("formula plan", map(named(view.formula).get, ratios), "ratio")
    shares = Column("share", [own[0] if view.day else own for own in ratios.values()], "ratio")
    return Table.of("Ratios", [Column("", ratios), formula, shares], notes)


def routing_tables(view: PlanView, scenario: Scenario) -> list[Table]:
    skills = skill_table(routing_of(scenario, None, None), scenario.pools, scenario.time_unit)
    ratios = ratio_table(view, scenario.routing.policy, scenario)
    return [skills, ratios] if ratios.height else [skills]
