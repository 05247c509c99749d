"""`import_records`: a phone system's records as a run folder."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from analysis.common.errors import check_flag, wrong_kind
from analysis.common.exporting import export
from analysis.common.files import draft_in, move_file, opening_checksum, writing
from analysis.common.result import Result, frame_of
from analysis.common.run_files import SET_ASIDE, fixed_names
from analysis.common.table import Table
from analysis.figures.wording import plural
from analysis.log.centre import Centre
from analysis.log.folder import RunPath
from analysis.log.inferred_duty import OFF_DUTY
from analysis.log.manifest import LogFile, Manifest, Records, Source
from analysis.log.schema import RECORD_COLUMNS
from sbr_abm.importing import timeline
from sbr_abm.importing.centre import calendar, centre_keys
from sbr_abm.importing.options import ImportOptions, import_options
from sbr_abm.importing.reading import gather
from sbr_abm.importing.records import ParsedRecords
from sbr_abm.importing.staff import NO_CALLS, Workforce, organise, read_roster, tidy
from sbr_abm.recording.folder import Destination, begin, versions
from sbr_abm.recording.writer import LogWriter
from sbr_abm.tables.table import folded

File = str | os.PathLike[str]
ENCODERS = 2  # Threads that compress one part of the log while the next is prepared.


class Imported(Result):
    run: str
    sources: list[Source]
    rows: int
    imported_rows: int
    set_aside: dict[str, int]
    """The other rows, by reason."""
    customers: int
    outcomes: dict[str, int]
    classes: dict[str, int]
    pools: dict[str, list[str]]
    """The agents of each."""
    warnings: list[str]

    def _headline(self) -> str:
        outcomes = ", ".join(f"{count:,} {name}" for name, count in self.outcomes.items())
        return f"{plural(self.customers, 'call')} in {plural(len(self.classes), 'class')}: {outcomes}"

    def _parts(self) -> Iterator[Table | str]:
        shown = None
        for source in self.sources:
            title = f"{source.file}: {plural(source.rows, 'row')}, read as {source.layout}"
            if source.mapping == shown:
                yield title
            else:
                yield Table.of_rows(title, {"role": "text", "column": "text"}, source.mapping.items())
            shown = source.mapping
        rows = {"imported": self.imported_rows} | {
            f"set aside: {why}": n for why, n in self.set_aside.items()
        }
        yield Table.of_rows("Rows", {"": "text", "rows": "count"}, rows.items())
        agents = [(pool, len(names)) for pool, names in self.pools.items()]
        yield Table.of_rows("Pools", {"pool": "text", "agents": "count"}, agents)

    def to_frame(self) -> "pl.DataFrame":
        """The calls of each class."""
        return frame_of([{"customer_class": name, "calls": calls} for name, calls in self.classes.items()])


class RecordsAsLog(NamedTuple):
    """The records in the terms of a log: servers by number, and times from the run's start."""

    scenario: dict[str, Any]
    centre: Centre
    staff: Workforce
    calls: pl.DataFrame
    extras: pl.DataFrame
    logins: pl.DataFrame


def _extras(calls: pl.DataFrame, keep_callers: bool) -> pl.DataFrame:
    served = pl.col("outcome") == "served"
    no_wait = pl.col("wait").is_null()
    no_talk = served & pl.col("handle_time").is_null()
    unknown = (
        pl.when(outcome="unfinished")
        .then(pl.lit("outcome"))
        .when(no_wait & no_talk)
        .then(pl.lit("wait, handle_time"))
        .when(no_wait)
        .then(pl.lit("wait"))
        .when(no_talk)
        .then(pl.lit("handle_time"))
    )
    extras = calls.with_columns(pl.col("ending").cast(pl.String), unknown=unknown).select(
        name for name in RECORD_COLUMNS if keep_callers or name != "caller"
    )
    return extras.select(column.name for column in extras if column.count())


def _write_log(folder: Path, history: RecordsAsLog) -> list[LogFile]:
    files = list[LogFile]()
    start = 0
    for number, count in enumerate(history.calls["replication"].rle().struct.field("len")):
        with LogWriter(
            folder, number, history.centre, ENCODERS, history.extras.slice(start, count)
        ) as writer:
            for events in timeline.as_events(history.calls.slice(start, count), history.logins):
                writer(events)
            files = files + writer.close()
            start = start + count
    return files


