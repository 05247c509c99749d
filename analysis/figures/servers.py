"""`servers`: each server's load."""

import math
from collections.abc import Collection, Sequence

import polars as pl

from analysis.common.errors import InputError, no_such
from analysis.common.progress import Progress
from analysis.figures.customer_table import check_limit
from analysis.figures.grid import Grid
from analysis.figures.overtime import closed_edges, has_hours
from analysis.figures.server_spans import breaks, covered_until, duty_is_known, has_breaks
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk, chunks
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath

Names = str | Sequence[str] | None
TIMES = ("handle_time", "wrap_up_time", "overlap_time", "duty_time", "break_time", "overtime")
SUMS = ("customers", "timed_customers", "their_handle_time", *TIMES)
SORT_ALIASES = {"name": "agent", "wrap_up": "wrap_up_time", "idle": "idle_time", "idleness": "idle_time"}


def _calls(lives: pl.DataFrame) -> pl.LazyFrame:
    served = lives.lazy().drop_nulls("service_start")
    return served.select("replication", "pool", "server", begin="service_start", end="departure")


def _overlaps(chunk: Chunk) -> pl.LazyFrame:
    """The parts of calls and wrap-ups for which the agent was already busy, in this chunk's own time."""
    wrap_ups = chunk.wrap_ups.lazy().select("replication", "pool", "server", begin="on", end="off")
    until = math.inf if chunk.final else chunk.events["time"].max()
    busy = pl.concat([_calls(chunk.lives), wrap_ups]).drop_nulls("server")
    busy = busy.with_columns(pl.col("begin").clip(chunk.since), pl.col("end").fill_null(until)).sort("begin")
    return busy.with_columns(end=pl.min_horizontal("end", covered_until().fill_null(0.0)))


class ServerLoad:
    """Totals over replications, by pool and server, by default from the warm-up to the horizon."""

    def __init__(self, centre: Centre, start: float | None = None, stop: float = math.inf) -> None:
        start = centre.warmup if start is None else start
        end = min(stop, centre.horizon)
        self.centre = centre
        self.grid = Grid(start, end, start, end - start, 1)
        edges = closed_edges(centre.model_copy(update={"warmup": start}))[:-1].clip(max=stop).tolist()
        self.open_and_closed = Grid(start, stop, start, 0.0, len(edges) + 1, tuple(edges))
        self.parts: list[pl.LazyFrame] = []
        self.last_duty: list[pl.LazyFrame] = []

    def _breaks(self, duty: pl.LazyFrame, final: bool) -> pl.LazyFrame:
        """One may begin in an earlier chunk, so each server's last spell of duty is kept."""
        duty = pl.concat([*self.last_duty, duty])
        latest = duty.sort("begin").unique("server", keep="last")
        self.last_duty = [] if final else [latest.collect().lazy()]
        return breaks(duty, self.centre)

    def add(self, chunk: Chunk) -> None:
        centre = self.centre
        grid = self.grid
        duty = chunk.spans(chunk.shifts)
        times = {"duty_time": grid.cut(duty)}
        if not chunk.wrap_ups.is_empty():
            times["wrap_up_time"] = grid.cut(chunk.spans(chunk.wrap_ups))
        if centre.has_unknowns:
            times["overlap_time"] = grid.cut(_overlaps(chunk))
        if has_breaks(centre):
            times["break_time"] = grid.cut(self._breaks(duty, chunk.final))
        if has_hours(centre):
            ended = chunk.busy_spans.drop_nulls("end")
            times["overtime"] = self.open_and_closed.cut(ended).filter(pl.col("cell") % 2 == 1)
        counted = pl.col("arrival").is_between(grid.start, grid.stop, closed="left")
        own_time = pl.when(counted).then("handle_time")
        end = pl.col("departure").fill_null(grid.stop)
        begin = pl.col("service_start").clip(lower_bound=grid.start)
        end = end.clip(upper_bound=grid.stop)
        calls = (
            chunk.lives["pool", "server", "arrival", "service_start", "departure", "handle_time"]
            .lazy()
            .filter((pl.col("departure").is_not_null() | chunk.final) & (counted | (end > begin)))
            .select(
                "pool", "server", counted=counted, own=own_time, busy=pl.when(end > begin).then(end - begin)
            )
            .group_by("pool", "server")
            .agg(
                customers=pl.sum("counted").cast(pl.Int64),
                timed_customers=pl.count("own").cast(pl.Int64),
                their_handle_time=pl.sum("own"),
                handle_time=pl.sum("busy"),
            )
            .with_columns(**{name: 0.0 for name in TIMES if name != "handle_time"})
        )
        parts = [
            spans.group_by("pool", "server").agg(pl.sum("duration").alias(name))
            for name, spans in times.items()
        ]
        total = pl.concat([*self.parts, calls, *parts], how="diagonal").drop_nulls("pool")
        self.parts = [total.group_by("pool", "server").agg(pl.sum(*SUMS)).collect(engine="in-memory").lazy()]

    def _totals(self) -> pl.LazyFrame:
        busy = pl.col("handle_time") + pl.col("wrap_up_time")
        duty = pl.col("duty_time")
        occupancy = pl.when(duty > 0, duty_is_known(self.centre)).then((busy / duty).clip(upper_bound=1))
        return self.parts[0].with_columns(occupancy=occupancy).sort("pool", "server", nulls_last=True)

    def table(self) -> pl.DataFrame:
        """The totals of each server that the log names."""
        return self._totals().drop_nulls("server").collect()

    def rows(self, replications: int) -> pl.DataFrame:
        """As `servers` gives them: the mean of the replications, and null where the log cannot tell."""
        centre = self.centre
        known = duty_is_known(self.centre)
        named = pl.col("server").is_not_null()
        calls, timed = pl.col("customers"), pl.col("timed_customers")
        handle, wrap_up, overlap, duty, pauses, overtime = (pl.col(name) / replications for name in TIMES)
        idle = duty - handle - wrap_up + overlap
        agent = pl.col("server").replace_strict(centre.agents, default=None, return_dtype=pl.String)
        of_records = {"overlap_time": pl.when(named).then(overlap), "untimed_calls": calls - timed}
        rows = self._totals().select(
            "server",
            agent=agent,
            pool="pool",
            calls=calls / replications,
            handle_time=pl.when((timed > 0) | (calls == 0) | (not centre.has_unknowns)).then(handle),
            mean_handle_time=pl.when(timed > 0).then(pl.col("their_handle_time") / timed),
            wrap_up_time=pl.when(named, centre.wraps_up or not centre.has_unknowns).then(wrap_up),
            # A server who was never idle would otherwise show the rounding error of the sums.
            idle_time=pl.when(known).then(pl.when(idle > 1e-10 * duty).then(idle).otherwise(0.0)),
            duty_time=pl.when(known).then(duty),
            break_time=pl.when(known, has_breaks(centre)).then(pauses),
            overtime=pl.when(has_hours(centre)).then(overtime),
            occupancy="occupancy",
            **(of_records if centre.has_unknowns else {}),
            time_unit=pl.lit(centre.time_unit, pl.Enum([centre.time_unit])),
        )
        return rows.collect()


