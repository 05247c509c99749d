"""The steps of the Plan page, and what each button does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from shutil import rmtree

import solara

import sbr_abm
from analysis.common.errors import InputError
from analysis.common.progress import Progress
from sbr_abm.app.context import OwnPage, Text, confined
from sbr_abm.app.plan.centre_form import CLASSES, PARTS, rows_of, with_rows
from sbr_abm.app.plan.file_kinds import EXPORT, FORECAST, FileKind
from sbr_abm.app.plan.form import Field, Form, FormPart, Rows, blank, filled, one_of
from sbr_abm.app.plan.preview import Preview
from sbr_abm.app.plan.reading import FileReading
from sbr_abm.app.plan.work import BackgroundWork, Status
from sbr_abm.app.transfer import LARGEST_UPLOAD, download_address, in_plans, new_folder, too_large

SEARCH = FormPart(
    "search",
    (
        one_of("hold", "Meet the targets", {"interval": "in each interval", "day": "over each day"}),
        Field("day", "Only this day", hint="all, or Tue"),
        Field("budget", "Budget (time limit)", "time", "none, or 2min"),
    ),
)
DOWNLOADS = {".xlsx": "Workbook (Excel)", ".html": "Report (HTML)", ".toml": "Scenario (TOML)"}
TIMED_BY_FILE = replace(
    CLASSES,
    fields=tuple(
        replace(f, kind="fixed", hint="as in the file") if f.key == "handle_time" else f
        for f in CLASSES.fields
    ),
)


@dataclass(frozen=True)
class Upload:
    kind: FileKind
    path: Path


@dataclass(frozen=True)
class Finished:
    files: list[Path]
    report: str
    asked: tuple[Rows, Rows]
    """The two forms as they were, to tell when the result no longer answers them."""


# Solara keeps a value of each for every browser tab.
upload = solara.reactive(None)
reading = solara.reactive(None)
result = solara.reactive(None)
settings = solara.reactive({})
centre = solara.reactive({})
search = solara.reactive(blank(SEARCH))
reading_work = BackgroundWork()
planning_work = BackgroundWork()


def _is_busy() -> bool:
    return bool(reading_work.is_running.value or planning_work.is_running.value)


def _forget_reading() -> None:
    for each in (result, planning_work.error, reading):
        each.set(None)


def _read(progress: Progress) -> None:
    kind = upload.value.kind
    _forget_reading()
    found = kind.read(confined(upload.value.path), filled(settings.value, kind.settings), progress)
    centre.set(rows_of(found.document))
    reading.set(found)


def _begin_reading() -> None:
    reading_work.start(upload.value.kind.doing, _read)


def _refuse(error: InputError) -> None:
    _forget_reading()
    upload.set(None)
    reading_work.error.set(error)


def _uploaded(kind: FileKind, answer: dict[str, str]) -> None:
    if "problem" in answer:
        return _refuse(InputError(answer["problem"]))
    _forget_reading()
    settings.set(blank(kind.settings))
    upload.set(Upload(kind, in_plans(answer["file"])))
    return _begin_reading()


def _plan(progress: Progress, *, shifts: bool) -> None:
    asked = (centre.value, search.value)
    beside = confined(upload.value.path.parent)
    result.set(None)
    document = with_rows(reading.value.document, centre.value, shifts=shifts)
    folder = new_folder(beside, "shifts" if shifts else "staffing")
    files = [folder / f"{beside.name}-{folder.name}{ending}" for ending in DOWNLOADS]
    command: Callable[..., object] = sbr_abm.schedule if shifts else sbr_abm.optimize
    try:
        command(document, out=files, progress=progress, **filled(search.value, SEARCH))
    except BaseException:
        rmtree(folder, ignore_errors=True)
        raise
    result.set(Finished(files, files[0].with_suffix(".html").read_text(encoding="utf-8"), asked))


@solara.component_vue("upload.vue", vuetify=False)
def _Drop(
    label: str,
    hint: str,
    limit: int,
    disabled: bool,
    event_answered: Callable[[dict[str, str]], None],
    event_oversized: Callable[[str], None],
) -> None:
    pass


@solara.component_vue("into_view.vue", vuetify=False)
def _ScrollHere() -> None:
    pass


@contextmanager
def _step(number: int, title: str) -> Iterator[None]:
    with solara.Div(classes=["sbr-card", "sbr-stack"]).key(f"step {number}"):
        solara.v.Html(tag="h2", class_="sbr-heading", children=[Text(str(number), "sbr-step", "span"), title])
        yield


@solara.component
def _ReadingStep() -> None:
    kind = upload.value.kind
    found = reading.value
    is_busy = _is_busy()
    with _step(2, "Check how it was read"):
        Status(reading_work)
        if found:
            Preview(found)
        with solara.v.Html(tag="details", attributes={"open": True} if reading_work.error.value else {}):
            Text("Change how it is read", tag="summary")
            with solara.Div(classes=["sbr-stack"]):
                Form([kind.settings], settings.value, settings.set, is_busy)
                with solara.Div(classes=["sbr-row"]):
                    solara.Button("Read it again", on_click=_begin_reading, outlined=True, disabled=is_busy)
                    Text("This also resets the targets, pools and shifts." if found else "", "sbr-quiet")


@solara.component
def _CentreStep(found: FileReading) -> None:
    parts = [TIMED_BY_FILE if part is CLASSES and found.timed_by_file else part for part in PARTS]
    with _step(3, "Set targets, pools and shifts"):
        Form(parts, centre.value, centre.set, _is_busy())


@solara.component
def _PlanningStep() -> None:
    is_busy = _is_busy()
    with _step(4, "Find the cheapest plan"):
        Text("Each plan is checked by simulation. A day takes seconds, and a week some minutes.", "sbr-quiet")
        Form([SEARCH], search.value, search.set, is_busy)
        with solara.Div(classes=["sbr-row"]):
            for label, shifts in (("Plan agents by interval", False), ("Plan shifts", True)):
                begin = partial(planning_work.start, "Searching", partial(_plan, shifts=shifts))
                solara.Button(label, on_click=begin, color="primary", disabled=is_busy)
        Status(planning_work)


@solara.component
def _ResultStep(found: Finished) -> None:
    with _step(5, "Your plan"):
        if found.asked != (centre.value, search.value):
            Text("You have changed the form since this plan was made. Plan again to use that.", "sbr-warning")
        with solara.Div(classes=["sbr-row"]):
            for path in found.files:
                link = {"href": download_address(path), "download": path.name}
                solara.v.Html(
                    tag="a", class_="sbr-download", attributes=link, children=[DOWNLOADS[path.suffix]]
                )
            Text(f"Also saved in {found.files[0].parent}", "sbr-quiet")
        OwnPage(found.report, "The plan's report", "80vh")
        _ScrollHere()


@solara.component
def Page() -> None:
    chosen = upload.value
    found = reading.value
    planned = result.value
    is_busy = _is_busy()
    with solara.Div(classes=["sbr-plan", "sbr-stack"]):
        with _step(1, "Start from a forecast, or from past calls"):
            with solara.Div(classes=["sbr-columns"]):
                for kind in (FORECAST, EXPORT):
                    _Drop(
                        label=kind.label,
                        hint=kind.hint,
                        limit=LARGEST_UPLOAD,
                        disabled=is_busy,
                        event_answered=partial(_uploaded, kind),
                        event_oversized=lambda name: _refuse(too_large(name)),
                    )
            if not chosen:
                Status(reading_work)
        if chosen:
            _ReadingStep().key(str(chosen.path))
        if found:
            _CentreStep(found).key(f"centre {id(found)}")
            _PlanningStep()
        if planned:
            _ResultStep(planned)
