"""Saving a plan in the form that a file's ending names."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from analysis.common.errors import InputError
from analysis.common.files import check_output, output_path, together
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.formula_plan import with_plan
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scenario.model import Scenario, origin
from sbr_abm.scenario.saving import save_scenario

Outputs = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
TABLES = (".csv", ".xlsx", ".parquet")
CHARTS = (".html", ".png", ".svg")


def checked_outputs(out: Outputs, scenario: Scenario, overwrite: bool) -> list[Path]:
    if out is None:
        return []
    given = out if isinstance(out, Iterable) and not isinstance(out, str) else [out]
    paths = list(dict.fromkeys(map(output_path, given)))
    for path in paths:
        endings = (".toml", *TABLES, *(CHARTS if scenario.interval else ()))
        if path.suffix.lower() not in endings:
            raise InputError(
                f"{path}: its ending names no format for this plan. End it with {', '.join(endings)}."
            )
        check_output(path, overwrite, origin(scenario).files)
    return paths


def _save_table(view: PlanView, scenario: Scenario, path: Path) -> None:
    from analysis.common.exporting import export
    from sbr_abm.planning.tables import staffing_table
    from sbr_abm.scenario.list_tables import spell_table

    export(spell_table(scenario) if view.schedule else staffing_table(view.plan), path, overwrite=True)


def _save(view: PlanView, scenario: Scenario, path: Path, comment: str) -> None:
    """Each format's libraries are slow to load, so only its own are."""
    ending = path.suffix.lower()
    if ending == ".xlsx":
        from sbr_abm.delivering.workbook import save_workbook

        save_workbook(view, scenario, path)
    elif ending in TABLES:
        _save_table(view, scenario, path)
    elif view.day and ending in CHARTS:
        from sbr_abm.delivering.charts import save_picture
        from sbr_abm.delivering.page import save_page

        save = save_page if ending == ".html" else save_picture
        save(view, view.day, scenario, path)
    else:
        save_scenario(with_plan(scenario, view.plan), path, comment, overwrite=True)


def deliver(plan: Plan | DayPlan, scenario: Scenario, paths: list[Path], comment: str) -> None:
    """`comment` heads a scenario file."""
    view = PlanView(plan)
    if not view.search and any(path.suffix.lower() in (".xlsx", ".html") for path in paths):
        from sbr_abm.delivering.expected import simulated

        view = PlanView(plan, simulated(view, scenario))
    with together():
        for path in paths:
            _save(view, scenario, path, comment)
