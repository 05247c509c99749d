"""Saving a plan in the form that a file's ending names."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from analysis.common.errors import InputError
from analysis.common.files import check_output, output_file, output_path
from sbr_abm.planning.formula_plan import with_plan
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.saving import save_scenario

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
        check_output(path, overwrite, scenario._files)
    return paths


def _save_chart(plan: DayPlan, scenario: Scenario, path: Path) -> None:
    from analysis.pages.charts.demand import demand_and_staff
    from analysis.pages.charts.style import as_picture, styled
    from analysis.pages.study import write_study
    from sbr_abm.planning.tables import hours_words, staffing_words

    lines = {"offered load": plan.offered_load}
    if plan.rostered != plan.sizes:
        lines["rostered"] = [sum(row) for row in zip(*plan.rostered.values(), strict=True)]
    chart = demand_and_staff(as_logged(scenario), [*plan.starts, scenario.horizon], plan.sizes, lines)
    if path.suffix.lower() == ".html":
        sections = [(hours_words({"this plan": plan}), None), (staffing_words(plan), chart)]
        write_study(path, f"{plan.name}: staffing", [plan.note, *plan.warnings], sections)
        return
    with output_file(path, overwrite=True) as draft:
        draft.write_bytes(as_picture(styled(chart), path))


def deliver(plan: Plan | DayPlan, scenario: Scenario, paths: list[Path], comment: str) -> None:
    for path in paths:
        if path.suffix.lower() in TABLES:
            from analysis.common.exporting import export
            from sbr_abm.planning.tables import staffing_table

            export(staffing_table(plan), path, overwrite=True)
        elif isinstance(plan, DayPlan) and path.suffix.lower() in CHARTS:
            _save_chart(plan, scenario, path)
        else:
            save_scenario(with_plan(scenario, plan), path, comment, overwrite=True)
