"""What every reader of records returns."""

from collections import Counter
from dataclasses import dataclass, field
from enum import Enum

import polars as pl

from analysis.common.units import DAY
from analysis.log.lives import OUTCOMES
from analysis.log.manifest import Source
from sbr_abm.tables.table import InputTable

NAMES = pl.Categorical(pl.Categories("names", "sbr_abm"))
"""A quarter of the size of text. Apart from other categories, which a log would store with its own."""
CALLS = pl.Schema(
    {
        "replication": pl.Int32(),
        "source_file": pl.Categorical(),
        "source_line": pl.Int64(),
        "source_id": pl.String(),
        "arrival": pl.Float64(),
        "customer_class": NAMES,
        "outcome": OUTCOMES,
        "wait": pl.Float64(),
        "handle_time": pl.Float64(),
        "wrap_up": pl.Float64(),
        "agent": NAMES,
        "pool": NAMES,
        "ending": NAMES,
        "unanswered_rings": pl.Int64(),
        "caller": pl.String(),
        "fingerprint": pl.UInt64(),
    }
)
"""Times are in seconds. Rows with the same `fingerprint` are one call, exported twice."""
ASIDE = pl.Schema({"file": pl.String(), "line": pl.Int64(), "reason": pl.String()})
DUTY = pl.Schema({"agent": pl.String(), "on": pl.Float64(), "off": pl.Float64()})
LONGEST = 7 * DAY
"""A wait or a call that is longer than this is a fault in the records."""
REPEAT = "it repeats an earlier row"


class TimeBase(Enum):
    """What the seconds in `arrival` count from."""

    UTC = "1970, in UTC"
    WALL = "1970, by the clock on the wall"
    UNDATED = "the first midnight"
    ELAPSED = "the start of the records"


@dataclass
class ParsedRecords:
    sources: list[Source]
    calls: pl.DataFrame
    aside: pl.DataFrame
    clock: TimeBase
    offset: int = 0
    """The wall clock's lead over UTC, where the records give it."""
    duty: pl.DataFrame = field(default_factory=DUTY.to_frame)
    notes: list[str] = field(default_factory=list)

    @property
    def reasons(self) -> dict[str, int]:
        """The rows set aside for each reason, the commonest first."""
        return dict(Counter(self.aside["reason"]).most_common())


def as_calls(rows: pl.DataFrame) -> pl.DataFrame:
    """With null for each column that a reader does not have."""
    return rows.select(
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in CALLS.items()
    )


def set_aside(rows: pl.DataFrame, reason: pl.Expr) -> pl.DataFrame:
    return rows.select(file="source_file", line="source_line", reason=reason).cast(ASIDE)


def sifted(rows: pl.DataFrame, file: str, faults: dict[str, pl.Expr]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sound rows, and the others, each with the first of these reasons that applies."""
    first = pl.coalesce(pl.when(wrong).then(pl.lit(k, pl.UInt16)) for k, wrong in enumerate(faults.values()))
    rows = rows.with_columns(fault=first, source_file=pl.lit(file, pl.Categorical()))
    reason = pl.lit(pl.Series(list(faults), dtype=pl.String)).gather(pl.col("fault"))
    aside = set_aside(rows.drop_nulls("fault"), reason)
    return rows.filter(pl.col("fault").is_null()) if aside.height else rows, aside


def summary_rows(table: InputTable, key: str) -> dict[str, pl.Expr]:
    """The first reason to set a row aside, in any table."""
    return {"it is a row of totals or headings": pl.col("source_line").is_in(table.summaries(key).implode())}
