"""The kinds of file that can be uploaded, each with the settings for reading it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from analysis.common.progress import Progress
from sbr_abm.app.plan.form import Field, FormPart, one_of
from sbr_abm.app.plan.reading import ROLES, FileReading, read_as_export, read_as_forecast
from sbr_abm.importing.known_layouts import ANY_TABLE, QUEUE_LOG, TECHNION, bundled

GUESS = "automatic"
UNITS = {"": GUESS, "ms": "milliseconds", "second": "seconds", "minute": "minutes", "hour": "hours"}
TABLE_FIELDS = (
    Field("sheet", "Sheet", hint=GUESS),
    one_of(
        "date_order", "Date order", {"": GUESS, "dmy": "day first", "mdy": "month first", "ymd": "year first"}
    ),
    one_of("decimal", "Decimal mark", {"": GUESS, ".": "point", ",": "comma"}),
    Field("encoding", "Encoding", hint=GUESS),
)


@dataclass(frozen=True)
class FileKind:
    label: str
    hint: str
    doing: str
    settings: FormPart
    read: Callable[[Path, Mapping[str, str], Progress], FileReading]


FORECAST = FileKind(
    "Upload a forecast",
    "The calls that you expect in each interval, as CSV or Excel. Drop it here, or click.",
    "Reading the forecast",
    FormPart(
        "settings",
        (
            Field("interval", "Plan in intervals of", hint="such as 30min"),
            Field("classes", "Classes (queues)", hint="sales; support"),
            *(Field(role, f"{label} column", hint=GUESS) for role, label in ROLES.items()),
            one_of("unit", "Handle times are in", UNITS),
            *TABLE_FIELDS,
        ),
        note="Where a message speaks of [table] in the scenario, use these fields.",
    ),
    read_as_forecast,
)
EXPORT = FileKind(
    "Upload an export",
    "Your phone system's past calls, to which a typical day or week is fitted.",
    "Importing the calls, and fitting a typical day or week",
    FormPart(
        "settings",
        (
            one_of("typical", "Fit a typical", {"day": "day", "week": "week"}),
            Field("interval", "Plan in intervals of", hint="30min"),
            one_of(
                "format", "Layout", {"": GUESS} | {n: n for n in (*bundled(), QUEUE_LOG, TECHNION, ANY_TABLE)}
            ),
            Field("columns", "Columns", hint="wait=Ring; class=Skill"),
            Field("outcomes", "Outcomes", hint="Lost=abandoned"),
            one_of("time_unit", "Times are in", UNITS),
            Field("timezone", "Time zone", hint="Europe/Paris"),
            *TABLE_FIELDS,
            one_of("allow_faults", "If many rows are faulty", {"": "stop", "yes": "set them aside"}),
        ),
        note="Where a message asks for a flag, such as --column or --time-unit, use these fields.",
    ),
    read_as_export,
)
