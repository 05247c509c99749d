"""`compare` on a run folder: its own calls again, under other staff."""

from collections.abc import Sequence

from analysis.common.units import parse_time
from analysis.figures.targets import targets_of
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder
from sbr_abm.fitting.drafting import draft
from sbr_abm.fitting.observing import Excerpt, Observed, observe
from sbr_abm.scenario.model import Scenario, amended
from sbr_abm.studies.restaffing import restaffed

RECORDS_NOTE = (
    "The first row replays the recorded calls with the staff that was seen. The last is what happened: "
    "the nearer those two, the more the others can be trusted."
)


def scenarios_from(
    folder: RunFolder, staff: Sequence[str], targets: Sequence[str], day: str | None
) -> tuple[Observed, list[Scenario], list[str]]:
    """The run as fitted, then with each change of staff."""
    start = None if day is None else Clock(folder.centre).read("day", day)
    stop = None if start is None else start + parse_time("1d", folder.centre.time_unit)
    interval = folder.centre.interval or Excerpt.interval
    seen = observe(folder, Excerpt(interval=interval, start=start, stop=stop, targets=targets))
    fitted = draft(seen)
    changed = [amended(restaffed(fitted.scenario, change), name=f"staff {change}") for change in staff]
    notes = [*fitted.warnings, RECORDS_NOTE]
    if not targets_of(seen.centre):
        notes.append(
            "There are no targets, so FQR keeps each class at its share of the calls. Add some with --target."
        )
    return seen, [amended(fitted.scenario, name="staff as seen"), *changed], notes
