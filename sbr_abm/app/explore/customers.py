"""The list of customers, with its filters and search."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import solara

from analysis.figures.row_tables import customer_table
from analysis.figures.wording import plural
from analysis.log.lives import OUTCOMES
from analysis.pages.opened_run import CustomerPage, OpenedRun
from sbr_abm.app.context import Problem, Text, attempt
from sbr_abm.app.explore.controls import Choice, Entry, Pager, use_skip
from sbr_abm.app.explore.selection import Change, Selection, Who
from sbr_abm.app.table import ShownTable

ROWS = 12
"""With the heat map, as many as fit on a screen."""
LARGEST_FIRST = ("wait", "handle_time")


def _keys(run: OpenedRun) -> list[str]:
    return [
        *(["replication"] if len(run.replications) > 1 else []),
        "customer",
        *(["source_id"] if "source_id" in run.folder.types else []),
        "customer_class",
        "arrival",
        "outcome",
        *(["pool"] if run.centre.is_modelled else []),
        "agent" if run.centre.agents else "server",
        *LARGEST_FIRST,
    ]


def _find(run: OpenedRun, selection: Selection, skip: int) -> CustomerPage:
    replication = selection.replication
    sort = selection.sort
    if selection.search:
        return run.search(selection.search, replication=replication, sort=sort, skip=skip, limit=ROWS)
    return run.customers(selection.filters, replication=replication, sort=sort, skip=skip, limit=ROWS)


def _title(run: OpenedRun, selection: Selection, total: int) -> str:
    narrowed = selection.filters != replace(selection.cleared, interval=selection.interval).filters
    counted = plural(total, f"matching {run.nouns.customer}" if narrowed else run.nouns.customer)
    if selection.search:
        return f"{counted} found for {selection.search}"
    if selection.interval is None:
        warmup = ", with its warm-up" if run.centre.warmup else ""
        return f"{counted} in the whole {run.nouns.run}{warmup}"
    start, stop = selection.interval
    return f"{counted} arrived from {run.clock.show(start, 0)} to {run.clock.show(stop, 0, after=start)}"


def _Filters(run: OpenedRun, selection: Selection, change: Change) -> None:
    """A search looks through the whole run, so it and the filters clear each other."""

    def sets(field: str) -> Callable[[Any], None]:
        def set_value(value: Any) -> None:
            if value != getattr(selection, field):
                cleared = vars(selection.cleared) if field == "search" else {"search": ""}
                change(**cleared | {field: value})

        return set_value

    classes, outcomes = (
        {name: name for name in names} for names in (run.centre.classes, OUTCOMES.categories)
    )
    with solara.Div(classes=["explore-filters"]):
        Choice("Class", classes, selection.customer_class, sets("customer_class"), clearable=True)
        Choice("Outcome", outcomes, selection.outcome, sets("outcome"), clearable=True)
        Choice(run.nouns.server.capitalize(), run.servers, selection.server, sets("server"), clearable=True)
        Entry(label="Waited at least", text=selection.min_wait, event_enter=sets("min_wait"), example="20s")
        what = "call id" if "source_id" in run.folder.types else "number"
        Entry(label=f"Find by {what}", text=selection.search, event_enter=sets("search"))


@solara.component
def Customers(
    run: OpenedRun, selection: Selection, change: Change, chosen: Who | None, choose: Callable[[Who], None]
) -> None:
    skip, set_skip = use_skip(selection)

    def choose_the_one_found() -> None:
        if selection.search and isinstance(found, CustomerPage) and found.total == 1:
            choose(Who(*found.rows.select(Who._fields).row(0)))

    def order(column: str) -> None:
        usual, other = (f"-{column}", column) if column in LARGEST_FIRST else (column, f"-{column}")
        change(sort=other if selection.sort == usual else usual)

    found = solara.use_memo(lambda: attempt(lambda: _find(run, selection, skip)), [run, selection, skip])
    solara.use_effect(choose_the_one_found, [selection.search])
    with solara.Div(classes=["sbr-card", "sbr-stack", "explore-customers"]):
        with solara.Div(classes=["sbr-row", "justify-space-between"]):
            title = (
                _title(run, selection, found.total)
                if isinstance(found, CustomerPage)
                else f"{run.nouns.customer.title()}s"
            )
            Text(title, "sbr-heading", "h2")
            cleared = selection.cleared
            solara.Button(
                "Show all", lambda: change(**vars(cleared)), disabled=selection == cleared, text=True
            )
        _Filters(run, selection, change)
        if isinstance(found, Exception):
            Problem(found)
        elif found.total:
            keys = _keys(run)
            ids = found.rows.select(Who._fields).rows()
            with solara.Div(classes=["explore-table"]):
                ShownTable(
                    customer_table(found.rows.select(keys), run.centre, 1 if run.centre.is_modelled else 0),
                    sort_keys=keys,
                    sort=selection.sort,
                    ids=ids,
                    chosen=ids.index(chosen) if chosen in ids else None,
                    event_order=order,
                    event_pick=lambda who: choose(Who(*who)),
                )
            Pager(skip, ROWS, found.total, set_skip)