def _checked(kind: str, wanted: Names, known: Collection[str]) -> list[str]:
    names = [wanted] if isinstance(wanted, str) else list(wanted or ())
    for name in names:
        if name not in known:
            cause = no_such(kind, name, known) if known else f"this run names no {kind}s. Leave it out."
            raise InputError(f"{kind}: {cause}")
    return names


def _measured(centre: Centre, start: float | str | None, stop: float | str | None) -> tuple[float, float]:
    clock = Clock(centre)
    since = centre.warmup if start is None else clock.read("from", start)
    until = math.inf if stop is None else clock.read("to", stop)
    if since >= centre.horizon:
        raise InputError(f"from: the run ends at {clock.show(centre.horizon)}. Choose an earlier time.")
    if until <= since:
        raise InputError(f"to: counting starts at {clock.show(since)}. Choose a later time, or set --from.")
    return since, until


def _ordered(rows: pl.DataFrame, sort: str) -> pl.DataFrame:
    column = SORT_ALIASES.get(sort.removeprefix("-"), sort.removeprefix("-"))
    if column not in rows.columns:
        raise InputError(f"sort: {no_such('column', column, rows.columns)}")
    return rows.sort(column, descending=sort.startswith("-"), nulls_last=True, maintain_order=True)


def servers(
    run: RunPath,
    *,
    replication: int | None = None,
    customer_class: Names = None,
    pool: Names = None,
    server: int | None = None,
    agent: Names = None,
    start: float | str | None = None,
    stop: float | str | None = None,
    sort: str | None = None,
    limit: int | None = None,
    progress: Progress | None = None,
) -> pl.DataFrame:
    """A row for each server, with the mean of the replications. A pool's calls with no agent share a row.

    It covers [`start`, `stop`), by default the time that `analyze` does. `customer_class` keeps the servers
    who have that skill. `sort` names a column, after a "-" for the largest first.
    """
    folder = RunFolder(run)
    centre = folder.centre
    replications = folder.replications(replication)
    check_limit(limit)
    filters = [] if server is None else [pl.col("server") == float(server)]
    if classes := _checked("class", customer_class, centre.classes):
        filters.append(pl.col("pool").is_in([p for name in classes for p in centre.pools_serving(name)]))
    if pools := _checked("pool", pool, centre.pools):
        filters.append(pl.col("pool").is_in(pools))
    if agents := _checked("agent", agent, dict.fromkeys(centre.agents.values())):
        filters.append(pl.col("agent").is_in(agents))
    load = ServerLoad(centre, *_measured(centre, start, stop))
    for chunk in chunks(folder, replications, progress):
        load.add(chunk)
    rows = load.rows(len(replications)).filter(pl.lit(True), *filters)
    rows = rows if sort is None else _ordered(rows, sort)
    return rows if limit is None else rows.head(min(limit, rows.height))
