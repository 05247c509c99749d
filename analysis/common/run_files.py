"""Which of a folder's files are its run's. Any other is the user's, whatever its name."""

import json
import re
from pathlib import Path

MANIFEST = "manifest.json"
SCENARIO = "scenario.toml"
TRACE = "trace.csv"
SET_ASIDE = "set-aside.csv"
EVENTS, SUMMARIES = "events", "summaries"
PART = re.compile(rf"{EVENTS}/replication=\d+/part-\d{{6,}}\.parquet|{SUMMARIES}/from-\d{{6,}}\.parquet")


def part_name(replication: int, number: int) -> str:
    return f"{EVENTS}/replication={replication}/part-{number:06d}.parquet"


def parts_in(folder: Path) -> set[str]:
    """The files there that are named as a run names its events or sums."""
    found = [*folder.glob(f"{EVENTS}/replication=*/*"), *folder.glob(f"{SUMMARIES}/*")]
    return set(filter(PART.fullmatch, (path.relative_to(folder).as_posix() for path in found)))


def fixed_names(*, imported: bool, traced: bool) -> set[str]:
    return {MANIFEST, SET_ASIDE if imported else SCENARIO} | ({TRACE} if traced else set())


def run_files(folder: Path) -> set[str]:
    """The names that the run in this folder has written or will write; none if there is no run.

    An unfinished run has parts that it has not yet listed. A damaged one may have had any of the names.
    """
    if not (folder / MANIFEST).is_file():
        return set()
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        names = fixed_names(imported=bool(manifest.get("records")), traced="trace" in manifest["scenario"])
        listed = {file["path"] for file in manifest["files"] + manifest.get("summaries", [])}
        parts = set(filter(PART.fullmatch, listed)) if manifest["status"] == "complete" else parts_in(folder)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        parts = parts_in(folder)
        names = {MANIFEST, SCENARIO, TRACE, SET_ASIDE} if parts else set()
    return names | parts
