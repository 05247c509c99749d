"""Saving a plan in the form that a file's ending names."""

import os
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.common.errors import InputError
from analysis.common.files import check_output, output_path
from sbr_abm.planning.formula_plan import with_plan
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scenario.model import Scenario, origin
from sbr_abm.scenario.saving import save_scenario

if TYPE_CHECKING:
    from sbr_abm.delivering.expected import Expected

Outputs = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
TABLES, CHARTS = (".csv", ".xlsx", ".parquet"), (".html", ".png", ".svg")


def checked_outputs(out: Outputs, scenario: Scenario, overwrite: bool) -> list[Path]:
    given = out if isinstance(out, Iterable) and not isinstance(out, str) else [] if out is None else [out]
    paths = list(dict.fromkeys(map(output_path, given)))
    for path in paths:
        endings = (".toml", *TABLES, *(CHARTS if scenario.interval else ()))
        if path.suffix.lower() not in endings:
            raise InputError(
                f"{path}: its ending names no format for this plan. End it with {', '.join(endings)}."
            )
        check_output(path, overwrite, origin(scenario).files)
    return paths


def _save_table(plan: Plan | DayPlan, scenario: Scenario, path: Path) -> None:
    from analysis.common.exporting import export
    from sbr_abm.planning.tables import staffing_table
    from sbr_abm.scenario.list_tables import spell_table
    from sbr_abm.scheduling.scheduled import Schedule

    export(
        spell_table(scenario) if isinstance(plan, Schedule) else staffing_table(plan), path, overwrite=True
    )


def deliver(plan: Plan | DayPlan, scenario: Scenario, paths: list[Path], comment: str) -> None:
    """`comment` heads a scenario file. Each format's libraries are slow to load, so only its own are."""

    @cache
    def expected() -> "Expected":
        from sbr_abm.delivering.expected import expected_of

        return expected_of(plan, scenario)

    for path in paths:
        ending = path.suffix.lower()
        if ending == ".xlsx":
            from sbr_abm.delivering.workbook import save_workbook

            save_workbook(plan, scenario, expected(), path)
        elif ending in TABLES:
            _save_table(plan, scenario, path)
        elif isinstance(plan, DayPlan) and ending in CHARTS:
            from sbr_abm.delivering.page import save_page, save_picture

            if ending == ".html":
                save_page(plan, scenario, expected(), path)
            else:
                save_picture(plan, scenario, path)
        else:
            save_scenario(with_plan(scenario, plan), path, comment, overwrite=True)
