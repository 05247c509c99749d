"""Making a run folder."""

import os
import platform
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from analysis.common.errors import InputError, listed
from analysis.common.files import (
    DRAFT,
    numbered_paths,
    output_path,
    refuse_inputs,
    refuse_part_of_run,
    remove_file,
    whole_file,
    writing,
)
from analysis.common.run_files import EVENTS, MANIFEST, SCENARIO, SUMMARIES, TRACE, parts_in, run_files
from analysis.common.toml_text import toml_text
from analysis.log.folder import RunPath
from analysis.log.manifest import Manifest, read_manifest
from sbr_abm.recording.locking import LOCK, locked
from sbr_abm.scenario.model import Scenario, origin
from sbr_abm.scenario.trace import trace_text

RUNS = Path("runs")
PAGES = ("report.html", "replay.html")
PACKAGES = ("sbr-abm", "mesa", "numba", "numpy", "scipy", "polars", "pyarrow")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


@dataclass(frozen=True)
class Destination:
    """Where a new run is to go: `out`, or else the first free one of runs/NAME, runs/NAME-2, …"""

    out: RunPath | None
    overwrite: bool
    names: Collection[str]
    """The files that it will write, apart from its events or sums."""
    inputs: Collection[Path]

    def check(self) -> None:
        """Refuse a folder that is not free, or in which the run would replace more than an old run."""
        if self.out is None:
            return
        path = output_path(self.out)
        folder = Path(os.path.realpath(path))
        with writing(path):
            refuse_part_of_run(path)
            if _is_free(folder):
                return
            try:
                read_manifest(folder)
            except InputError:
                raise InputError(
                    f"{path}: it exists, and is not a run. Choose a new or empty folder."
                ) from None
            refuse_inputs((path / name for name in run_files(folder)), self.inputs)
            if not self.overwrite:
                raise InputError(
                    f"{path}: it already holds a run. Choose another folder, or pass --overwrite."
                )
            refuse_users_files(path, self.names)

    @contextmanager
    def claimed(self, name: str) -> Iterator[Path]:
        """The folder, locked. If it is new and nothing gets written, it goes again."""
        self.check()
        with writing(Path(self.out or RUNS)):
            folder = _fresh_folder(name) if self.out is None else Path(self.out)
            is_new = self.out is None or not folder.exists()
            folder.mkdir(parents=True, exist_ok=True)
        try:
            with locked(folder):
                self.check()  # Another command may have written there before the lock was ours.
                if stale := [page for page in PAGES if (folder / page).exists()]:
                    warnings.warn(f"{folder}: {listed(stale)} will still show the old run.", stacklevel=2)
                yield folder
        finally:
            if is_new:
                with suppress(OSError):
                    folder.rmdir()


def default_paths(name: str, ending: str = "") -> Iterator[Path]:
    stem = re.sub(r"[^\w-]+", "-", name)[:50].strip("-") or "run"
    return numbered_paths(RUNS, stem, ending)


def _fresh_folder(name: str) -> Path:
    RUNS.mkdir(exist_ok=True)
    for folder in default_paths(name):
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _is_free(folder: Path) -> bool:
    """Absent, empty, or with only what a run leaves if it stops before its first manifest."""

    def is_left_over(path: Path) -> bool:
        if path.name == EVENTS:
            return path.is_dir() and not any(path.iterdir())
        return path.name == LOCK or bool(DRAFT.fullmatch(path.name))

    return not folder.exists() or (folder.is_dir() and all(map(is_left_over, folder.iterdir())))


def refuse_users_files(folder: Path, names: Collection[str]) -> None:
    """Those that have a name which the run needs."""
    present = {name for name in names if os.path.lexists(folder / name)} | parts_in(folder)
    if taken := present - run_files(folder):
        raise InputError(
            f"{folder / min(taken)}: the run there did not write this file, and its name is needed. "
            "Move it, or choose another folder."
        )


def begin(folder: Path, manifest: Manifest) -> None:
    """Put a manifest in place of any old run, which stays whole if that cannot be written.

    The manifest comes before the run's other files, since it is what marks them as the run's.
    """
    with whole_file(folder / MANIFEST) as draft:
        draft.write_bytes(manifest.as_bytes())
        for name in run_files(folder) - {MANIFEST}:
            remove_file(folder / name)
        for inner in (*folder.glob(f"{EVENTS}/replication=*"), folder / SUMMARIES):
            with suppress(OSError):  # It stays if the user keeps something there.
                inner.rmdir()
        (folder / EVENTS).mkdir(exist_ok=True)


def portable(scenario: Scenario) -> dict[str, Any]:
    """The scenario as a run folder holds it, pointing to the folder's own copy of any trace."""
    document = scenario.to_dict()
    for key in ("table", "shifts", "roster"):
        document.pop(key, None)
    return document | ({"trace": TRACE} if scenario.trace else {})


def write_scenario(scenario: Scenario, folder: Path) -> None:
    if (calls := origin(scenario).calls) is not None:
        with whole_file(folder / TRACE) as draft:
            draft.write_bytes(trace_text(calls, scenario).encode())
    with whole_file(folder / SCENARIO) as draft:
        draft.write_text(toml_text(portable(scenario), {}), encoding="utf-8")
