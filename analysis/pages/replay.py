"""`replay`: a stretch of the log as an animated page."""

import os
from bisect import bisect
from pathlib import Path
from typing import Any

import polars as pl

from analysis.common.by_interval import ZERO
from analysis.common.errors import InputError
from analysis.common.files import output_file
from analysis.common.units import SECONDS
from analysis.explaining.decisions import decisions_of
from analysis.explaining.facts import found_at
from analysis.explaining.narrator import Narrator
from analysis.figures.customer_table import customer_rows
from analysis.log.chunks import BEGINNING, Bookmark
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath
from analysis.log.schema import EVENT_NAMES, MEANINGS, Count, Event
from analysis.log.window import Window, window
from analysis.pages.links import class_settings, link_settings
from analysis.pages.page import colour, destination, render

USUAL_EVENTS = 7_500
EVENTS_PER_SERVER = 16
MOST_EVENTS = 100_000
MARGIN_SHARE, LONGEST_MARGIN = 1 / 20, 600
"""Around one customer's wait, to see the queue build up: of the usual length, and in seconds."""


def _middle(run: RunFolder, replication: int) -> float:
    """When half of the events have happened, which is never in closed hours."""
    files = run.files[replication]
    times = run.read(files[(len(files) - 1) // 2 :][:1])["time"]
    clock = Clock(run.centre)
    step = clock.round_length(run.centre.horizon / sum(file.rows for file in files) * 100)
    return max(run.centre.warmup, float(times[len(times) // 2] // step * step))


def _usual_length(run: RunFolder, replication: int) -> float:
    """Long enough to see the servers turn over."""
    servers = sum(max(pool.size.values) for pool in run.centre.pools.values())
    events = sum(file.rows for file in run.files[replication]) - 2 * servers
    wanted = min(max(USUAL_EVENTS, EVENTS_PER_SERVER * servers), MOST_EVENTS // 3)
    return run.centre.horizon * wanted / max(events, 1)


def span_around(run: RunFolder, replication: int, arrival: float, wait: float) -> tuple[float, float]:
    """A customer's wait, or the start of a very long one, with a little on either side."""
    length = _usual_length(run, replication)
    clock = Clock(run.centre)
    margin = clock.round_length(min(length * MARGIN_SHARE, LONGEST_MARGIN / clock.unit_seconds))
    first = max(0.0, (arrival // margin - 1) * margin)
    return first, ((arrival + min(wait, length)) // margin + 2) * margin


def _span(
    run: RunFolder, replication: int, start: float | str | None, stop: float | str | None
) -> tuple[float, float]:
    """The whole of a short run, or else some of its middle."""
    centre = run.centre
    clock = Clock(run.centre)
    length = _usual_length(run, replication)
    last = None if stop is None else clock.read("to", stop)
    if start is not None:
        first = clock.read("from", start)
    elif last is not None:
        first = max(0.0, last - length)
    else:
        first = 0.0 if length >= centre.horizon else _middle(run, replication)
    end = run.read(run.files[replication][-1:])["time"].max()
    end = max(centre.horizon, end if isinstance(end, float) else 0.0)
    if last is None:
        last = first + length if first + length < centre.horizon else end
    if first >= min(last, end):
        raise InputError(f"from: it must come before --to, and before the run's end at {clock.show(end)}.")
    return first, min(last, end)


def _stories(run: RunFolder, shown: Window) -> dict[str, Any]:
    """The sentences from which the page puts any customer's story together."""
    chunk = shown.chunk
    centre = run.centre
    narrator = Narrator(run)
    arrivals = chunk.lives.filter(pl.col("arrival_row") >= chunk.repeated)
    found = dict(zip(arrivals["customer"], found_at(chunk, centre, arrivals["arrival_row"]), strict=True))
    decisions = decisions_of(chunk, centre, chunk.lives.filter(pl.col("start_row") >= chunk.repeated))
    lives = customer_rows(shown.lives.lazy(), centre).collect().iter_rows(named=True)
    return {
        "stories": {
            life["customer"]: [narrator.opening(life, found.get(life["customer"])), narrator.ending(life)]
            for life in lives
        },
        "decisions": {decision.customer: narrator.decision(decision) for decision in decisions},
    }


def _kind(kind: Event) -> dict[str, Any]:
    steps = {count.name.lower(): count.steps[kind] for count in Count}
    return {"name": EVENT_NAMES[kind], "steps": steps, **MEANINGS[kind]._asdict()}


def replay(
    run: RunPath,
    out: str | os.PathLike[str] | None = None,
    *,
    start: float | str | None = None,
    stop: float | str | None = None,
    replication: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one HTML file, by default RUN/replay.html, that animates the log from `start` to `stop`."""
    folder = RunFolder(run)
    replication = folder.one_replication(replication)
    path, mark = destination(folder, "replay", out, overwrite)
    page = replay_page(folder, replication, *_span(folder, replication, start, stop), mark=mark)
    with output_file(path, overwrite=True) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def replay_page(
    folder: RunFolder,
    replication: int,
    first: float,
    last: float,
    *,
    mark: str = "sbr-abm",
    bookmark: Bookmark = BEGINNING,
    chosen: int | None = None,
) -> str:
    """The page's HTML. It opens at the arrival of the `chosen` customer, with their story."""
    centre = folder.centre
    shown = window(folder, replication, first, last, MOST_EVENTS, bookmark)
    ids = (
        pl.col("event", "customer", "server", "customer_class", "pool")
        .to_physical()
        .cast(pl.Int64)
        .fill_null(-1)
    )
    ratios = centre.routing.queue_ratios if "queue" in centre.ratios_used else {}
    starts = centre.interval_starts()
    clock = Clock(centre)
    shown_intervals = slice(bisect(starts, first) - 1, bisect(starts, last))
    data = {
        "from": first,
        "to": last,
        "seconds": SECONDS[centre.time_unit],
        "replication": replication,
        "facts": centre.gives_facts,
        "nouns": centre.nouns._asdict(),
        "starts": starts[shown_intervals],
        "hours": clock.resets(first, last),
        "kinds": [_kind(kind) for kind in Event],
        "agents": centre.agents,
        "classes": [
            {
                "name": name,
                "colour": colour(i),
                "settings": class_settings(centre, name),
                "ratios": ratios.get(name, ZERO).over(len(starts))[shown_intervals] if ratios else None,
            }
            for i, name in enumerate(centre.classes)
        ],
        "pools": [
            {
                "name": name,
                "serves": [i for i, c in enumerate(centre.classes) if c in pool.serves],
                "settings": [f"{c}: {text}" for c in pool.serves if (text := link_settings(centre, c, name))],
            }
            for name, pool in centre.pools.items()
        ],
        "events": shown.chunk.events.select("time", ids).to_dict(as_series=False),
        "repeated": shown.chunk.repeated,
        "chosen": chosen,
        **_stories(folder, shown),
    }
    policy = folder.manifest.custom_policy or centre.routing.policy
    return render(
        "replay.html", mark=mark, name=centre.name, policy=policy, data=data, clock=clock, run=folder
    )
