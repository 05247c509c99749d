"""The folder in which the app was started. Every path from a page or a scenario is checked here."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.common.errors import InputError, about
from analysis.common.run_files import MANIFEST
from sbr_abm.scenario.bundled import EXAMPLES
from sbr_abm.scenario.loading import load_scenario, read_toml
from sbr_abm.scenario.model import Scenario
from sbr_abm.tables.options import file_and_sheet

Name = str | os.PathLike[str]

MOST_FOLDERS = 2000
"""How many are searched, nearest first, so that starting in a home folder is still quick."""


@dataclass
class Start:
    """Where the app was started, and on what. In a notebook, it is the working folder."""

    folder: Path = Path()
    scenario: str | None = None
    run: str | None = None


start = Start()


def folder() -> Path:
    return start.folder.resolve()


def confined(name: Name) -> Path:
    """The path, once it is known to lead to a place inside the folder, through whatever links."""
    path = Path(name)
    try:
        real = Path(os.path.realpath(folder() / path))
    except ValueError:
        raise InputError(f"{name}: this is not a path. Check the name.") from None
    if not real.is_relative_to(folder()):
        raise InputError(
            f"{name}: it is outside the folder in which the app was started. Copy it into that folder, or "
            "start the app in a folder that holds it."
        )
    # Messages then name a file as they do in the terminal.
    return path if Path.cwd() == folder() else folder() / path


def open_run(name: Name) -> Path:
    """The path of a run, none of whose files is a link to somewhere outside the folder."""
    path = confined(name)
    path = confined(path.parent) if path.name == MANIFEST else path
    unseen = [path] if os.path.lexists(path / MANIFEST) else []
    seen = set()
    while unseen:
        for entry in os.scandir(unseen.pop()):
            if entry.is_symlink():
                confined(entry.path)
            if entry.is_dir() and (real := os.path.realpath(entry)) not in seen:
                seen.add(real)
                unseen.append(Path(entry.path))
    return path


def _confine_tables(document: Mapping[str, Any], beside: Path) -> None:
    roster = document.get("roster")
    named = {key: document.get(key) for key in ("forecast", "trace", "staff")}
    named["roster.people"] = roster.get("people") if isinstance(roster, Mapping) else None
    for key, name in named.items():
        if isinstance(name, str | os.PathLike):
            with about(key):
                confined(beside / name)
                confined(file_and_sheet(beside / name)[0])


def open_scenario(source: Name, **changes: Any) -> Scenario:
    """As `load_scenario`, for an example, or a file that lies in the folder with all its tables."""
    path = confined(source)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
        document = read_toml(path)[0]
        with about(str(source)):
            _confine_tables(document, path.parent)
            _confine_tables(changes, path.parent)
        return load_scenario(path, **changes)
    _confine_tables(changes, folder())
    return load_scenario(str(source) if source in EXAMPLES else path, **changes)


def _folders() -> Iterator[tuple[Path, list[str]]]:
    """Each with its files' names. Links, hidden folders, Python's own and the insides of runs are skipped."""
    queue = [folder()]
    for place in queue:
        try:
            entries = sorted(os.scandir(place), key=lambda entry: entry.name)
        except OSError:
            continue
        entries = [entry for entry in entries if entry.name.isprintable() and entry.name[0] != "."]
        files = [entry.name for entry in entries if entry.is_file(follow_symlinks=False)]
        yield place.relative_to(folder()), files
        if MANIFEST not in files and "pyvenv.cfg" not in files:
            inner = [Path(entry.path) for entry in entries if entry.is_dir(follow_symlinks=False)]
            queue += inner[: MOST_FOLDERS - len(queue)]


def runs() -> list[str]:
    """The runs in the folder, newest first."""
    found = [place for place, files in _folders() if MANIFEST in files]
    found.sort(key=lambda place: (folder() / place / MANIFEST).stat().st_mtime, reverse=True)
    return [place.as_posix() for place in found]


def scenarios() -> list[str]:
    """The TOML files in the folder that have classes, and then the bundled examples."""
    found = []
    for place, files in _folders():
        for name in files if MANIFEST not in files else ():
            with suppress(InputError):
                if name.endswith(".toml") and "classes" in read_toml(folder() / place / name)[0]:
                    found.append((place / name).as_posix())
    return [*found, *EXAMPLES]
