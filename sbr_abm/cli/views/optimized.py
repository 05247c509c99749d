"""An optimised plan beside the alternatives."""

import numpy as np

from analysis.common.table import Table
from analysis.figures.wording import percent, plain
from sbr_abm.cli.terminal import say, show, warn
from sbr_abm.delivering.alternatives import cost_table, pool_table, searched_targets
from sbr_abm.delivering.intervals import staff_table
from sbr_abm.delivering.routing import ratio_table, skill_table
from sbr_abm.delivering.view import PlanView
from sbr_abm.optimizing.optimized import OptimizedDay, OptimizedPlan, PlanRouting


def _routing(routing: PlanRouting, found: OptimizedPlan | OptimizedDay) -> None:
    staffed = [name for name, size in found.sizes.items() if np.any(size)]
    skills = skill_table(routing, staffed, found.time_unit)
    has_settings = len(skills.columns) > skills.text_columns
    if has_settings:
        show(skills)
    if routing.own_cost is not None and routing.saving:
        say(
            f"This routing saves {plain(routing.saving)} ({percent(routing.saving / routing.own_cost)}): "
            f"under the scenario's own, the best plan found costs {plain(routing.own_cost)}."
        )
    elif routing.own_cost is not None:
        say("No routing was found that is cheaper than the scenario's own.")


def show_ending(found: OptimizedPlan | OptimizedDay) -> None:
    warn(found.warnings)
    say(found.note, "green" if PlanView(found).is_settled else "bold red")
    if found.files:
        say(f"Wrote {', '.join(found.files)}.")


def show_optimized(found: OptimizedPlan | OptimizedDay) -> None:
    view = PlanView(found)
    if view.day:
        say(f"{found.name}: {found.formulation}\n", "bold")
        show(staff_table(view, view.day))
    if view.steady:
        say(f"{found.name}, with policy {found.policy}\n", "bold")
        show(pool_table(view, view.steady), ratio_table(view, found.policy))
    show(cost_table(view), *searched_targets(view))
    if found.routing:
        _routing(found.routing, found)
    if len(found.policies) > 1:
        show(Table.of_rows("Policies", {"policy": "text", "confirmed cost": "plain"}, found.policies.items()))
    show_ending(found)
