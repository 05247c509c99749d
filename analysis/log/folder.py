"""Opening a run folder and reading its files."""

import copy
import hashlib
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
from pydantic import ValidationError

from analysis.common.errors import InputError, quoted, wrong_kind
from analysis.common.files import ImportedFile
from analysis.common.run_files import MANIFEST, part_name, run_files
from analysis.common.shell import command_line
from analysis.log.centre import Centre
from analysis.log.manifest import RESTORE, LogFile, SummaryFile, damaged, first_fault, read_manifest
from analysis.log.schema import EVENT_NAMES, FIRST_ATTEMPT, RECORD_COLUMNS, Party, transitions

RunPath = str | os.PathLike[str]
FEW_NAMES = 4
"""Up to so many classes or pools, comparing a column with each name is quicker than casting it."""


def _concerns(party: Party, events: pl.Series) -> pl.Series:
    """Testing a bit for each kind of event is several times quicker than `is_in`."""
    kinds = np.uint16(sum(1 << kind for kind in transitions(party)))
    return pl.Series((kinds >> events.to_physical().to_numpy()) & 1 == 1)


def _lacking(events: pl.DataFrame, centre: Centre) -> Iterator[tuple[str, pl.Series]]:
    """For each column, the events that need a value in it and have none."""
    for column in ("seq", "time", "event"):
        yield column, events[column].is_null()
    yield "time", ~events["time"].is_finite()
    of_customer = _concerns("customer", events["event"])
    of_server = _concerns("server", events["event"])
    needs = {
        "customer": of_customer,
        "customer_class": of_customer,
        # Records may not say who took a call.
        "server": of_server & ~of_customer if centre.has_unknowns else of_server,
        "pool": of_server,
    }
    for column, needed in needs.items():
        yield column, needed & events[column].is_null()


