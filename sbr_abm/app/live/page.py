"""Choosing what to watch: a scenario, or that of a simulated run."""

from pathlib import Path

import solara

from analysis.common.errors import InputError
from analysis.common.run_files import SCENARIO
from analysis.common.shell import command_line
from analysis.figures.wording import in_words
from analysis.log.folder import RunFolder
from sbr_abm.app.context import Problem, Text, attempt, open_run, open_scenario, runs, scenarios, use_source
from sbr_abm.app.live.dashboard import Dashboard
from sbr_abm.app.live.settings import LiveSettings
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.scenario.model import Scenario

FIRST_EXAMPLE = "n-model"


def _planned(name: str, is_run: bool) -> Scenario:
    if is_run and not RunFolder(open_run(name), needs_log=False).centre.is_modelled:
        command = command_line("sbr", "fit", name, "--out", "twin.toml")
        raise InputError(
            f"{name}: these are imported records, which have no model to run. Fit their twin in a "
            f"terminal, then reload this page and choose twin.toml:\n\n{command}"
        )
    return resolved(open_scenario(Path(name) / SCENARIO if is_run else name))


def _left_out(name: str, is_run: bool) -> list[solara.Element]:
    """A run folder has only the names of a user's own Python."""
    manifest = RunFolder(open_run(name), needs_log=False).manifest if is_run else None
    own = [manifest.custom_policy, manifest.server_type, manifest.customer_type] if manifest else []
    if not (names := list(filter(None, own))):
        return []
    said = f"This is the run's scenario without {in_words(names)}. To watch that, pass it to sbr_abm.live."
    return [Text(said, "sbr-quiet")]


@solara.component
def Opened(name: str, is_run: bool, chooser: solara.Element) -> None:
    task = solara.use_thread(lambda: attempt(lambda: _planned(name, is_run)), [], intrusive_cancel=False)
    if task.error:
        raise task.error
    if isinstance(task.value, Scenario):
        Dashboard(task.value, LiveSettings(task.value.routing.policy), [chooser, *_left_out(name, is_run)])
        return
    with solara.Div(classes=["sbr-card", "sbr-stack"], style={"max-width": "640px"}):
        solara.Div([chooser])
        if task.value:
            Problem(task.value)
        else:
            Text("Reading and planning the scenario…", "sbr-quiet")
            solara.ProgressLinear(True)


@solara.component
def Page() -> None:
    scenario = use_source("scenario")
    run = use_source("run")
    name, choose = solara.use_state(scenario or run or FIRST_EXAMPLE)
    found_runs = solara.use_memo(lambda: [*runs(), *filter(None, [run])], [])
    names = solara.use_memo(lambda: list(dict.fromkeys([*scenarios(), *found_runs, name])), [])
    chooser = solara.Select("Scenario", values=names, value=name, on_value=choose)
    solara.Div([Opened(name, name in found_runs, chooser).key(name)])
