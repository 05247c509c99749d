"""The commands that come before a simulation."""

import sys
from typing import Annotated

import typer

import sbr_abm
from sbr_abm.cli.options import Json, ScenarioArgument, option
from sbr_abm.cli.terminal import print_json, say, table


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