class RunFolder:
    """A run's manifest and files. Only replications that finished are read."""

    def __init__(self, path: RunPath, *, strict: bool = True, needs_log: bool = True) -> None:
        """An audit is not `strict`: it reads changed files and unknown names, in order to report them."""
        if not isinstance(path, str | os.PathLike):
            raise wrong_kind(
                "run", path, "Pass the path of a run folder, such as results.run of a run that was kept."
            )
        self.path = Path(path)
        self.strict = strict
        if self.path.name == MANIFEST:
            self.path = self.path.parent
        self.manifest = read_manifest(self.path)
        self.finished = self.manifest.finished
        try:
            centre = Centre.model_validate(self.manifest.scenario)
        except ValidationError as error:
            raise damaged(self.path / MANIFEST, *first_fault(error)) from None
        self.centre = centre.run_by(self.manifest.server_type, self.manifest.customer_type)
        ordered = sorted(self.manifest.files, key=lambda file: (file.replication, file.path))
        self.files = {k: list(files) for k, files in groupby(ordered, lambda file: file.replication)}
        if fault := next(self._faults(), None):
            raise damaged(self.path / MANIFEST, *fault)
        if needs_log and not self.manifest.log:
            raise InputError(
                f"{self.path}: it has no events, only sums. Make the run again without --no-log."
            )
        self.types = pl.Schema(
            {
                "replication": pl.Int32(),
                "seq": pl.Int64(),
                "time": pl.Float64(),
                "event": pl.Enum(EVENT_NAMES),
                "customer": pl.Int64(),
                "server": pl.Int32(),
                "customer_class": pl.Enum(list(self.centre.classes)),
                "pool": pl.Enum(list(self.centre.pools)),
            }
        )
        if self.centre.redials:
            self.types[FIRST_ATTEMPT] = pl.Int64()
        for name, kind in RECORD_COLUMNS.items():
            if self.manifest.records and name in self.manifest.records.columns:
                self.types[name] = pl.String() if kind is str else pl.Int64()

    def _faults(self) -> Iterator[tuple[str, str]]:
        yield from self.manifest.faults()
        yield from ((f"scenario.{place}", cause) for place, cause in self.centre.faults())
        if not self.strict:
            return
        if not self.centre.has_known_policy:
            yield "scenario.routing.policy", f"there is no policy {quoted(self.centre.routing.policy)}"
        for replication, files in self.files.items():
            if (self.path / (following := part_name(replication, len(files)))).exists():
                yield "files", f"{following} is not listed"

    def for_sums(self) -> "RunFolder":
        """The same run, read without the columns of its records that no sum uses."""
        narrow = copy.copy(self)
        unused = RECORD_COLUMNS.keys() - {"unknown"}
        narrow.types = pl.Schema({name: kind for name, kind in self.types.items() if name not in unused})
        return narrow

    def inputs(self) -> Iterator[Path | ImportedFile]:
        """The run's files and those it was imported from, which no output may replace."""
        yield from (self.path / name for name in run_files(self.path))
        if self.manifest.records:
            yield from map(ImportedFile, self.manifest.records.checksums)

    @property
    def complete(self) -> bool:
        return self.manifest.status == "complete" and len(self.finished) == self.manifest.replications

    @property
    def shortfall(self) -> str:
        return (
            f"The run is incomplete: {len(self.finished)} of {self.manifest.replications} replications "
            "finished."
        )

    def replications(self, only: int | None = None) -> list[int]:
        """The finished replications, or the one asked for."""
        if not self.finished:
            raise InputError(
                f"{self.path}: {self.shortfall} Any files in events/ can be read as Parquet, but they give "
                f"no results. Finish it with `{command_line('sbr', 'run', self.path, '--resume')}`."
            )
        if only is not None and only not in self.finished:
            span = f"{self.finished[0]} to {self.finished[-1]}"
            raise InputError(f"{self.path}: there is no finished replication {only}. Choose from {span}.")
        return self.finished if only is None else [only]

    def one_replication(self, chosen: int | None) -> int:
        return self.replications(chosen)[0]

    def content(self, file: LogFile | SummaryFile) -> bytes:
        """A file's bytes, once they match the manifest's checksum."""
        path = self.path / file.path
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise InputError(f"{path}: the manifest lists this file, but it is missing. {RESTORE}") from None
        if self.strict and hashlib.sha256(content).hexdigest() != file.sha256:
            raise InputError(f"{path}: its checksum is not the manifest's, so it has changed. {RESTORE}")
        if isinstance(file, SummaryFile) and self.strict:
            held = pl.read_parquet(content, columns=["replication"]).to_series()
            if set(held.unique()) != set(file.replications):
                raise damaged(self.path / MANIFEST, "summaries", f"{file.path} holds other replications")
        return content

    def read(self, files: Sequence[LogFile]) -> pl.DataFrame:
        """The events of these files, in order, with names as enums and a `replication` column."""
        contents = [self.content(file) for file in files]
        owners = np.array([file.replication for file in files], np.int32).repeat(
            [file.rows for file in files]
        )
        try:
            stored = (
                pl.scan_parquet(contents)
                .with_columns(replication=pl.Series(owners))
                .select(self.types.names())
            )
            found = self._typed(stored.collect(engine="in-memory")).rechunk()
        except pl.exceptions.PolarsError as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"{self.path / files[0].path}: not an event log ({cause}). {RESTORE}") from None
        # Counts that are wrong but add up would give one replication's events to another.
        firsts = np.flatnonzero(owners[1:] != owners[:-1]) + 1
        if self.strict and firsts.size and found["seq"].gather(firsts).gt(0).any():
            raise damaged(self.path / MANIFEST, "files", "the numbers of rows are not those of the files")
        if self.strict:
            self._refuse_gaps(found, files)
        return found

    def _refuse_gaps(self, events: pl.DataFrame, files: Sequence[LogFile]) -> None:
        for column, lacking in _lacking(events, self.centre):
            if lacking.any():
                row = lacking.arg_true()[0]
                file = files[np.cumsum([file.rows for file in files]).searchsorted(row, "right")]
                place = f"{self.path / file.path}: event {events['seq'][row]}"
                raise InputError(f"{place}: it has no usable {column}. {RESTORE}")

    @cached_property
    def _comparisons(self) -> dict[str, pl.Expr]:
        """For each column that holds only a few names, a quicker way to its enum. Other names become null."""
        return {
            column: pl.coalesce(
                pl.when(pl.col(column) == name).then(pl.lit(name, kind)) for name in kind.categories
            )
            for column, kind in self.types.items()
            if isinstance(kind, pl.Enum) and 0 < len(kind.categories) <= FEW_NAMES
        }

    def _typed(self, stored: pl.DataFrame) -> pl.DataFrame:
        if all(stored[column].dtype == pl.String for column in self._comparisons):
            named = stored.with_columns(**self._comparisons)
            if named.null_count().row(0) == stored.null_count().row(0):
                stored = named
        return stored.cast(self.types, strict=self.strict)
