"""From a file, a bundled example or a dictionary to a checked scenario."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from analysis.common.errors import InputError, about, no_such, wrong_kind
from analysis.common.units import TimeUnit
from sbr_abm.scenario import limits, values
from sbr_abm.scenario.bundled import EXAMPLES, example_path
from sbr_abm.scenario.checks import check
from sbr_abm.scenario.design import with_designed_pools
from sbr_abm.scenario.intervals import with_horizon, with_mean_rates
from sbr_abm.scenario.messages import explained
from sbr_abm.scenario.model import (
    Constraint,
    CustomerClass,
    Design,
    Origin,
    Routing,
    Scenario,
    ServerPool,
    origin,
    with_origin,
)
from sbr_abm.scenario.staff import with_duty
from sbr_abm.scenario.working import Duty, Roster, Shift
from sbr_abm.tables.decoding import read_bytes, to_utf8
from sbr_abm.tables.options import ForecastOptions, file_and_sheet

ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]

SECTIONS: dict[str, type[BaseModel]] = {
    "": Scenario,
    "classes": CustomerClass,
    "pools": ServerPool,
    "design": Design,
    "routing": Routing,
    "constraints": Constraint,
    "table": ForecastOptions,
    "staff": Duty,
    "shifts": Shift,
    "roster": Roster,
}


def load_scenario(source: ScenarioSource, **changes: Any) -> Scenario:
    """Read and check a scenario: a TOML file, the name of an example, or the same keys in a dictionary.

    Each keyword replaces a top-level key; a dictionary is merged into the table of that name.
    """
    changes = {key: value for key, value in changes.items() if value is not None}
    if isinstance(source, Scenario):
        if not changes:
            return source
        document = _merged(source.to_dict(), changes)
        return _build(document, Path(), origin(source))
    if isinstance(source, Mapping):
        return _build(_merged(source, changes), Path(), Origin())
    if not isinstance(source, str | os.PathLike):
        raise wrong_kind(
            "scenario",
            source,
            "Pass a TOML file, an example's name, a dict or a Scenario. To use a plan, save it with "
            'out="planned.toml", and pass that file.',
        )
    path = _locate(source)
    document, notes = read_toml(path)
    document.setdefault("name", path.stem[: limits.NAME_LENGTH])
    return _build(_merged(document, changes), path.parent, Origin(os.fspath(source), (path,), tuple(notes)))


def _locate(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (Path.exists raises on a long name)
        return path
    if source in EXAMPLES:
        return example_path(str(source))
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{source}: this is a folder. Give a scenario's TOML file, or an example's name.")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{source}: there is no such file. Check the path.")
    raise InputError(f"scenario: {no_such('file or example', source, EXAMPLES)}")


def read_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
    content, notes = to_utf8(read_bytes(path, limits.SCENARIO_BYTES), path)
    text = content.decode()
    try:
        return tomllib.loads(text), notes
    except (ValueError, RecursionError) as error:
        remedy = 'Put times, rates and names with accents or spaces in quotes: "20s", [classes."français"].'
        if any(mark in text for mark in "“”‘’\u00a0"):
            remedy = "Replace curly quotes and non-breaking spaces with plain ones."
        elif "\\" in text:
            remedy = f"Write paths with / rather than \\. {remedy}"
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}") from None


def _merged(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(document)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


def _build(document: dict[str, Any], folder: Path, read_from: Origin) -> Scenario:
    source = read_from.source
    unit = document.get("time_unit")
    token = values.time_unit.set(unit if unit in get_args(TimeUnit) else "second")  # type: ignore[arg-type]
    try:
        scenario = Scenario.model_validate(document)
    except ValidationError as error:
        raise explained(error, source, SECTIONS) from None
    finally:
        values.time_unit.reset(token)
    people = scenario.roster and scenario.roster.people
    named = (scenario.forecast, scenario.trace, scenario.staff, people)
    tables = [file_and_sheet(folder / name)[0] for name in named if name and isinstance(name, str)]
    if scenario.roster and people:
        roster = scenario.roster.model_copy(update={"people": str((folder / people).absolute())})
        scenario = scenario.model_copy(update={"roster": roster})
    files = tuple(dict.fromkeys(path.absolute() for path in (*read_from.files, *tables)))
    scenario = with_origin(scenario, source=source, files=files, notes=read_from.notes)
    # Only a scenario with a table pays for loading polars.
    if scenario.forecast and scenario.trace:
        raise InputError(f"{source}: it has both a forecast and a trace. Keep one.")
    calls = [folder / name for name in (scenario.forecast, scenario.trace) if name]
    if scenario.forecast is not None and scenario.classes:
        from sbr_abm.scenario.forecast import with_forecast

        scenario = with_forecast(scenario, folder / scenario.forecast)
    with about(source):
        scenario = with_designed_pools(scenario, scenario.design) if scenario.design else scenario
    staff = None
    if isinstance(scenario.staff, str) and scenario.pools:
        from sbr_abm.scenario.staff_table import StaffTable

        staff = StaffTable(folder / scenario.staff, scenario, calls)
        scenario = staff.with_extent(scenario)
    with about(source):
        scenario = with_mean_rates(with_horizon(scenario))
    if scenario.trace is not None and scenario.classes:
        from sbr_abm.scenario.trace import read_trace, with_trace

        path = folder / scenario.trace
        scenario = with_trace(scenario, *read_trace(path, scenario))
        scenario = scenario.model_copy(update={"trace": str(path.absolute())})
    if staff and scenario.horizon:
        scenario = staff.written_in(scenario)
    with about(source):
        if not staff and isinstance(scenario.staff, tuple) and scenario.horizon:
            scenario = with_duty(scenario, scenario.staff)
        check(scenario)
    return scenario
