"""From calls to events, in an order that reads as a simulated log does."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from analysis.log.inferred_duty import OFF_DUTY
from analysis.log.schema import Event, transitions
from sbr_abm.recording.events import NOBODY, Events

WINDOW = 1 << 17
"""Calls worked on together. Their events take several times the memory of the calls."""
COMING, ENDING, LEAVING_QUEUE, ARRIVING, GOING = range(5)
"""The order within one moment. An event at the same time as its call's last one follows that directly."""
_LEAVING = {"served": Event.SERVICE_STARTED, "abandoned": Event.ABANDONED, "blocked": Event.BLOCKED}


def _with_moments(calls: pl.DataFrame) -> pl.DataFrame:
    """Add when each call left the queue, ended, and was wrapped up: no later than the agent's next call."""
    taken = (pl.col("arrival") + pl.col("wait").fill_null(0)).round(9)
    calls = calls.with_columns(taken=pl.max_horizontal("arrival", taken))
    calls = calls.with_columns(
        ended=pl.max_horizontal("taken", (pl.col("taken") + pl.col("handle_time").fill_null(0)).round(9))
    )
    if not calls["wrap_up"].count():
        return calls.with_columns(free="ended")
    following = pl.col("taken").shift(-1).over("server", order_by=("taken", "ended"))
    free = pl.max_horizontal(
        "ended", pl.min_horizontal(pl.col("ended") + pl.col("wrap_up").fill_null(0), following)
    )
    return calls.with_columns(free=pl.when(pl.col("server").is_not_null()).then(free).otherwise("ended"))


def _spells(spans: pl.DataFrame, logins: pl.DataFrame) -> pl.DataFrame:
    spans = spans.sort("on").sort("server", maintain_order=True)
    gap = pl.when(pl.col("server").is_in(logins["server"].implode())).then(0).otherwise(OFF_DUTY)
    fresh = (pl.col("on") > pl.col("off").cum_max().shift().over("server") + gap).fill_null(True)
    numbered = spans.with_columns(spell=fresh.cum_sum())
    spells = numbered.group_by("spell", maintain_order=True).agg(
        pl.first("server", "pool", "on"), pl.max("off")
    )
    return spells.drop("spell")


def _shifts(calls: pl.DataFrame, logins: pl.DataFrame) -> pl.DataFrame:
    """Spells of duty: an agent's logins, joined with their calls."""
    spans = calls.select("server", "pool", on="taken", off="free").iter_slices(WINDOW)
    return _spells(
        pl.concat([*(_spells(part.drop_nulls("server"), logins) for part in spans), logins]), logins
    )


def _codes(column: pl.Series) -> np.ndarray:
    return column.to_physical().cast(pl.Int32).fill_null(NOBODY).to_numpy()


def _events(calls: pl.DataFrame, duty: pl.DataFrame) -> Events:
    steps = ["arrival", "taken", "ended"]
    if (calls["free"] > calls["ended"]).any():
        steps += ["ended", "free"]
    times = np.stack([calls[step].to_numpy() for step in steps], axis=1)
    kinds = np.empty(times.shape, np.int8)
    kinds[:] = [Event.ARRIVED, 0, Event.SERVICE_ENDED, Event.WRAP_UP_STARTED, Event.WRAP_UP_ENDED][
        : len(steps)
    ]
    by_outcome = [_LEAVING.get(outcome, Event.EXITED) for outcome in calls["outcome"].dtype.categories]  # type: ignore[attr-defined]
    kinds[:, 1] = np.array(by_outcome, np.int8)[_codes(calls["outcome"])]
    ranks = np.full(times.shape, ARRIVING, np.int8)
    happens = np.ones(times.shape, bool)
    for k in range(1, len(steps)):
        ranks[:, k] = np.where(
            times[:, k] == times[:, k - 1], ranks[:, k - 1], LEAVING_QUEUE if k == 1 else ENDING
        )
    happens[:, 2] = kinds[:, 1] == Event.SERVICE_STARTED
    for k in range(3, len(steps)):
        happens[:, k] = times[:, 4] > times[:, 3]
    cells = np.flatnonzero(happens)
    spells = duty.height
    time = np.concatenate([times.ravel()[cells], duty["on"], duty["off"]])
    rank = np.concatenate([ranks.ravel()[cells], np.repeat(np.array([COMING, GOING], np.int8), spells)])
    order = np.argsort(rank, kind="stable")
    order = order[np.argsort(time[order], kind="stable")]
    event = np.concatenate(
        [kinds.ravel()[cells], np.repeat(np.array([Event.SERVER_ON, Event.SERVER_OFF], np.int8), spells)]
    )[order]
    owner = np.concatenate([cells // len(steps), np.tile(calls.height + np.arange(spells), 2)])[order]
    has_customer = np.array([kind in transitions("customer") for kind in Event])[event]
    has_server = np.array([kind in transitions("server") for kind in Event])[event]

    def column(name: str, wanted: np.ndarray, kind: type) -> np.ndarray:
        values = np.concatenate(
            [_codes(calls[name]), _codes(duty[name]) if name in duty.columns else np.zeros(spells)]
        )
        return np.asarray(np.where(wanted, values.astype(kind)[owner], kind(NOBODY)))

    return Events(
        time[order],
        event,
        column("customer", has_customer, np.int64),
        column("server", has_server, np.int32),
        column("customer_class", has_customer, np.int16),
        column("pool", has_server, np.int16),
    )


def as_events(calls: pl.DataFrame, logins: pl.DataFrame) -> Iterator[Events]:
    """A window of time after another. The calls are in order of arrival, which numbers them."""
    calls = _with_moments(calls).select(
        "arrival", "taken", "ended", "free", "outcome", "customer_class", "server", "pool"
    )
    duty = _shifts(calls, logins)
    present = calls.clear().with_row_index("customer")
    edges = [-np.inf, *calls["arrival"].gather_every(WINDOW, WINDOW), np.inf]
    for start, (since, until) in zip(range(0, calls.height, WINDOW), pairwise(edges), strict=True):
        arriving = calls.slice(start, WINDOW).with_row_index("customer", start)
        present = pl.concat([present.filter(pl.col("free") >= since), arriving], rechunk=True)
        changing = duty.filter(pl.any_horizontal(pl.col("on", "off").is_between(since, until)))
        events = _events(present, changing)
        yield events.part(*np.searchsorted(events.time, [since, until]))
