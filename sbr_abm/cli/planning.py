"""The commands that come before a simulation."""

import sys
from typing import Annotated

import typer

import sbr_abm
from sbr_abm.cli.options import (
    Budget,
    DayChoice,
    Hold,
    Horizon,
    Json,
    Overwrite,
    PlanOut,
    Policies,
    ScenarioArgument,
    Scheduler,
    Seed,
    Warmup,
    WorkerCount,
    option,
    split,
)
from sbr_abm.cli.terminal import print_json, progress_bar, say, table


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", show_default=False)] = None,
    json: Json = False,
) -> None:
    """List the bundled scenarios, or print one to start from."""
    if name is None and json:
        print_json(sbr_abm.example())
    elif name is None:
        table("Examples", ["name", "what it shows"], sbr_abm.example().items(), text_columns=2)
        say("Run one with `sbr run NAME`, or copy it with `sbr example NAME > centre.toml`.")
    elif json:
        print_json({"name": name, "toml": sbr_abm.example(name)})
    else:
        sys.stdout.write(sbr_abm.example(name))


def plan(
    scenario: ScenarioArgument,
    formula_rate: Annotated[
        str | None, option("Whose service rate the formulas use: fastest (default) or slowest.", "POOL")
    ] = None,
    day: DayChoice = None,
    out: PlanOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Work out pool sizes and FQR ratios from the paper's formulas."""
    from sbr_abm.cli.views.plan import show_plan

    chosen = sbr_abm.plan(scenario, formula_rate=formula_rate, day=day, out=out, overwrite=overwrite)
    print_json(chosen.to_dict()) if json else show_plan(chosen)
    if out and not json:
        say(f"Wrote {', '.join(out)}.")


def optimize(
    scenario: ScenarioArgument,
    out: PlanOut = None,
    day: DayChoice = None,
    hold: Hold = "interval",
    policies: Policies = None,
    tune_routing: Annotated[
        bool, option("Also search the policy, ranks, reserves and head starts.", None, "--tune-routing")
    ] = False,
    budget: Budget = None,
    seed: Seed = None,
    horizon: Horizon = None,
    warmup: Warmup = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Find the cheapest plan that simulation confirms."""
    from sbr_abm.cli.views.optimized import show_optimized

    with progress_bar("Searching (share of the budget)") as progress:
        found = sbr_abm.optimize(
            scenario,
            out=out,
            day=day,
            hold=hold,
            policies=split(policies),
            tune_routing=tune_routing,
            budget=budget,
            seed=seed or 0,
            horizon=horizon,
            warmup=warmup,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    print_json(found.to_dict()) if json else show_optimized(found)


def schedule(
    scenario: ScenarioArgument,
    out: PlanOut = None,
    day: DayChoice = None,
    hold: Hold = "interval",
    budget: Budget = None,
    seed: Seed = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Find the cheapest shifts that simulation confirms, and give them to people."""
    from sbr_abm.cli.views.scheduled import show_schedule

    loaded = sbr_abm.load_scenario(scenario, day=day)
    with progress_bar("Searching (share of the budget)") as progress:
        found = sbr_abm.schedule(
            loaded,
            out=out,
            hold=hold,
            budget=budget,
            seed=seed or 0,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=progress,
        )
    print_json(found.to_dict()) if json else show_schedule(found, loaded)


def erlang(
    calls: Annotated[str, option("In one interval.", "N")],
    handle_time: Annotated[str, option("With any wrap-up, such as 180s.", "TIME")],
    interval: Annotated[str, option("Default: 30min.", "TIME")] = "30min",
    service_level: Annotated[
        str | None, option("A target, such as 80/20: 80% within 20 s.", "SHARE/TIME")
    ] = None,
    agents: Annotated[int | None, option("Show what so many deliver.", "N")] = None,
    patience: Annotated[str | None, option("The mean time before giving up, for Erlang A.", "TIME")] = None,
    answer_within: Annotated[
        str | None, option("With no target, measure at this. Default: 20s.", "TIME")
    ] = None,
    max_mean_wait: Annotated[str | None, option("A target.", "TIME")] = None,
    max_abandoned: Annotated[str | None, option("A target, such as 5%.", "SHARE")] = None,
    max_occupancy: Annotated[str | None, option("A cap, such as 85%.", "SHARE")] = None,
    shrinkage: Annotated[str | None, option("The share of paid time off the phones.", "SHARE")] = None,
    service_level_rule: Annotated[
        str | None, option("offered, answered, drop-early, credit-early or virtual.", "RULE")
    ] = None,
    max_blocked: Annotated[str | None, option("Size the lines for this target, such as 1%.", "SHARE")] = None,
    json: Json = False,
) -> None:
    """Staff one queue, with no scenario file."""
    from sbr_abm.cli.views.plan import show_erlang

    found = sbr_abm.erlang(
        calls=calls,
        handle_time=handle_time,
        interval=interval,
        service_level=service_level,
        agents=agents,
        patience=patience,
        answer_within=answer_within,
        max_mean_wait=max_mean_wait,
        max_abandoned=max_abandoned,
        max_occupancy=max_occupancy,
        shrinkage=shrinkage,
        service_level_rule=service_level_rule,
        max_blocked=max_blocked,
    )
    print_json(found.to_dict()) if json else show_erlang(found)