def _write(folder: Path, history: RecordsAsLog, aside: pl.DataFrame, manifest: Manifest) -> None:
    """The run is whole before it takes its place, so a failure leaves nothing, and replaces nothing."""
    draft = draft_in(folder)
    try:
        files = _write_log(draft, history)
        export(aside, draft / SET_ASIDE)
        begin(folder, manifest)
        with writing(folder):
            for name in (SET_ASIDE, *(file.path for file in files)):
                (folder / name).parent.mkdir(exist_ok=True)
                move_file(draft / name, folder / name)
        manifest.model_copy(update={"status": "complete", "files": files}).write(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _paths(files: object) -> list[Path]:
    given: list[Any] = list(files) if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise wrong_kind("files", files, "Pass the path of a file, or a list of such paths.")
    return [Path(each) for each in given]


def _remarks(history: RecordsAsLog, roster: dict[str, str] | None) -> Iterator[str]:
    calls = history.calls
    staff = history.staff
    lacks_logins = not staff.servers["server"].is_in(history.logins["server"].implode()).all()
    if lacks_logins and NO_CALLS in staff.serves:
        yield (
            "Some logins match no agent who took a call. If those are the same people, the log names "
            "them in two ways."
        )
    ids = calls.select("replication", "source_id").drop_nulls()
    if repeated := ids.height - ids.hash_rows().n_unique():
        yield f"An id that another call has too is on {plural(repeated, 'call')}. All are kept."
    if lacks_logins:
        seen = f"they are taken to be on duty between calls at most {OFF_DUTY // 60} minutes apart"
        yield f"Where agents have no logins on record, {seen}."
    if roster is not None and (
        absent := sum(folded(a) not in roster for a in history.centre.agents.values())
    ):
        yield f"The roster lacks {plural(absent, 'agent')}, so the classes served decide their pools."


def _history(
    name: str, reading: ParsedRecords, roster: dict[str, str], targets: Sequence[str], options: ImportOptions
) -> RecordsAsLog:
    origin, keys = calendar(reading, options.timezone)
    calls, staff = organise(reading.calls, reading.duty["agent"], roster)
    calls = calls.with_columns(pl.col("replication").fill_null(0), arrival=pl.col("arrival") - origin)
    if not (calls["arrival"].is_sorted() and calls["replication"].is_sorted()):
        calls = calls.sort("replication", "arrival", maintain_order=True)
    logins = reading.duty.join(staff.servers, "agent").select(
        "server", "pool", (pl.col("on", "off") - origin).clip(lower_bound=0)
    )
    scenario = {"name": name} | keys | centre_keys(calls, staff, logins["server"], targets)
    extras = _extras(calls, options.keep_callers)
    return RecordsAsLog(scenario, Centre.model_validate(scenario), staff, calls, extras, logins)


def _counts(values: pl.Series) -> dict[str, int]:
    return dict(values.drop_nulls().value_counts().sort(values.name).rows())


def _manifest(
    reading: ParsedRecords, history: RecordsAsLog, warnings: list[str], inputs: list[Path]
) -> Manifest:
    return Manifest(
        status="incomplete",
        scenario=history.scenario,
        plan=None,
        seed=None,
        engine="import",
        records=Records(
            sources=reading.sources,
            set_aside=reading.reasons,
            endings=_counts(history.calls["ending"]),
            columns=history.extras.columns,
            checksums=list(filter(None, map(opening_checksum, inputs))),
        ),
        replications=history.calls["replication"].n_unique(),
        versions=versions(),
        warnings=warnings,
    )


def _summary(folder: Path, reading: ParsedRecords, history: RecordsAsLog, warnings: list[str]) -> Imported:
    rows = sum(source.rows for source in reading.sources)
    servers = history.staff.servers.sort("server")
    return Imported(
        run=str(folder),
        sources=reading.sources,
        rows=rows,
        imported_rows=rows - reading.aside.height,
        set_aside=reading.reasons,
        customers=history.calls.height,
        outcomes=_counts(history.calls["outcome"]),
        classes=_counts(history.calls["customer_class"]),
        pools={p: list(dict.fromkeys(servers.filter(pool=p)["name"])) for p in history.staff.serves},
        warnings=warnings,
    )


def import_records(
    files: File | Sequence[File],
    out: RunPath | None = None,
    *,
    mapping: File | None = None,
    columns: Mapping[str, str] | None = None,
    outcomes: Mapping[str, str] | None = None,
    roster: File | None = None,
    targets: Sequence[str] = (),
    timezone: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    keep_callers: bool = False,
    overwrite: bool = False,
    format: str | None = None,
    allow_faults: bool = False,
) -> Imported:
    """Read a phone system's records into the run folder `out`. With no `format`, it is recognised."""
    paths = _paths(files)
    overwrite = check_flag("overwrite", overwrite or False)
    inputs = [*paths, *(Path(each) for each in (mapping, roster) if each)]
    destination = Destination(out, overwrite, fixed_names(imported=True, traced=False), inputs)
    destination.check()
    flags = {"columns": columns, "outcomes": outcomes, "timezone": timezone, "date_order": date_order}
    table_flags = {"time_unit": time_unit, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    options = import_options(
        mapping, {**flags, **table_flags, "keep_callers": keep_callers, "allow_faults": allow_faults}
    )
    pools = read_roster(Path(roster), options) if roster else None
    reading = gather(paths, options, format)
    name = tidy(paths[0].name.split(".")[0]) or "records"
    history = _history(name, reading, pools or {}, targets, options)
    warnings = [*reading.notes, *_remarks(history, pools)]
    with destination.claimed(name) as folder:
        _write(folder, history, reading.aside, _manifest(reading, history, warnings, inputs))
    return _summary(folder, reading, history, warnings)
