"""A scenario as a file of its own."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.common.files import output_file
from analysis.common.toml_text import toml_text
from sbr_abm.scenario.model import Scenario


def _relative(table: str, path: Path) -> str:
    with suppress(ValueError):  # Windows has no relative path to another drive.
        return Path(os.path.relpath(Path(table).resolve(), path.resolve().parent)).as_posix()
    return table


def document_at(scenario: Scenario, path: Path) -> dict[str, Any]:
    """Its keys, for a file at this path."""
    document = scenario.to_dict()
    if scenario.trace:
        document["trace"] = _relative(scenario.trace, path)
    if scenario.roster and scenario.roster.people:
        document["roster"]["people"] = _relative(scenario.roster.people, path)
    for pool in document["pools"].values() if scenario.staff else ():
        del pool["size"]
    return document


def save_scenario(scenario: Scenario, path: Path, comment: str, overwrite: bool) -> None:
    with output_file(path, overwrite) as draft:
        draft.write_text(toml_text(document_at(scenario, path), {(): comment}), encoding="utf-8")
