"""`manifest.json`: what was run, and which files hold its events."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from analysis.errors import InputError
from analysis.files import whole_file
from analysis.log.schema import FORMAT_VERSION
from analysis.record import Record

MANIFEST = "manifest.json"


class LogFile(Record):
    path: str = Field(pattern=r"^events/replication=\d+/[\w.-]+\.parquet$")
    replication: int = Field(ge=0)
    rows: int = Field(ge=0)
    sha256: str


class SummaryFile(Record):
    path: str = Field(pattern=r"^summaries/[\w.-]+\.parquet$")
    replications: list[int]
    sha256: str


class Curve(Record):
    """The share of a class that theory expects to wait longer than each `wait`."""

    source: str
    wait: list[float]
    tail: list[float]


class Source(Record):
    file: str
    layout: str
    rows: int
    mapping: dict[str, str]


class Records(Record):
    """Where an imported run came from."""

    sources: list[Source]
    set_aside: dict[str, int]
    """Rows, by reason."""
    endings: dict[str, int]
    columns: list[str]
    """The further columns of its log."""


class Manifest(Record):
    format_version: int = FORMAT_VERSION
    status: Literal["complete", "incomplete"]
    scenario: dict[str, Any]
    plan: dict[str, Any] | None
    seed: int | None
    engine: str
    custom_policy: str | None = None
    records: Records | None = None
    replications: int
    precision: float | None = None
    log: bool = True
    theory: dict[str, Curve] = Field(default_factory=dict)
    versions: dict[str, str]
    warnings: list[str] = Field(default_factory=list)
    files: list[LogFile] = Field(default_factory=list)
    summaries: list[SummaryFile] = Field(default_factory=list)

    @property
    def finished(self) -> list[int]:
        summed = {k for file in self.summaries for k in file.replications}
        return sorted(summed | {file.replication for file in self.files})

    def write(self, folder: Path) -> None:
        with whole_file(folder / MANIFEST) as draft:
            draft.write_text(json.dumps(self.to_dict(), indent=1, ensure_ascii=False), encoding="utf-8")


def damaged(path: Path, error: ValidationError) -> InputError:
    first = error.errors()[0]
    place = ".".join(map(str, first["loc"]))
    return InputError(f"{path}: {place} is damaged ({first['msg']}). Restore the file or make the run again.")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"there is no {MANIFEST} here" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. Give a run folder, as written by `sbr run`.")
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}). Restore the file or make the run again.") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: the run has format {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade sbr-abm."
        )
    try:
        return Manifest.model_validate(document)
    except ValidationError as error:
        raise damaged(path, error) from None
