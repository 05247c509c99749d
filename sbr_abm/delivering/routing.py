"""The routing that a plan relies on, as someone would enter it in a phone system."""

from collections.abc import Mapping
from typing import Any

from analysis.figures.wording import duration
from analysis.log.centre import RATIOS_USED
from sbr_abm.delivering.intervals import by_interval
from sbr_abm.delivering.table import Column, Table, Value
from sbr_abm.optimizing.routing_table import routing_of
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scenario.model import Scenario

RATIOS = {
    "queue": "A queue ratio is the share of all waiting customers that the routing keeps in that class.",
    "idle": "An idle ratio is the share of all idle staff that the routing keeps in that pool.",
}


def _skills(scenario: Scenario) -> Table:
    routing, unit = routing_of(scenario, None, None), scenario.time_unit
    skills = [(pool, own, name) for pool, own in routing.pools.items() for name in own.serves]
    ranked = skills if routing.policy == "ranked" else []

    def length(time: float | None) -> Value:
        return duration(time, unit) if time else None

    columns: list[tuple[Column, list[Value]]] = [
        (Column("Pool"), [pool for pool, _, _ in skills]),
        (Column("Serves"), [name for _, _, name in skills]),
        (Column("Priority", "count"), [own.priority.get(name, 1) for _, own, name in ranked]),
        (
            Column("Pool order", "count"),
            [routing.classes[c].pool_order.get(pool, 1) for pool, _, c in ranked],
        ),
        (Column("Head start", "amount"), [length(routing.classes[name].head_start) for _, _, name in skills]),
        (Column("Only after a wait of", "amount"), [length(own.delay.get(name)) for _, own, name in skills]),
        (Column("Others kept idle", "count"), [own.reserve.get(name) or None for _, own, name in skills]),
    ]
    notes = [f"The plan relies on the routing policy {routing.policy}. Another may give other service."]
    notes += ["A freed server takes the lowest priority, and an arrival the lowest pool order."] * bool(
        ranked
    )
    return Table.of("Skills", columns, notes)


def routing_tables(plan: Plan | DayPlan, scenario: Scenario) -> list[Table]:
    """The skills, and then any ratios by which the policy routes."""
    planned: dict[str, Mapping[str, Any]] = {"queue": plan.queue_ratios, "idle": plan.idle_ratios}
    kinds = [kind for kind in RATIOS_USED.get(scenario.routing.policy, ()) if len(planned[kind]) > 1]
    named = [(f"{kind.title()} ratio: {name}", own) for kind in kinds for name, own in planned[kind].items()]
    notes = [RATIOS[kind] for kind in kinds]
    if not named:
        return [_skills(scenario)]
    if isinstance(plan, DayPlan) and any(len(set(own)) > 1 for _, own in named):
        columns = [(Column(name, "ratio"), own) for name, own in named]
        return [_skills(scenario), by_interval("Ratios", plan, scenario, columns, notes)]
    rows = [(name, own[0] if isinstance(plan, DayPlan) else own) for name, own in named]
    return [_skills(scenario), Table("Ratios", [Column(""), Column("Share", "ratio")], rows, notes)]
