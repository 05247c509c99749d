"""The Gantt chart of the servers, around the chosen customer or interval."""

from collections.abc import Callable
from typing import NamedTuple

import solara
import solara.lab

from analysis.figures.wording import plural
from analysis.pages.charts.server_gantt import server_gantt
from analysis.pages.charts.style import as_svg, styled
from analysis.pages.opened_run import OpenedRun
from analysis.pages.server_days import Stretch, rows_for, server_page, stretches
from sbr_abm.app.context import Problem, Text, attempt
from sbr_abm.app.explore.controls import Choice, Pager, use_skip
from sbr_abm.app.explore.selection import Who

WIDTH = 1150
"""In pixels, which fills the card on a wide screen."""


@solara.component_vue("servers.vue")
def Gantt(svg: str, chosen: int | None, event_pick: Callable[[int], None]) -> None: ...


class Drawing(NamedTuple):
    svg: str = ""
    on_duty: int = 0
    replication: int = 0


def _drawn(run: OpenedRun, replication: int, view: Stretch | None, first: int | None, skip: int) -> Drawing:
    page = view and server_page(run, replication, view, first=first, skip=skip, limit=rows_for(run, view))
    if not page or not page.on_duty:
        return Drawing()
    # The description becomes the bar's label in the SVG, by which a click finds the customer.
    chart = server_gantt(page.spans, run.centre, page.start, page.stop).encode(description="customer:N")
    return Drawing(as_svg(styled(chart.properties(width=WIDTH))), page.on_duty, replication)


def _caption(server: str, on_duty: int) -> str:
    if not on_duty:
        return f"No {server} is known to have been on duty then."
    return f"{plural(on_duty, server)} on duty. A call has its class's colour: click it for its story."


@solara.component
def Servers(
    run: OpenedRun,
    replication: int,
    time: float,
    first: int | None,
    chosen: Who | None,
    choose: Callable[[Who], None],
) -> None:
    views = solara.use_memo(lambda: stretches(run, time), [run, time])
    wanted, set_wanted = solara.use_state("")
    view = next((view for view in views if view.name == wanted), views[0] if views else None)
    skip, set_skip = use_skip(replication, view, first)
    asked = (run, replication, view, first, skip)
    task = solara.lab.use_task(lambda: attempt(lambda: _drawn(*asked)), dependencies=[asked])
    # The last chart stays until the next is ready, so that the page does not jump.
    drawing = task.latest or Drawing()
    server = run.nouns.server
    with solara.Div(classes=["sbr-card", "sbr-stack"]):
        with solara.Div(classes=["sbr-row"]):
            with solara.Div(classes=["flex-grow-1"]):
                which = f", in replication {replication}" if len(run.replications) > 1 else ""
                Text(f"What each {server} did around {run.clock.show(time, 0)}{which}", "sbr-heading", "h2")
                if isinstance(drawing, Drawing):
                    Text(_caption(server, drawing.on_duty) if task.finished else "Drawing…", "sbr-quiet")
            if view:
                ordered = sorted(views, key=lambda each: each.stop - each.start)
                Choice("Show", {each.name: each.name for each in ordered}, view.name, set_wanted)
        if isinstance(drawing, Exception):
            Problem(drawing)
        elif view and drawing.svg:
            Gantt(
                svg=drawing.svg,
                chosen=chosen.customer if chosen else None,
                event_pick=lambda customer: choose(Who(drawing.replication, customer)),
            )
            Pager(skip, rows_for(run, view), drawing.on_duty, set_skip)
