"""`customers`: a row for every customer."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import polars as pl

from analysis.common.errors import InputError, no_such
from analysis.common.progress import Progress
from analysis.common.units import time_option
from analysis.figures import terms
from analysis.log.centre import Centre
from analysis.log.chunks import chunks
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath
from analysis.log.lives import EXTRAS, OUTCOMES

Names = str | Sequence[str] | None
SORT_ALIASES = {"class": "customer_class", "time": "arrival"}


def customer_rows(lives: pl.LazyFrame, centre: Centre) -> pl.LazyFrame:
    agent = pl.col("server").replace_strict(centre.agents, default=None, return_dtype=pl.String)
    return lives.select(
        "replication",
        "customer",
        "customer_class",
        "arrival",
        "outcome",
        "wait",
        "delayed",
        "pool",
        "server",
        "service_start",
        "handle_time",
        "departure",
        answered_in_time=terms.answered_in_time(centre),
        counted=terms.is_counted(centre),
        time_unit=pl.lit(centre.time_unit, pl.Enum([centre.time_unit])),
        **{name: name for name in EXTRAS if name in lives.collect_schema()},
        **({"agent": agent} if not centre.is_modelled or centre.agents else {}),
    )


def _one_of(column: str, kind: str, wanted: Names, known: Collection[str]) -> pl.Expr:
    names = [wanted] if isinstance(wanted, str) else list(wanted or ())
    for name in names:
        if name not in known:
            raise InputError(f"{kind}: {no_such(kind, name, known)}")
    return pl.col(column).is_in(names) if names else pl.lit(True)


@dataclass(frozen=True)
class Filters:
    """Which customers are wanted. One left out lets everybody pass."""

    customer_class: Names = None
    pool: Names = None
    server: int | None = None
    outcome: Names = None
    source_id: str | None = None
    min_wait: float | str | None = None
    max_wait: float | str | None = None
    start: float | str | None = None
    stop: float | str | None = None

    def condition(self, run: RunFolder) -> pl.Expr:
        centre = run.centre
        clock = Clock(run.centre)
        wait = pl.col("wait")
        least, most = self.min_wait, self.max_wait
        return pl.all_horizontal(
            _one_of("customer_class", "class", self.customer_class, centre.classes),
            _one_of("pool", "pool", self.pool, centre.pools),
            _one_of("outcome", "outcome", self.outcome, OUTCOMES.categories.to_list()),
            self.source_id is None or ("source_id" in run.types and pl.col("source_id") == self.source_id),
            self.server is None or pl.col("server") == float(self.server),
            least is None or wait * terms.ROUNDING >= time_option("min-wait", least, clock.unit),
            most is None or wait <= time_option("max-wait", most, clock.unit) * terms.ROUNDING,
            self.start is None or pl.col("arrival") >= clock.read("from", self.start),
            self.stop is None or pl.col("arrival") < clock.read("to", self.stop),
        )


def sort_keys(sort: str | None, columns: Sequence[str]) -> dict[str, bool]:
    """The columns that order the rows, each with whether the largest comes first."""
    keys = {"replication": False, "customer": False}
    if sort is None:
        return keys
    column = SORT_ALIASES.get(sort.removeprefix("-"), sort.removeprefix("-"))
    if column not in columns:
        raise InputError(f"sort: {no_such('column', column, columns)}")
    return dict.fromkeys([column, *keys], False) | {column: sort.startswith("-")}


def _ordered(rows: pl.DataFrame, sort: str | None) -> pl.DataFrame:
    keys = sort_keys(sort, rows.columns)
    return rows.sort(list(keys), descending=list(keys.values()), nulls_last=True)


def check_limit(limit: int | None) -> None:
    if limit is not None and limit < 0:
        raise InputError("limit: it is negative. Use 0 or more.")


def customers(
    run: RunPath,
    *,
    replication: int | None = None,
    customer_class: Names = None,
    pool: Names = None,
    server: int | None = None,
    outcome: Names = None,
    source_id: str | None = None,
    min_wait: float | str | None = None,
    max_wait: float | str | None = None,
    start: float | str | None = None,
    stop: float | str | None = None,
    sort: str | None = None,
    limit: int | None = None,
    progress: Progress | None = None,
) -> pl.DataFrame:
    """The customers who pass every filter, the warm-up's too: `counted` tells them apart.

    They arrive in [`start`, `stop`). `sort` names a column, after a "-" for the largest first.
    """
    folder = RunFolder(run)
    check_limit(limit)
    wanted = Filters(
        customer_class=customer_class,
        pool=pool,
        server=server,
        outcome=outcome,
        source_id=source_id,
        min_wait=min_wait,
        max_wait=max_wait,
        start=start,
        stop=stop,
    ).condition(folder)
    parts: list[pl.DataFrame] = []
    for chunk in chunks(folder, folder.replications(replication), progress):
        parts.append(customer_rows(chunk.customers.lazy(), folder.centre).filter(wanted).collect())
        if limit is not None:
            parts = [_ordered(pl.concat(parts), sort).head(min(limit, 2**31))]
    return _ordered(pl.concat(parts), sort)
