"""What a run's log shows over a stretch of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from analysis.common.errors import InputError
from analysis.common.progress import Progress
from analysis.common.units import parse_time, time_option
from analysis.figures.given_targets import with_targets
from analysis.figures.grid import Grid
from analysis.figures.scan import Breakdown, scan
from analysis.figures.tallies import Tallies
from analysis.figures.terms import USUAL_THRESHOLD
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder
from sbr_abm.scenario import limits

_KEPT = ("replication", "customer_class", "arrival", "outcome", "wait", "delayed")
_OF_SERVICE = ("pool", "server", "service_start", "handle_time", "departure")


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """Which part of a run to look at, and how, as the user gave it."""

    interval: float | str = "30min"
    start: float | str | None = None
    stop: float | str | None = None
    targets: Sequence[str] = ()


@dataclass(frozen=True)
class Observed:
    run: RunFolder
    centre: Centre
    """With the stretch as its warm-up and horizon."""
    grid: Grid
    tallies: Tallies
    """By interval, summed over the replications."""
    calls: pl.DataFrame
    duty: pl.DataFrame
    wrap_ups: pl.DataFrame
    """These two have a row for each spell, with its server, `begin` and `end`."""

    @property
    def replications(self) -> int:
        return len(self.run.replications())

    @cached_property
    def served(self) -> pl.DataFrame:
        """The answered calls, each with the time at which its server was `free` of it and of any wrap-up.

        `free_since` is that time for the server's call before. `is_known_gap` says whether that call's length
        is on record, and the server stayed on duty after it.
        """
        own = ["replication", "server"]
        wrap_ups = self.wrap_ups.select(*own, departure="begin", free="end").unique(
            [*own, "departure"], keep="first"
        )
        calls = self.calls.filter(outcome="served").join(
            wrap_ups, [*own, "departure"], "left", maintain_order="left"
        )
        spells = self.duty.select(*own, "begin").sort("begin")
        calls = calls.sort("service_start", maintain_order=True).join_asof(
            spells, left_on="service_start", right_on="begin", by=own, check_sortedness=False
        )
        free = pl.coalesce("free", "departure", "service_start")
        is_named = pl.col("server").is_not_null()
        is_known = pl.col("handle_time").shift().is_not_null() & (pl.col("begin") == pl.col("begin").shift())
        return calls.with_columns(
            free=free,
            free_since=pl.when(is_named).then(free.cum_max().shift().over(own)),
            is_known_gap=is_known.over(own).fill_null(False),
        ).drop("begin")


def _measurable(run: RunFolder, targets: Sequence[str]) -> Centre:
    """The run's centre with these targets, and the usual threshold for any class that has none."""
    centre = with_targets(run.centre, targets)
    usual = {"answer_within": parse_time(USUAL_THRESHOLD, centre.time_unit)}
    classes = {
        name: c.model_copy(update=usual) if c.answer_within is None else c
        for name, c in centre.classes.items()
    }
    return centre.model_copy(update={"classes": classes})


def observe(run: RunFolder, excerpt: Excerpt, progress: Progress | None = None) -> Observed:
    centre = _measurable(run, excerpt.targets)
    clock = Clock(centre)
    width = time_option("interval", excerpt.interval, centre.time_unit)
    first = centre.warmup if excerpt.start is None else clock.read("from", excerpt.start)
    last = centre.horizon if excerpt.stop is None else min(centre.horizon, clock.read("to", excerpt.stop))
    if first >= last:
        raise InputError(
            f"from: it must come before --to, and before the run's end at {clock.show(centre.horizon, 0)}."
        )
    count = np.ceil((last - first) / width - 1e-9) if width else np.inf
    limits.enforce("interval", count, limits.INTERVALS, "intervals", "Use longer ones, or --from and --to.")
    centre = centre.model_copy(update={"warmup": first, "horizon": last})
    grid = Grid(first, last, first, width, max(1, int(count)))
    calls = []
    duty = []
    wrap_ups = []

    def note(chunk: Chunk) -> None:
        inside = pl.col("arrival").is_between(first, last, "left")
        calls.append(chunk.customers.select(*_KEPT, *_OF_SERVICE).filter(inside))
        duty.append(chunk.spans(chunk.shifts).filter(pl.col("end") > first).collect())
        wrap_ups.append(chunk.spans(chunk.wrap_ups).filter(pl.col("end") > first).collect())

    [tallies], _ = scan(run, Breakdown(centre, grid, pooled=True), also=note, progress=progress)
    in_order = pl.concat(calls).sort("replication", "arrival", maintain_order=True)
    return Observed(run, centre, grid, tallies, in_order, pl.concat(duty), pl.concat(wrap_ups))
