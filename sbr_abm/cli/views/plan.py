"""A plan."""

from analysis.figures.wording import UNSTABLE, duration, number, percent, plural
from sbr_abm.cli.terminal import say, show, warn
from sbr_abm.delivering.alternatives import class_table, cost_table, pool_table
from sbr_abm.delivering.intervals import staff_table
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.erlang import Erlang
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.planning.tables import erlang_table

VERDICTS = {True: " That meets the targets.", False: " That misses the targets.", None: ""}


def show_erlang(found: Erlang) -> None:
    is_loss = found.model == "Erlang B"
    within = f"within {duration(found.answer_within, 'second')}"
    show(erlang_table(found))
    rostered = f", or {found.rostered:,} with shrinkage" if found.rostered != found.agents else ""
    verdict = VERDICTS[found.meets_targets]
    rule = f", by the {found.service_level_rule} rule" if found.service_level_rule != "offered" else ""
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


def show_plan(plan: Plan | DayPlan) -> None:
    view = PlanView(plan)
    say(f"{plan.name}: {plan.formulation}", "bold")
    if steady := view.steady:
        say(f"Spare capacity β = {number(steady.beta, 5)}, with rates per {plan.time_unit}\n")
        show(pool_table(view, steady), class_table(steady), cost_table(view))
        for assumption in steady.assumptions:
            if assumption.holds:
                say(f"{assumption.name}, holds. {assumption.finding}")
    if view.day:
        say()
        show(staff_table(view, view.day), cost_table(view))
    warn(plan.warnings)
    say(f"{plan.note} For the ratios, save the table with --out." if view.day else plan.note)
