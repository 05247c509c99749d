"""A fitted scenario as files: a short one of TOML, with its long lists in tables beside it."""

import itertools
import math
import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from analysis.common.errors import InputError
from analysis.common.exporting import export
from analysis.common.files import check_output, numbered_paths, output_file, together
from analysis.common.toml_text import Comments, toml_text
from analysis.common.units import SECONDS
from analysis.log.duty import joined
from analysis.log.folder import RunFolder
from sbr_abm.fitting.copying import without_keys
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.list_tables import forecast_table, size_table, spell_table
from sbr_abm.scenario.loading import load_scenario
from sbr_abm.scenario.model import Scenario, duties
from sbr_abm.scenario.staff import with_duty

LONGEST_INLINE = 12
"""Intervals, or spells of duty. So few are easier to read in the scenario than in another file."""
ROUNDING = 1e-8
"""What a change of unit may do to a time on its way through a table."""

Document = dict[str, Any]


@dataclass(frozen=True)
class Files:
    scenario: Path
    forecast: Path
    staff: Path

    @classmethod
    def at(cls, path: Path) -> "Files":
        name = path.stem if path.suffix.lower() == ".toml" else path.name
        return cls(path, path.parent / f"{name}.forecast.csv", path.parent / f"{name}.staff.csv")


def checked_files(out: str | os.PathLike[str] | None, run: RunFolder, stem: str, overwrite: bool) -> Files:
    """By default, under the first name in the run's folder that no earlier fit has any file of."""
    choices = map(Files.at, numbered_paths(run.path, stem, ".toml"))
    path = out or next(each for each in choices if not any(map(os.path.lexists, astuple(each)))).scenario
    files = Files.at(check_output(path, overwrite, run.inputs()))
    for table in (files.forecast, files.staff):
        check_output(table, overwrite, run.inputs())
    return files


def with_plain_duty(scenario: Scenario, to_seconds: bool) -> Scenario:
    """As a roster would have it. There only a name ties spells to one server, and times are whole seconds."""
    unit = SECONDS[scenario.time_unit]
    taken = {duty.agent for duty in duties(scenario)}
    plain = []
    names = (name for k in itertools.count(1) if (name := f"(unnamed {k})") not in taken)
    for duty in duties(scenario):
        spells = list(duty.spells)
        if to_seconds:
            seconds = ((round(start * unit), round(end * unit)) for start, end in spells)
            spells = joined((start / unit, max(end, start + 1) / unit) for start, end in seconds)
        agent = duty.agent or (next(names) if len(spells) > 1 and not duty.count else None)
        plain.append(duty.model_copy(update={"agent": agent, "spells": tuple(spells)}))
    return with_duty(scenario, plain) if plain else scenario


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12, abs_tol=ROUNDING)
    return bool(one == other)


def _reads_back(scenario: Scenario, document: Document, tables: Mapping[Path, pl.DataFrame]) -> bool:
    """Only the readers know every name and time that a table cannot hold, so ask them."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            for path, table in tables.items():
                export(table, Path(folder, path.name))
            (trial := Path(folder, "trial.toml")).write_text(toml_text(document, {}), encoding="utf-8")
            return _same(load_scenario(trial).to_dict(), scenario.to_dict())
        except (InputError, UnicodeEncodeError):
            return False


def _with_forecast(document: Document, name: str) -> Document:
    classes = {c: without_keys(keys, "calls") for c, keys in document["classes"].items()}
    return without_keys(document, "start") | {"forecast": name, "classes": classes}


def _with_staff(document: Document, name: str) -> Document:
    pools = {pool: without_keys(keys, "size") for pool, keys in document["pools"].items()}
    return document | {"staff": name, "pools": pools}


def _long_lists(scenario: Scenario, files: Files, shortest: int) -> Iterator[tuple[Path, pl.DataFrame]]:
    many_intervals = len(interval_lengths(scenario)) >= shortest
    if many_intervals:
        yield files.forecast, forecast_table(scenario)
    if scenario.staff:
        if sum(len(duty.spells) for duty in duties(scenario)) >= shortest:
            yield files.staff, spell_table(scenario)
    elif many_intervals and all(pool.size is not None for pool in scenario.pools.values()):
        yield files.staff, size_table(scenario)


def save_with_tables(
    document: Document,
    comments: Comments,
    files: Files,
    overwrite: bool,
    longest_inline: int = LONGEST_INLINE,
) -> list[Path]:
    """A list stays in the scenario if no table says exactly the same. Returns the files written."""
    scenario = load_scenario(document)
    tables = dict[Path, pl.DataFrame]()
    for path, table in _long_lists(scenario, files, longest_inline + 1):
        shorter = (_with_forecast if path == files.forecast else _with_staff)(document, path.name)
        # A forecast's last row usually gives the horizon, which then follows any rows that are added.
        for choice in (without_keys(shorter, "horizon"), shorter) if path == files.forecast else (shorter,):
            if _reads_back(scenario, choice, tables | {path: table}):
                document = choice
                tables[path] = table
                break
    with together():
        for path, table in tables.items():
            export(table, path, overwrite=overwrite)
        with output_file(files.scenario, overwrite) as draft:
            draft.write_text(toml_text(document, comments), encoding="utf-8")
    return [files.scenario, *tables]
