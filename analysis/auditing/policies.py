"""What a policy had to choose from at an event, and how it scores each option, from the log alone."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import polars as pl

from analysis.auditing.index import Index
from analysis.common.by_interval import ZERO, ByInterval
from analysis.log.centre import POLICIES, Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import in_force, lookup
from analysis.log.schema import Count

INFINITY = float("inf")
TIE = 1e-9


OnArrival = Literal["most idle", "designated", "first", "fastest", "ranked"]
OnRelease = Literal["above share", "ratio", "for target", "first come", "first", "ranked"]
RULES: dict[str, tuple[OnArrival, OnRelease]] = {
    "fqr": ("most idle", "above share"),
    "fqr-ratio": ("most idle", "ratio"),
    "fqr-designated": ("designated", "above share"),
    "fwr": ("most idle", "for target"),
    "fcfs": ("first", "first come"),
    "priority": ("first", "first"),
    "fastest-server-first": ("fastest", "first come"),
    "ranked": ("ranked", "ranked"),
}


def rules_of(centre: Centre) -> tuple[OnArrival, OnRelease]:
    """Records, and a policy that is not known, are not held to any scores."""
    return RULES[policy if (policy := centre.routing.policy or "") in POLICIES else "fqr"]


class Option(NamedTuple):
    """A queue or a pool, with a value for each event asked about."""

    position: int
    name: str
    waiting_or_idle: pl.Series
    share: pl.Series
    """Its ratio times the excess: what FQR would have the count be."""
    rank: pl.Series
    score: pl.Series
    """Null where it was not on offer."""
    barred: pl.Series
    """The setting that alone kept it from being on offer: "delay" or "reserve"."""


class Offer(NamedTuple):
    """An option before it is worked out: expressions over `events`, the events asked about."""

    events: pl.DataFrame
    waiting_or_idle: pl.Series
    share: pl.Expr
    rank: pl.Expr
    score: pl.Expr
    possible: pl.Expr
    spare: pl.Expr
    """Whether the pool's reserve allows it."""
    reached: pl.Expr
    """Whether the pool's delay allows it."""

    @property
    def score_if_allowed(self) -> pl.Expr:
        return pl.when(self.possible & self.spare & self.reached).then(self.score)


def queue_exits(chunk: Chunk) -> pl.DataFrame:
    return Index(chunk).queue_exits


def _ratio(ratios: Mapping[str, ByInterval], name: str, centre: Centre) -> pl.Expr:
    return in_force(ratios.get(name, ZERO), centre, pl.col("time"))


def _setting(column: str, values: Sequence[float]) -> pl.Expr:
    """Of each row's class or pool. Most centres leave it at 0 in all."""
    return lookup(column, values) if any(values) else pl.lit(0)


def _is_one_of(column: str, names: Iterable[str], chosen: Container[str]) -> pl.Expr:
    position = pl.col(column).to_physical()
    return pl.any_horizontal(False, *(position == k for k, name in enumerate(names) if name in chosen))


def _heads(line: pl.DataFrame, rows: pl.Series, column: str) -> pl.Series:
    """The first of a line's members who has not left it by each row."""
    first = line["exit_row"].cum_max().search_sorted(rows, "right")
    return line[column].extend_constant(None, 1).gather(first)


def _class_heads(index: Index, name: str, rows: pl.Series, column: str) -> pl.Series:
    line = index.queue_exits.select("customer_class", "exit_row", column).filter(customer_class=name)
    return _heads(line, rows, column)


def head_arrivals(index: Index, name: str, rows: pl.Series) -> pl.Series:
    return _class_heads(index, name, rows, "arrival")


def _options(names: Iterable[str], offers: Iterator[Offer]) -> Iterator[Option]:
    for position, (name, offer) in enumerate(zip(names, offers, strict=True)):
        early, reserved = offer.possible & ~offer.reached, offer.possible & ~offer.spare
        columns = {
            "share": offer.share,
            "rank": offer.rank,
            "score": offer.score_if_allowed,
            "barred": pl.when(early).then(pl.lit("delay")).when(reserved).then(pl.lit("reserve")),
        }
        yield Option(
            position, name, offer.waiting_or_idle, *offer.events.with_columns(**columns)[list(columns)]
        )


def pool_options(chunk: Chunk, centre: Centre, rows: pl.Series, subjects: pl.Series) -> Iterator[Option]:
    return _options(centre.pools, pool_offers(Index(chunk), centre, rows, subjects))


def queue_options(chunk: Chunk, centre: Centre, rows: pl.Series, subjects: pl.Series) -> Iterator[Option]:
    return _options(centre.classes, queue_offers(Index(chunk), centre, rows, subjects))


