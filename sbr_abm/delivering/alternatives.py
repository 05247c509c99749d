"""A plan beside other ways to staff: their costs, their pools and their service."""

from analysis.common.table import Column, Kind, Table
from analysis.figures.tables import target_cell, target_table
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.plans import Plan


def cost_table(view: PlanView) -> Table:
    ours = "This schedule" if view.schedule else "This plan"
    if view.is_best_so_far:
        ours += ", the best so far"
    rows: list[tuple[str, float | None, float]] = []
    kind: Kind
    notes = []
    bound = None
    if schedule := view.schedule:
        size = "paid hours"
        kind = "amount"
        bound = schedule.lower_bound
        rows.append((ours, schedule.paid_hours, schedule.cost))
        if cover := schedule.erlang_cover:
            rows.append(("Erlang C, each class apart", cover.paid_hours, cover.cost))
            notes.append("Erlang C's staff are covered by the cheapest set of the same shifts.")
            if cover.uncovered:
                notes.append(f"That cover leaves {len(cover.uncovered):,} of the intervals short.")
    elif day := view.day:
        size = "hours on the phones"
        kind = "plain"
        formula = view.searched_day.formula if view.searched_day else None
        ways = {ours: day, "Formula plan": formula, "Erlang for each class apart": day.separate_teams}
        rows += [(name, way.agent_hours, way.cost) for name, way in ways.items() if way]
    elif steady := view.steady:
        size = "on the phones"
        kind = "count"
        bound = steady.lower_bound
        teams = steady.separate_teams
        plans = {
            ours: steady,
            "Formula plan": view.steady_formula,
            "Erlang's separate single-skill teams": teams,
        }
        rows += [(name, sum(way.sizes.values()), way.cost) for name, way in plans.items() if way]
        if teams and teams.breaks:
            notes.append(f"The separate teams are only for comparison: they break {', '.join(teams.breaks)}.")
    if view.search and len(rows) > 1:
        notes.append("The alternatives are not confirmed by simulation, and may miss the targets.")
    if bound is not None:
        rows.append(("Lower bound", None, bound))
        if view.steady:
            notes.append("The lower bound is exact only for very large centres, so a plan may cost less.")
    names, sizes, costs = zip(*rows, strict=True)
    changes = [None, *(cost / costs[0] - 1 if costs[0] else None for cost in costs[1:])]
    columns = [Column("", names), Column(size, sizes, kind), Column("cost", costs, "money")]
    return Table.of(
        "Comparison",
        [*columns, Column("difference in cost", changes, "change")],
        [" ".join(notes)] if notes else [],
    )


def pool_table(view: PlanView, plan: Plan) -> Table:
    """A search gives the formula plan's sizes, and the formulas give their own workings."""
    formula = view.steady_formula.sizes if view.steady_formula else {}
    fluid = plan.fluid_sizes or {}
    columns = [
        Column("pool", plan.sizes),
        Column("formula plan", map(formula.get, plan.sizes), "count"),
        Column("servers", plan.sizes.values(), "count"),
    ]
    if not view.search:
        columns.append(Column("idle ratio v", map(plan.idle_ratios.get, plan.sizes), "ratio"))
        columns.append(Column("fluid size", map(fluid.get, plan.sizes), "plain"))
    notes = (
        [f"With shrinkage, that is {sum(plan.rostered.values()):,} to roster."] if view.shows_rostered else []
    )
    return Table.of("Pools", columns, notes)


def class_table(plan: Plan) -> Table:
    teams = plan.separate_teams.sizes if plan.separate_teams else {}
    columns = [
        Column("class", plan.queue_ratios),
        Column("queue ratio p", plan.queue_ratios.values(), "ratio"),
        Column("servers as a separate team", map(teams.get, plan.queue_ratios), "count"),
    ]
    return Table.of("Classes", columns)


def searched_targets(view: PlanView) -> list[Table]:
    """Beside those of the formula plan; and then in each one's worst interval."""
    unit = view.plan.time_unit
    formula = view.formula.targets if view.formula else []
    if view.search and view.search.targets:
        before = [
            Column("formula plan", [target_cell(target, unit) for target in formula], "share"),
            Column("its verdict", [target.verdict for target in formula], "verdict"),
        ]
        overall = target_table("Targets", view.search.targets, unit, before=before, found="this plan")
    else:
        overall = target_table("Targets", formula, unit, found="formula plan")
    title = "Each target's worst interval"
    if view.is_held_by_day:
        title += " (not held)"
    when = Column("interval", [worst.interval for worst in view.worst])
    return [overall, target_table(title, view.worst, unit, before=[when])]
