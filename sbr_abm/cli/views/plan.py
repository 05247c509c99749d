"""A plan."""

from analysis.wording import number, plain
from sbr_abm.cli.terminal import say, table, warn
from sbr_abm.planning.results import Plan


def show_plan(plan: Plan) -> None:
    say(f"{plan.name}: {plan.formulation}", "bold")
    say(f"Spare capacity β = {number(plan.beta, 5)}, with rates per {plan.time_unit}\n")
    fluid, teams = plan.fluid_sizes or {}, plan.separate_teams
    table(
        "Pools",
        ["pool", "servers", "idle ratio v", "fluid size"][: 4 if fluid else 3],
        (
            [pool, f"{size:,}", number(plan.idle_ratios[pool]), plain(fluid.get(pool))][: 4 if fluid else 3]
            for pool, size in plan.sizes.items()
        ),
    )
    table(
        "Classes",
        ["class", "queue ratio p", "servers as a separate team"],
        (
            [name, number(p), plain(teams.sizes[name] if teams else None)]
            for name, p in plan.queue_ratios.items()
        ),
    )
    costs = [["this plan", plain(sum(plan.sizes.values())), plain(plan.cost)]]
    if plan.lower_bound is not None:
        costs.insert(0, ["lower bound (Theorem 2.1)", "", plain(plan.lower_bound)])
    if teams:
        costs.append(["separate single-skill teams", plain(sum(teams.sizes.values())), plain(teams.cost)])
    table("Cost", ["", "servers", "cost"], costs)
    if teams and teams.breaks:
        say(f"The separate teams are only for comparison: they break {', '.join(teams.breaks)}.")
    for assumption in plan.assumptions:
        if assumption.holds:
            say(f"{assumption.name}, holds. {assumption.finding}")
    warn(plan.warnings)
    say(plan.note)
