"""An optimised plan beside the alternatives."""

from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from analysis.figures.results import TargetResult
from analysis.figures.wording import NOTHING, duration, number, percent, plain, target_cells
from analysis.log.centre import RATIOS_USED
from sbr_abm.cli.terminal import Cell, say, table, warn
from sbr_abm.cli.views.figures import verdict
from sbr_abm.cli.views.plan import show_day
from sbr_abm.optimizing.optimized import OptimizedDay, OptimizedPlan
from sbr_abm.optimizing.optimized import PlanRouting as Routing


def _routing(routing: Routing, found: OptimizedPlan | OptimizedDay) -> None:
    """A row for each skill of a pool that has staff, and a column for each key that is used."""
    unit, staffed = found.time_unit, [name for name, size in found.sizes.items() if np.any(size)]
    skills = [(pool, routing.pools[pool], name) for pool in staffed for name in routing.pools[pool].serves]
    columns = {
        "priority": [str(own.priority.get(name, 1)) for _, own, name in skills],
        "pool order": [str(routing.classes[name].pool_order.get(pool, 1)) for pool, _, name in skills],
        "delay": [duration(own.delay.get(name) or None, unit) for _, own, name in skills],
        "reserve": [plain(own.reserve.get(name) or None) for _, own, name in skills],
    }
    used = {key: cells for key, cells in columns.items() if set(cells) - {NOTHING, "1" * (key != "reserve")}}
    if used:
        names = ([pool * (name == own.serves[0]), name] for pool, own, name in skills)
        rows = ([*who, *cells] for who, *cells in zip(names, *used.values(), strict=True))
        table(f"Routing, with policy {routing.policy}", ["pool", "class", *used], rows, text_columns=2)
    if starts := [
        [name, duration(c.head_start, unit)] for name, c in routing.classes.items() if c.head_start
    ]:
        table("Head starts", ["class", "counts as having waited"], starts)
    if routing.own_cost is not None and routing.saving:
        say(
            f"This routing saves {plain(routing.saving)} ({percent(routing.saving / routing.own_cost)}): "
            f"under the scenario's own, the best plan found costs {plain(routing.own_cost)}."
        )
    elif routing.own_cost is not None:
        say("No routing was found that is cheaper than the scenario's own.")


def _staff(found: OptimizedPlan, ours: str) -> None:
    formula, teams = found.formula, found.separate_teams
    rows = [
        [f"pool {name}", "", plain(formula.sizes[name] if formula else None), plain(size), ""]
        for name, size in found.sizes.items()
    ]
    plans = (formula, found, teams)
    rows.append(["servers", "", *(plain(sum(each.sizes.values()) if each else None) for each in plans)])
    rows.append(["cost", plain(found.lower_bound), *(plain(each.cost if each else None) for each in plans)])
    for kind in RATIOS_USED.get(found.policy, ()):
        key, label = f"{kind}_ratios", "p" if kind == "queue" else "v"
        before, ratios = getattr(formula, key) if formula else {}, getattr(found, key)
        if len(ratios) > 1:
            rows += [[f"{label} {n}", "", number(before.get(n)), number(r), ""] for n, r in ratios.items()]
    header = ["", "lower bound", "formula plan", ours, "separate teams"]
    table(f"{found.name}, with policy {found.policy}", header, rows)


def _targets(found: OptimizedPlan | OptimizedDay, ours: str) -> None:
    def cells(target: TargetResult | None) -> list[Cell]:
        if target is None:
            return [NOTHING, "", ""]
        return [*target_cells(target, found.time_unit)[2:], verdict(target)]

    before = found.formula.targets if found.formula else []
    rows = [
        [*target_cells(new or old, found.time_unit)[:2], *cells(old)[::2], *cells(new)]
        for old, new in zip_longest(before, found.targets)
    ]
    if rows:
        table(
            "Targets", ["class", "target", "formula plan", "", ours, "95% interval", ""], rows, text_columns=2
        )


def _day(found: OptimizedDay, ours: str) -> None:
    formula = found.model_copy(update={"agent_hours": found.formula.agent_hours, "cost": found.formula.cost})
    show_day(found, {"formula plan": formula, ours: found})
    show_day_targets(found, ours)


def show_day_targets(found: OptimizedDay, ours: str) -> None:
    _targets(found, ours)
    rows: Iterable[list[Cell]] = (
        [*cells[:2], worst.interval, *cells[2:], verdict(worst)]
        for worst in found.worst_intervals
        for cells in [target_cells(worst, found.time_unit)]
    )
    if found.worst_intervals:
        title = "Each target's worst interval" + " (not held)" * (found.hold == "day")
        table(title, ["class", "target", "interval", "found", "95% interval", ""], rows, text_columns=3)


def _steady(found: OptimizedPlan, ours: str) -> None:
    _staff(found, ours)
    _targets(found, ours)
    if found.separate_teams and found.separate_teams.breaks:
        say(
            "The separate teams are only for comparison: they break "
            f"{', '.join(found.separate_teams.breaks)}."
        )
    if found.lower_bound is not None and found.cost < found.lower_bound and found.confirmed:
        say("The lower bound holds only in the limit, and is above this plan's cost.")


def show_optimized(found: OptimizedPlan | OptimizedDay) -> None:
    ours = "confirmed" if found.confirmed else "best so far"
    _day(found, ours) if isinstance(found, OptimizedDay) else _steady(found, ours)
    if found.routing:
        _routing(found.routing, found)
    if len(found.policies) > 1:
        table(
            "Policies",
            ["policy", "confirmed cost"],
            ([name, plain(cost)] for name, cost in found.policies.items()),
        )
    warn(found.warnings)
    say(found.note, "green" if found.confirmed else "bold red")
    if found.files:
        say(f"Wrote {', '.join(found.files)}.")
