"""Tables of customers, servers, intervals and one moment's state."""

from collections.abc import Callable
from typing import Any

import polars as pl

from analysis.common.exporting import check_export, export
from analysis.explaining.state import State
from analysis.explaining.tables import count_tables, presence_tables
from analysis.figures.results import Results
from analysis.figures.row_tables import arrival_table, customer_table, server_table
from analysis.figures.wording import plural
from analysis.log.centre import Centre
from analysis.log.folder import RunFolder
from sbr_abm.cli.terminal import complain, print_json, say, show, warn

MOST_ROWS = 200


def open_run(run: str) -> Centre:
    """A run's centre, after a warning if the run is not whole."""
    folder = RunFolder(run)
    if folder.replications() and not folder.complete:
        complain(f"Warning: {folder.shortfall}", "yellow")
    return folder.centre


def check_out(run: str, out: str | None, overwrite: bool) -> None:
    if out is not None:
        check_export(out, overwrite, RunFolder(run).inputs())


def deliver(
    rows: pl.DataFrame,
    out: str | None,
    overwrite: bool,
    document: dict[str, Any] | None,
    key: str,
    on_screen: Callable[[], None],
) -> None:
    """Send rows to a file, into a JSON document under `key`, or to the screen."""
    if out is not None:
        export(rows, out, overwrite=overwrite)
    if document is not None:
        plain_rows = rows.with_columns(pl.selectors.temporal().cast(pl.String))
        print_json(
            document | ({key: plain_rows.to_dicts()} if out is None else {"file": out, "rows": rows.height})
        )
    elif out is not None:
        say(f"Wrote {plural(rows.height, 'row')} to {out}.")
    else:
        on_screen()


def show_customers(rows: pl.DataFrame, centre: Centre) -> None:
    keys = [] if centre.gives_facts else ["replication"]
    keys += ["customer", "customer_class", "outcome", "pool", "server"]
    if "agent" in rows.columns and rows["agent"].count():
        keys.append("agent")
    show(customer_table(rows.select(*keys, "arrival", "wait", "handle_time"), centre))


def show_servers(rows: pl.DataFrame, centre: Centre, replications: int) -> None:
    show(server_table(rows, centre, replications))


def show_intervals(rows: pl.DataFrame, results: Results) -> None:
    show(arrival_table(rows, results))
    warn(results.warnings)


def show_state(state: State, centre: Centre) -> None:
    which = "" if centre.gives_facts else f", in replication {state.replication}"
    say(f"At {state.clock}{which}\n", "bold")
    show(*count_tables(state))
    tables = presence_tables(state, centre)
    show(*(table.head(MOST_ROWS) for table in tables))
    if any(table.height > MOST_ROWS for table in tables):
        say("--json has them all.")
