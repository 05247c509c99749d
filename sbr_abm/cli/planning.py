"""The commands that come before a simulation."""

import sys
from typing import Annotated

import typer

import sbr_abm
from sbr_abm.cli.options import (
    Horizon,
    Json,
    Overwrite,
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
    json: Json = False,
) -> None:
    """Work out pool sizes and FQR ratios from the paper's formulas."""
    from sbr_abm.cli.views.plan import show_plan

    chosen = sbr_abm.plan(scenario, formula_rate=formula_rate)
    print_json(chosen.to_dict()) if json else show_plan(chosen)


def optimize(
    scenario: ScenarioArgument,
    out: Annotated[str | None, option("Save the plan as a scenario.", "FILE")] = None,
    policies: Policies = None,
    budget: Annotated[
        str | None, option("A time, such as 90s, or customers, such as 200M.", "AMOUNT")
    ] = None,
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
            policies=split(policies),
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
