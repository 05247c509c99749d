"""`manifest.json`: what was run, and which files hold its events."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, model_validator

from analysis.common.errors import InputError
from analysis.common.files import whole_file
from analysis.common.record import Record
from analysis.common.run_files import MANIFEST, part_name
from analysis.log.schema import FORMAT_VERSION

RESTORE = "Restore the file or make the run again."
MOST_ROWS = 1 << 24
"""In one file: far more than any release writes."""


class LogFile(Record):
    path: str = Field(pattern=r"^events/replication=\d+/[\w.-]+\.parquet$")
    replication: int = Field(ge=0)
    rows: int = Field(ge=0, le=MOST_ROWS)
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
    checksums: list[str] = Field(default_factory=list)
    """The `opening_checksum` of each file that was read."""


class Manifest(Record):
    format_version: int = Field(default=FORMAT_VERSION, ge=1)
    status: Literal["complete", "incomplete"]
    scenario: dict[str, Any]
    plan: dict[str, Any] | None
    seed: int | None
    engine: str
    custom_policy: str | None = None
    server_type: str | None = None
    customer_type: str | None = None
    own_hooks: list[str] = Field(default_factory=list)
    """The methods that those two override."""
    records: Records | None = None
    replications: int = Field(ge=1)
    precision: float | None = None
    log: bool = True
    theory: dict[str, Curve] = Field(default_factory=dict)
    versions: dict[str, str]
    warnings: list[str] = Field(default_factory=list)
    shortages: list[str] = Field(default_factory=list)
    """Those of the warnings that say where capacity is lacking."""
    files: list[LogFile] = Field(default_factory=list)
    summaries: list[SummaryFile] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _mark_shortages(cls, document: Any) -> Any:
        """The first release had no such key, and marked them only by these words."""
        if isinstance(document, dict) and "shortages" not in document:
            stored = warnings if isinstance(warnings := document.get("warnings"), list) else []
            return document | {
                "shortages": [w for w in stored if str(w).startswith("The centre is unstable")]
            }
        return document

    @property
    def finished(self) -> list[int]:
        summed = {k for file in self.summaries for k in file.replications}
        return sorted(summed | {file.replication for file in self.files})

    def faults(self) -> Iterator[tuple[str, str]]:
        """Where the manifest contradicts itself, and how."""
        paths = Counter([file.path for file in self.files] + [file.path for file in self.summaries])
        yield from (("files", f"{path} is listed twice") for path, count in paths.items() if count > 1)
        for replication, count in Counter(file.replication for file in self.files).items():
            for name in (part_name(replication, number) for number in range(count)):
                if name not in paths:
                    yield "files", f"{name} is not listed"
        for file in self.files:
            if not file.path.startswith(f"events/replication={file.replication}/"):
                yield "files", f"{file.path} is listed under replication {file.replication}"
        summed = Counter(k for file in self.summaries for k in file.replications)
        yield from (("summaries", f"replication {k} is listed twice") for k, n in summed.items() if n > 1)
        for k in self.finished:
            if not 0 <= k < self.replications:
                yield "replications", f"it is {self.replications}, but replication {k} is listed"
        if self.summaries if self.log else self.files:
            yield "log", "it does not agree with the files listed"
        if len({self.records is not None, self.seed is None, bool(self.scenario.get("imported"))}) > 1:
            yield "records", "the run is described both as imported and as simulated"

    def as_bytes(self) -> bytes:
        # A file's name may not be UTF-8, and Python's escape for such a byte is also JSON's.
        return json.dumps(self.to_dict(), indent=1, ensure_ascii=False).encode(errors="backslashreplace")

    def write(self, folder: Path) -> None:
        with whole_file(folder / MANIFEST) as draft:
            draft.write_bytes(self.as_bytes())


def damaged(path: Path, place: str, cause: str) -> InputError:
    return InputError(f"{path}: {place} is damaged ({cause}). {RESTORE}")


def first_fault(error: ValidationError) -> tuple[str, str]:
    first = error.errors()[0]
    return ".".join(map(str, first["loc"])), first["msg"]


def read_manifest(folder: Path) -> Manifest:
    """As it is written. `RunFolder` also checks that it makes sense."""
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"there is no {MANIFEST} here" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. Give a run folder, as written by `sbr run`.")
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}). {RESTORE}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check its permissions.") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: the run has format {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade sbr-abm."
        )
    try:
        return Manifest.model_validate(document)
    except ValidationError as error:
        raise damaged(path, *first_fault(error)) from None
