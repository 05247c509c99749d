"""Tables of customers, servers, intervals and one moment's state."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import polars as pl
from rich.text import Text

from analysis.common.exporting import check_export, export
from analysis.common.units import DAY, SECONDS, TimeUnit
from analysis.explaining.state import State
from analysis.figures.nouns import nouns_for
from analysis.figures.results import Results
from analysis.figures.wording import NOTHING, class_figure, coverage_notes, duration, percent, plain, plural
from analysis.log.centre import Centre
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder
from sbr_abm.cli.terminal import Cell, complain, print_json, say, table, warn
from sbr_abm.cli.views.figures import COLOURS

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
    show: Callable[[], None],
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
        show()


def _text(value: object) -> str:
    return NOTHING if value is None else str(value)


def show_customers(rows: pl.DataFrame, centre: Centre) -> None:
    clock, unit = Clock(centre), centre.time_unit
    nouns = nouns_for(centre.imported)
    words = {} if centre.imported else {"replication": "replication"}
    words |= {"customer": nouns.customer, "class": "class", "outcome": "outcome", "pool": "pool"}
    words |= {"server": "agent no." if centre.imported else "server"}
    words |= {"agent": "agent"} if "agent" in rows.columns and rows["agent"].count() else {}
    cells = (
        [*(_text(row[key]) for key in words), clock.show(row["arrival"])]
        + [duration(row[key], unit) for key in ("wait", "handle_time")]
        for row in rows.rename({"customer_class": "class"}).iter_rows(named=True)
    )
    table(
        f"{nouns.customer.capitalize()}s",
        [*words.values(), "arrival", "wait", "handle time"],
        cells,
        text_columns=len(words) - ("agent" not in words),
    )


def _hours(time: float | None, unit: TimeUnit) -> str:
    """As h:mm:ss, so that a column has one unit."""
    seconds = round((time or 0) * SECONDS[unit])
    return NOTHING if time is None else f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _server_notes(rows: pl.DataFrame, centre: Centre) -> Iterator[str]:
    """What the records leave unknown, or make hard to read."""
    for why in dict.fromkeys(centre.pools[pool].no_occupancy for pool in rows.drop_nulls("server")["pool"]):
        if why:
            yield f"Time on duty, idleness and occupancy are not known where {why}."
    if rows["server"].has_nulls():
        yield "A row with no agent holds the calls for which the records name none."
    if not centre.wraps_up:
        yield f"The records have no wrap-up{', so any counts as idle' * bool(rows['idle_time'].count())}."
    if overlap := float(rows["overlap_time"].sum()):
        yield (
            f"Calls of one agent overlap for {duration(overlap, centre.time_unit)} in all. That time "
            "counts twice as busy."
        )
    if untimed := int(rows["untimed_calls"].sum()):
        yield f"The records give no handle time for {plural(untimed, 'call')}, counted as no time."


def show_servers(rows: pl.DataFrame, centre: Centre, replications: int) -> None:
    nouns, time = nouns_for(centre.imported), partial(_hours, unit=centre.time_unit)
    columns: dict[str, tuple[str, Callable[[Any], Cell]]] = {
        "server": ("agent no." if centre.imported else "server", _text),
        "agent": ("agent", _text),
        "pool": ("pool", _text),
        "calls": ("calls", lambda calls: f"{calls:,.1f}" if replications > 1 else plain(calls)),
        "mean_handle_time": ("per call", partial(duration, unit=centre.time_unit)),
        "handle_time": ("handle time", time),
        "wrap_up_time": ("wrap-up", time),
        "idle_time": ("idle", time),
        "duty_time": ("on duty", time),
        "break_time": ("breaks", time),
        "overtime": ("overtime", time),
        "occupancy": ("occupancy", percent),
    }
    for key in ("agent", "break_time", "overtime"):
        if not rows[key].count():
            del columns[key]
    table(
        f"{nouns.server.capitalize()}s"
        + f", as the mean of {replications:,} replications" * (replications > 1),
        [heading for heading, _ in columns.values()],
        ([show(row[key]) for key, (_, show) in columns.items()] for row in rows.iter_rows(named=True)),
        text_columns=list(columns).index("calls"),
    )
    say("Totals of time are in h:mm:ss.")
    for note in _server_notes(rows, centre) if centre.imported else ():
        say(note)


def show_intervals(rows: pl.DataFrame, results: Results) -> None:
    unit, nouns = results.time_unit, results.nouns
    if len(results.classes) == 1 and all(target.customer_class for target in results.targets):
        rows = rows.drop_nulls("customer_class")
    rows = rows.with_columns(
        pl.Series(
            metric,
            [
                class_figure(results, name, metric, value, 1)
                for name, value in rows.select("customer_class", metric).rows()
            ],
            pl.String,
        )
        for metric in ("abandoned_fraction", "service_level")
    )
    columns: dict[str, tuple[str, Callable[[Any], Cell]]] = {
        "from": ("interval", str),
        "class": ("customer_class", lambda name: name or nouns.everyone),
        "calls": ("calls", lambda calls: f"{calls:,.{int(calls < 100)}f}".removesuffix(".0")),
        "abandon": ("abandoned_fraction", str),
        "service level": ("service_level", str),
        "ASA": ("asa", lambda time: duration(time, unit)),
        f"{nouns.server}s": ("servers", plain),
        f"{nouns.server} hours": ("server_hours", plain),
        "occupancy": ("occupancy", percent),
        "verdict": ("verdict", lambda word: Text(word, COLOURS[word]) if word else NOTHING),
    }
    # A mean number of servers says little over a time that includes the night.
    is_long = ((rows["end"] - rows["start"]) * SECONDS[unit] > DAY / 2).any()
    del columns[f"{nouns.server}s" if is_long else f"{nouns.server} hours"]
    if not results.targets:
        del columns["verdict"]
    if results.overall.service_level.value is None:
        del columns["service level"]
    cells = ([show(row[key]) for key, show in columns.values()] for row in rows.iter_rows(named=True))
    totals = f", as the mean of {results.replications:,} replications" if results.replications > 1 else ""
    table(f"{results.name}, by interval of arrival{totals}", list(columns), cells, text_columns=2)
    for line in coverage_notes(results, ("service_level",)):
        say(line)
    warn(results.warnings)


def show_state(state: State, centre: Centre) -> None:
    unit, nouns = state.time_unit, nouns_for(centre.imported)
    names: dict[Any, str] = centre.agents if centre.imported else {}
    say(f"At {state.clock}" + f", in replication {state.replication}" * (not centre.imported) + "\n", "bold")
    table("Queues", ["class", "waiting"], ([name, str(count)] for name, count in state.queues.items()))
    table(
        "Pools",
        ["pool", "busy", "of them in wrap-up", "idle"],
        ([p, str(busy), str(state.wrapping_up[p]), str(state.idle[p])] for p, busy in state.busy.items()),
    )
    waiting = [[w.customer_class, str(w.customer), duration(w.waited, unit)] for w in state.waiting]
    serving = [
        [
            s.pool,
            s.customer_class,
            _text(names.get(s.server, s.server)),
            str(s.customer),
            duration(state.time - s.since, unit),
        ]
        for s in state.serving
    ]
    for title, header, cells, words in (
        ("Waiting", ["class", nouns.customer, "so far"], waiting, 1),
        ("Serving", ["pool", "class", nouns.server, nouns.customer, "so far"], serving, 2),
    ):
        if cells:
            cut = f": the first {MOST_ROWS}; --json has all" if len(cells) > MOST_ROWS else ""
            table(title + cut, header, cells[:MOST_ROWS], words)
