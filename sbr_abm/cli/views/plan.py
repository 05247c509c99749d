"""A plan."""

from collections.abc import Callable

from analysis.figures.wording import UNSTABLE, duration, number, percent, plain, plural
from sbr_abm.cli.terminal import say, table, warn
from sbr_abm.planning.erlang import Erlang, Staffing
from sbr_abm.planning.plans import DayPlan, Plan


def show_erlang(found: Erlang) -> None:
    is_loss = found.model == "Erlang B"
    within = f"within {duration(found.answer_within, 'second')}"
    columns: dict[str, Callable[[Staffing], str]] = {
        "agents": lambda row: f"{'→ ' * (row.agents == found.agents)}{row.agents:,}",
        "rostered": lambda row: f"{row.rostered:,}",
        within: lambda row: percent(row.service_level, 2),
        "ASA": lambda row: duration(row.asa, "second") if row.stable else "unstable",
        "wait at all": lambda row: percent(row.delayed_fraction),
        "abandon": lambda row: percent(row.abandoned_fraction, 2),
        "occupancy": lambda row: percent(row.occupancy),
        "lines": lambda row: f"{'→ ' * (is_loss and row.lines == found.lines)}{plain(row.lines)}",
        "blocked": lambda row: percent(row.blocked_fraction, 2),
    }
    unused = {"rostered": found.rostered == found.agents, "abandon": found.model == "Erlang C"}
    unused |= dict.fromkeys(("lines", "blocked"), found.max_blocked is None)
    shown = (
        ("lines", "blocked", "occupancy") if is_loss else [name for name in columns if not unused.get(name)]
    )
    columns = {name: columns[name] for name in shown}
    rows = ([cell(row) for cell in columns.values()] for row in found.nearby)
    table(
        f"{found.model}, with {plain(found.offered_load)} erlangs over {duration(found.interval, 'second')}",
        list(columns),
        rows,
        text_columns=0,
    )
    rostered = f", or {found.rostered:,} with shrinkage" * (found.rostered != found.agents)
    verdict = {True: " That meets the targets.", False: " That misses the targets.", None: ""}[
        found.meets_targets
    ]
    rule = f", by the {found.service_level_rule} rule" * (found.service_level_rule != "offered")
    if not found.stable:
        say(f"{UNSTABLE}: with no more agents than erlangs, waits grow without end.", "bold red")
    elif not is_loss:
        say(
            f"{plural(found.agents, 'agent')}{rostered}: {percent(found.service_level)} answered "
            f"{within}{rule}.{verdict}",
            "bold",
        )
    if found.lines is not None:
        held = "Nobody waits." if is_loss else "A call holds its line while it waits, too."
        say(f"{plural(found.lines, 'line')}: {percent(found.blocked_fraction, 2)} blocked. {held}", "bold")
    elif found.max_blocked is not None:
        say("So long a queue would fill any lines. Add agents.")


def show_day(plan: DayPlan, others: dict[str, DayPlan]) -> None:
    from sbr_abm.planning.tables import hours_words, staffing_words

    say(f"{plan.name}: {plan.formulation}\n", "bold")
    table(*staffing_words(plan))
    table(*hours_words(others))


def show_plan(plan: Plan | DayPlan) -> None:
    if isinstance(plan, DayPlan):
        show_day(plan, {"this plan": plan})
        warn(plan.warnings)
        say(f"{plan.note} For the ratios, save the table with --out.")
        return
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
    if plan.rostered != plan.sizes:
        costs.append(["this plan, with shrinkage", plain(sum(plan.rostered.values())), ""])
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
