"""From an uploaded file to the keys of a scenario, with an account of how it was read."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sbr_abm
from analysis.common.errors import InputError, quoted
from analysis.common.progress import Progress
from analysis.figures.wording import plural
from sbr_abm.app.plan.centre_form import Document
from sbr_abm.app.transfer import new_folder
from sbr_abm.fitting.typical import EXAMPLE_ROSTER, EXAMPLE_SHIFTS
from sbr_abm.scenario.loading import read_toml
from sbr_abm.scenario.model import Scenario, origin
from sbr_abm.tables.forecast_classes import columns_read, guess_classes
from sbr_abm.tables.forecasts import EVERY_CLASS, read_forecast
from sbr_abm.tables.options import ForecastOptions, TableOptions

SHORTEST_INTERVAL = 900
"""Seconds. Finer rows are added up to half hours, as few centres change their staff so often."""
STAND_IN = 1
"""A handle time, only so that the calls can be drawn before the user has given one."""
ROLES = {"time": "Time", "date": "Date", "class": "Class", "calls": "Calls", "handle_time": "Handle time"}


@dataclass(frozen=True)
class FileReading:
    document: Document
    preview: Scenario
    account: str
    columns: dict[str, str]
    warnings: list[str]
    timed_by_file: bool = False
    """Whether the forecast gives every class's handle time."""
    run: Path | None = None
    is_trusted: bool = True


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def read_as_forecast(path: Path, settings: Mapping[str, str], _: Progress) -> FileReading:
    table: dict[str, Any] = {key: settings[key] for key in TableOptions.model_fields if key in settings}
    if columns := {role: settings[role] for role in ROLES if role in settings}:
        table["columns"] = columns
    options = ForecastOptions(**table)
    names = _listed(settings.get("classes", "")) or guess_classes(path, options)
    found = columns_read(path, names, options)
    if "classes" in settings and "class" in found:
        table["queues"] = names
    if unit := settings.get("unit"):
        table["units"] = {cell: unit for role, cell in found.items() if role.startswith("handle time")}
    forecast = read_forecast(path, names, "second", ForecastOptions(**table))
    timed = set(forecast.rows.filter(forecast.rows["handle_time"] > 0)["who"])
    untimed = [name for number, name in enumerate(names) if not timed & {number, EVERY_CLASS}]
    is_fine = (forecast.starts.unique().sort().diff() < SHORTEST_INTERVAL).any()
    interval = settings.get("interval", "30min" if is_fine else "")
    document = {
        "name": path.parent.name,
        "forecast": str(path),
        **({"interval": interval} if interval else {}),
        **({"table": table} if table else {}),
        "service_level": 0.8,
        "answer_within": "20s",
        "classes": {name: {} for name in names},
        "pools": {"agents": {"serves": names}},
        "shifts": EXAMPLE_SHIFTS,
        "roster": EXAMPLE_ROSTER,
    }
    stand_ins = {name: {"handle_time": STAND_IN} for name in untimed}
    preview = sbr_abm.load_scenario(_without_shifts(document), classes=stand_ins)
    return FileReading(
        document, preview, f"{path.name}, as a forecast.", found, list(origin(preview).notes), not untimed
    )


def _without_shifts(document: Document) -> Document:
    return {key: value for key, value in document.items() if key not in ("shifts", "roster")}


def _pairs(name: str, text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in _listed(text)]
    if lone := [key for key, sign, _ in pairs if not sign]:
        raise InputError(f"{name}: {quoted(lone[0])} has no = sign. Write pairs, such as a=b; c=d.")
    return {key.strip(): value.strip() for key, _, value in pairs}


def read_as_export(path: Path, settings: Mapping[str, str], progress: Progress) -> FileReading:
    flags: dict[str, Any] = dict(settings)
    flags |= {key: _pairs(key, flags[key]) for key in ("columns", "outcomes") if key in flags}
    flags["allow_faults"] = "allow_faults" in flags
    period = flags.pop("typical")
    interval = flags.pop("interval", "30min")
    run = new_folder(path.parent, "records")
    try:
        imported = sbr_abm.import_records(path, run, **flags)
        fitted = sbr_abm.fit(run, typical=period, interval=interval, progress=progress)
    except BaseException:
        shutil.rmtree(run, ignore_errors=True)
        raise
    document = read_toml(Path(fitted.file))[0] | {"name": path.parent.name}
    source = imported.sources[0]
    if "forecast" in document:
        document["forecast"] = str(run / document["forecast"])
    account = [
        f"{path.name}: {source.rows:,} rows, read as {source.layout}, gave {imported.customers:,} calls.",
        *(f"{plural(rows, 'row')} set aside: {reason}." for reason, rows in imported.set_aside.items()),
        *(
            [f"This is a typical {period}, from {plural(fitted.typical.days, 'day')}."]
            if fitted.typical
            else []
        ),
    ]
    columns = {role.replace("_", " "): cell for role, cell in source.mapping.items()}
    warnings = [*imported.warnings, *fitted.warnings]
    preview = sbr_abm.load_scenario(document)
    return FileReading(
        document, preview, " ".join(account), columns, warnings, run=run, is_trusted=fitted.trusted
    )
