"""Opening a run, and the parts of the page in their places."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import solara
import solara.lab

from analysis.common.progress import Progress
from analysis.explaining.story import Story
from analysis.figures.wording import plural
from analysis.log.clock import Clock
from analysis.pages.opened_run import OpenedRun
from sbr_abm.app.context import OwnPage, Problem, Text, address, attempt, open_run, runs, use_source
from sbr_abm.app.explore.controls import Choice
from sbr_abm.app.explore.customers import Customers
from sbr_abm.app.explore.intervals import Intervals
from sbr_abm.app.explore.selection import Selection, Who
from sbr_abm.app.explore.servers import Servers

STYLE = (Path(__file__).parent / "explore.css").read_text(encoding="utf-8")


def _busiest(run: OpenedRun) -> float:
    everybody = run.intervals.filter(pl.col("customer_class").is_null())
    return float(everybody["start"][everybody["arrivals"].arg_max() or 0])


def _Story(run: OpenedRun, story: Story | Exception | None, watch: Callable[[], None]) -> None:
    with solara.Div(classes=["sbr-card", "sbr-stack"]):
        if isinstance(story, Exception):
            Problem(story)
            return
        if story is None:
            Text("Story", "sbr-heading", "h2")
            Text(f"Click a {run.nouns.customer} in the list to read what happened, and why.", "sbr-quiet")
            return
        with solara.Div(classes=["sbr-row", "justify-space-between"]):
            Text(
                f"{run.nouns.customer.capitalize()} {story.source_id or story.customer}", "sbr-heading", "h2"
            )
            solara.Button("Watch in the replay", watch, color="primary")
        with solara.Div(classes=["explore-story"]):
            for line in story.text:
                Text(line, "explore-detail" if line.startswith(" ") else "", "p")


@solara.component
def Replay(run: OpenedRun, who: Who, close: Callable[[], None]) -> None:
    page = solara.lab.use_task(lambda: attempt(lambda: run.replay(*who)), dependencies=[run, who])
    with (
        solara.v.Dialog(v_model=True, on_v_model=lambda _: close(), max_width=1400),
        solara.Div(classes=["sbr-card", "sbr-stack"]),
    ):
        with solara.Div(classes=["sbr-row", "justify-space-between"]):
            Text(f"The replay, from the arrival of {run.nouns.customer} {who.customer}", "sbr-heading", "h2")
            solara.Button("Close", close, text=True, classes=["text-none"])
        if isinstance(page.value, Exception):
            Problem(page.value)
        elif page.finished:
            OwnPage(page.value, "Replay", "76vh")
        else:
            solara.ProgressLinear(True)


@solara.component
def Explorer(run: OpenedRun, replication: int | None) -> None:
    picked, set_picked = solara.use_state(Selection())
    # A click in the Gantt chart changes the story, but must not move the chart from under the mouse.
    chosen, choose = solara.use_state(None)
    centred, centre_on = solara.use_state(None)
    watching, set_watching = solara.use_state(False)
    selection = replace(picked, replication=replication)

    def choose_from_list(who: Who | None) -> None:
        choose(who)
        centre_on(who)

    def change(**fields: Any) -> None:
        if any(fields.get(key) not in (None, getattr(selection, key)) for key in ("interval", "server")):
            choose_from_list(None)
        set_picked(lambda old: replace(old, **fields))

    solara.use_effect(lambda: choose_from_list(None), [replication])
    story = solara.use_memo(lambda: chosen and attempt(lambda: run.story(*chosen)), [run, chosen])
    life = solara.use_memo(lambda: centred and run.life(*centred), [run, centred])
    Intervals(run, selection, change)
    with solara.Div(classes=["explore-pair"]):
        Customers(run, selection, change, chosen, choose_from_list)
        _Story(run, story, lambda: set_watching(True))
    if life:
        Servers(run, life["replication"], life["arrival"], life["server"], chosen, choose)
    else:
        time = selection.interval[0] if selection.interval else _busiest(run)
        Servers(run, run.folder.one_replication(replication), time, selection.server, chosen, choose)
    if watching and chosen:
        Replay(run, chosen, lambda: set_watching(False))


def _about(run: OpenedRun) -> str:
    centre = run.centre
    count = len(run.replications)
    kind = "Records" if centre.gives_facts else f"Simulated, {plural(count, 'replication')}"
    return ", ".join(filter(None, [kind, Clock(centre).dates(centre.warmup, centre.horizon)]))


def _opened(name: str, progress: Progress, left: Future[None]) -> OpenedRun:
    """Its index goes once the page has `left` the run, which may be before it is read."""
    run = OpenedRun(open_run(name), progress)
    left.add_done_callback(lambda _: run.index.close())
    return run


@solara.component
def Page() -> None:
    router = solara.use_router()
    known = solara.use_memo(runs, [])
    name = use_source("run") or next(iter(known), None)
    done, set_done = solara.use_state(0.0)
    replication, set_replication = solara.use_state(None)
    left = solara.use_memo(Future[None], [name])

    def leave() -> None:
        left.set_result(None)

    solara.use_effect(lambda: leave, [name])
    opening = solara.lab.use_task(
        lambda: name and attempt(lambda: _opened(name, set_done, left)), dependencies=[name]
    )
    run = opening.value if isinstance(opening.value, OpenedRun) else None
    with solara.Div(classes=["sbr-stack"]):
        solara.Style(STYLE)
        if name is None:
            Text("This folder has no runs yet", "sbr-title", "h1")
            Text("Make one with “sbr run” or “sbr import”, and then load this page again.")
            return
        with solara.Div(classes=["sbr-row"]):
            with solara.Div(classes=["flex-grow-1"]):
                Text(run.centre.name if run else name, "sbr-title", "h1")
                waiting = "Reading the log…" if opening.pending else ""
                Text(_about(run) if run else waiting, "sbr-quiet")
            if run and len(run.replications) > 1:
                Choice(
                    "Replication", {k: str(k) for k in run.replications}, replication, set_replication, True
                )
            Choice(
                "Run",
                {each: each for each in (*known, name)},
                name,
                lambda other: router.push(address("run", other)),
            )
        if isinstance(opening.value, Exception):
            Problem(opening.value)
        elif run is None:
            solara.ProgressLinear(100 * done or True)
        else:
            if not run.folder.complete:
                Text(run.folder.shortfall, "sbr-warning")
            Explorer(run, replication)
