"""Making a run folder."""

import platform
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import tomli_w

from analysis.errors import InputError
from analysis.files import numbered_paths, whole_file
from analysis.log.folder import RunPath
from analysis.log.manifest import MANIFEST, Manifest, read_manifest
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.trace import write_trace

RUNS = Path("runs")
SCENARIO, TRACE, EVENTS, SUMMARIES = "scenario.toml", "trace.csv", "events", "summaries"
SET_ASIDE = "set-aside.csv"
OURS = (EVENTS, SUMMARIES, SET_ASIDE, SCENARIO, TRACE, MANIFEST)
PACKAGES = ("sbr-abm", "mesa", "numba", "numpy", "scipy", "polars", "pyarrow")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


@contextmanager
def writing(folder: RunPath, outcome: str = "") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror or error}). {outcome}"
            "Free some space, or choose another folder with --out."
        ) from None


def claim_folder(out: RunPath | None, name: str, overwrite: bool) -> Path:
    """An empty folder for a run: `out`, or else the first free one of runs/NAME, runs/NAME-2, …"""
    with writing(out or RUNS):
        if out is None:
            return _fresh_folder(name)
        folder = Path(out)
        if old := check_folder(folder, overwrite):
            _clear(folder, old)
        # Of two runs that race for one folder, only one can make this.
        (folder / EVENTS).mkdir(parents=True)
        return folder


def default_paths(name: str, ending: str = "") -> Iterator[Path]:
    stem = re.sub(r"[^\w-]+", "-", name)[:50].strip("-") or "run"
    return numbered_paths(RUNS, stem, ending)


def _fresh_folder(name: str) -> Path:
    RUNS.mkdir(exist_ok=True)
    for folder in default_paths(name):
        with suppress(FileExistsError):
            folder.mkdir()
            break
    (folder / EVENTS).mkdir()
    return folder


def check_folder(folder: Path, overwrite: bool) -> Manifest | None:
    """Refuse a folder that is not free. Return the run there, if it is to be replaced."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return None
    try:
        old = read_manifest(folder)
    except InputError:
        raise InputError(f"{folder}: it exists, and is not a run. Choose a new or empty folder.") from None
    if not overwrite:
        raise InputError(f"{folder}: it already holds a run. Choose another folder, or pass --overwrite.")
    return old


def _clear(folder: Path, old: Manifest) -> None:
    old.model_copy(update={"status": "incomplete", "files": [], "summaries": []}).write(folder)
    for path in (folder / name for name in OURS):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def portable(scenario: Scenario) -> dict[str, Any]:
    """The scenario as a run folder holds it, pointing to the folder's own copy of any trace."""
    document = scenario.to_dict()
    document.pop("table", None)
    return document | ({"trace": TRACE} if scenario.trace else {})


def write_scenario(scenario: Scenario, folder: Path) -> None:
    if scenario._calls is not None:
        with whole_file(folder / TRACE) as draft:
            write_trace(scenario._calls, scenario, draft)
    with whole_file(folder / SCENARIO) as draft:
        draft.write_text(tomli_w.dumps(portable(scenario)), encoding="utf-8")