def pool_offers(index: Index, centre: Centre, rows: pl.Series, subjects: pl.Series) -> Iterator[Offer]:
    """For the customers who arrive or start at the rows `subjects`, in the state after `rows`."""
    rule = rules_of(centre)[0]
    classes = centre.classes
    who = ["replication", "customer"]
    if any(pool.delay for pool in centre.pools.values()):
        own = index.chunk.lives.select(*who, "arrival").unique(who)
        arrivals = index.events.select(*who, "customer_class", "time")[subjects]
        arrivals = arrivals.join(own, who, "left", maintain_order="left")
    else:
        arrivals = index.events.select("customer_class", "time")[subjects].with_columns(arrival="time")
    surplus = pl.lit((1 - index.excess.gather(rows)).clip(lower_bound=0))
    for j, (name, pool) in enumerate(centre.pools.items()):
        count = index.count(Count.IDLE, j).gather(rows)
        idle, rank = pl.lit(count), pl.lit(0, pl.Int64)
        share = surplus * _ratio(centre.routing.idle_ratios, name, centre)
        match rule:
            case "most idle":
                score = idle - share
            case "designated":
                is_own = lookup(
                    "customer_class", [c.designated_pool == name for c in classes.values()], pl.Boolean
                )
                score = pl.when(is_own).then(INFINITY).otherwise(idle - share)
            case "first":
                score = pl.lit(0.0)
            case "fastest":
                score = -pl.coalesce(
                    pl.when(customer_class=c).then(
                        in_force(centre.handle_time(c, name), centre, pl.col("time"))
                    )
                    for c in classes
                )
            case "ranked":
                rank = lookup(
                    "customer_class", [c.pool_order.get(name, 1) for c in classes.values()], pl.Int64
                )
                score = -pl.lit(_heads(index.idle_spells.filter(pool=name), rows, "seq")).cast(pl.Float64)
        possible = _is_one_of("customer_class", classes, pool.serves) & (idle > 0)
        reserve = _setting("customer_class", [pool.reserve.get(c, 0) for c in classes])
        delay = _setting("customer_class", [pool.delay.get(c, 0.0) for c in classes])
        reached = pl.col("arrival") + delay <= pl.col("time")
        yield Offer(arrivals, count, share, rank, score, possible, reserve < idle, reached)


def queue_offers(index: Index, centre: Centre, rows: pl.Series, subjects: pl.Series) -> Iterator[Offer]:
    """For the freed servers of the rows `subjects`, in the state after `rows`."""
    rule = rules_of(centre)[1]
    pools = centre.pools.values()
    releases = index.events.select("pool", "time")[subjects]
    excess = pl.lit((index.excess.gather(rows) + 1).clip(lower_bound=0))
    others_idle = pl.lit(0)
    if any(pool.reserve for pool in pools):
        others_idle = pl.coalesce(
            pl.when(pl.col("pool").to_physical() == j).then(index.count(Count.IDLE, j).gather(rows) - 1)
            for j in range(len(pools))
        ).clip(lower_bound=0)
    for i, (name, c) in enumerate(centre.classes.items()):
        ratio = _ratio(centre.routing.queue_ratios, name, centre)
        count = index.count(Count.QUEUE, i).gather(rows)
        waiting = pl.lit(count)
        delays = [pool.delay.get(name, 0.0) for pool in pools]
        rank = pl.lit(0, pl.Int64)
        reached = pl.lit(True)
        if any(delays) or rule in ("for target", "ranked"):
            arrival = pl.lit(head_arrivals(index, name, rows))
            delay = lookup("pool", delays)
            reached = (delay == 0) | (arrival + delay < pl.col("time"))
            wait = pl.col("time") - arrival
        match rule:
            case "above share":
                score = waiting - ratio * excess
            case "ratio":
                score = waiting / ratio
            case "first come":
                score = -pl.lit(_class_heads(index, name, rows, "customer")).cast(pl.Float64)
            case "for target":
                score = wait / target if (target := centre.wait_targets()[i]) else pl.lit(INFINITY)
            case "first":
                score = pl.lit(0.0)
            case "ranked":
                rank = lookup("pool", [pool.priority.get(name, 1) for pool in pools], pl.Int64)
                score = wait + c.head_start
        possible = _is_one_of("pool", centre.pools, centre.pools_serving(name)) & (waiting > 0)
        spare = _setting("pool", [pool.reserve.get(name, 0) for pool in pools]) <= others_idle
        yield Offer(releases, count, ratio * excess, rank, score, possible, spare, reached)


def delay_of(centre: Centre) -> pl.Expr:
    """For rows with a class and a pool."""
    return by_skill(centre, [pool.delay for pool in centre.pools.values()])


def by_skill(centre: Centre, settings: Sequence[Mapping[str, float]]) -> pl.Expr:
    """Each row's value, from a table for each pool."""
    values = pl.Series(
        [table.get(name, 0) for table in settings for name in centre.classes], dtype=pl.Float64
    )
    pool, skill = (pl.col(name).to_physical().cast(pl.Int32) for name in ("pool", "customer_class"))
    return pl.lit(values).gather(pool * len(centre.classes) + skill)


def at_delays_end(centre: Centre) -> pl.Expr:
    """For lives: whether the customer went to an idle server at the very moment that its delay ended."""
    delay = delay_of(centre)
    return ((delay > 0) & (pl.col("arrival") + delay == pl.col("service_start"))).fill_null(False)


def demanded(offers: Iterator[Offer]) -> pl.Series:
    """The position of the best offer for each event, ties to the first; null where there was none."""
    best = pl.DataFrame()
    for position, offer in enumerate(offers):
        own = offer.events.with_columns(
            position=pl.lit(position, pl.Int32), rank=offer.rank, score=offer.score_if_allowed
        )["position", "rank", "score"]
        if position:
            wins = (own["rank"] < best["rank"]) | (
                (own["rank"] == best["rank"]) & (own["score"] > best["score"] + TIE)
            )
            better = own["score"].is_not_null() & (wins.fill_null(True) | best["score"].is_null())
            own = pl.DataFrame([column.zip_with(better, best[column.name]) for column in own])
        best = own
    return best.select(pl.when(pl.col("score").is_not_null()).then("position")).to_series()
