"""Routing decisions, kept as a table until each is asked for: one wait may see millions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, overload

import polars as pl

from analysis.auditing.policies import Option, at_delays_end, pool_options, queue_options
from analysis.explaining.story import Contender, Decision, HeldBack
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk


def _candidate(name: str, count: int, share: float, score: float, rank: int | None) -> Contender:
    share = round(share, 9)
    return Contender(
        name=name,
        count=count,
        share=share,
        imbalance=count - share,
        score=score if math.isfinite(score) else None,
        rank=rank,
    )


class Decisions(Sequence[Decision]):
    def __init__(self, starts: pl.DataFrame, candidates: pl.DataFrame) -> None:
        """Both tables are in order of `seq`, which joins them."""
        self.starts, self.candidates = starts, candidates

    @classmethod
    def joined(cls, parts: Sequence["Decisions"]) -> "Decisions":
        return cls(pl.concat(p.starts for p in parts), pl.concat(p.candidates for p in parts))

    def __len__(self) -> int:
        return self.starts.height

    def __iter__(self) -> Iterator[Decision]:
        firsts, ends = (
            self.candidates["seq"].search_sorted(self.starts["seq"], s) for s in ("left", "right")
        )
        candidates = self.candidates.drop("seq")
        for start, first, end in zip(self.starts.iter_rows(named=True), firsts, ends, strict=True):
            rows = [candidates.row(k) for k in range(first, end)]
            yield Decision(
                **start,
                candidates=[_candidate(*row) for *row, barred in rows if not barred],
                held_back=[HeldBack(name=name, count=count, by=by) for name, count, *_, by in rows if by],
            )

    @overload
    def __getitem__(self, index: int) -> Decision: ...
    @overload
    def __getitem__(self, index: slice) -> list[Decision]: ...
    def __getitem__(self, index: int | slice) -> Decision | list[Decision]:
        found = list(Decisions(self.starts[index], self.candidates))
        return found if isinstance(index, slice) else found[0]

    def __eq__(self, other: Any) -> bool:
        alike = isinstance(other, Sequence) and len(self) == len(other)
        return alike and all(ours == theirs for ours, theirs in zip(self, other, strict=True))

    def where(self, condition: pl.Expr) -> "Decisions":
        return Decisions(self.starts.filter(condition), self.candidates)


def _offered(option: Option, seq: pl.Series, is_ranked: bool) -> pl.DataFrame:
    return pl.select(
        seq=seq,
        name=pl.lit(option.name),
        count=option.waiting_or_idle,
        share=option.share.cast(pl.Float64),
        score=option.score.cast(pl.Float64),
        rank=pl.when(is_ranked).then(option.rank),
        barred=option.barred,
    ).filter(pl.col("score").is_not_null() | pl.col("barred").is_not_null())


def decisions_of(chunk: Chunk, centre: Centre, lives: pl.DataFrame) -> Decisions:
    """The decisions that took these of the chunk's customers into service, in the order of the log."""
    starts, candidates = [], []
    events = chunk.events.select("seq", "time", "server", "pool", "customer", "customer_class")
    for on_arrival, options in ((True, pool_options), (False, queue_options)):
        rows = lives.filter((~pl.col("delayed") | at_delays_end(centre)) == on_arrival)["start_row"]
        starts.append(own := events[rows].with_columns(on_arrival=on_arrival))
        # The state that decided is the one just before the start, which a chunk's repeated events keep.
        candidates += [
            _offered(option, own["seq"], centre.routing.policy == "ranked")
            for option in options(chunk, centre, rows - 1, rows)
        ]
    return Decisions(pl.concat(starts).sort("seq"), pl.concat(candidates).sort("seq", maintain_order=True))
