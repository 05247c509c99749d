"""The bounds on how long each agent stayed unavailable after each call. Times are in seconds."""

import numpy as np
import polars as pl

from analysis.log.inferred_duty import FEWEST, NEVER, OFF_DUTY, turnbull
from sbr_abm.fitting.waiting import SeenQueues


def bounded_gaps(waiting: SeenQueues) -> pl.DataFrame:
    """The calls of named agents, with the `least` and `most` time for which each was unavailable before it.

    `was_wanted` says whether anyone was waiting as the call ended.
    """
    parts = []
    for (pool,), own in waiting.served.drop_nulls("server").partition_by("pool", as_dict=True).items():
        starts, ends, since = (
            own[name].fill_null(-np.inf).to_numpy() for name in ("service_start", "free", "free_since")
        )
        wanted = np.where(
            waiting.has_queued(own), starts, waiting.last_wanted(pool, starts - waiting.ringing.longest)
        )
        parts.append(
            own.with_columns(
                wanted=wanted,
                least=(wanted - since.clip(min=-1e12)).clip(min=0),
                most=(starts - since.clip(min=-1e12)).clip(min=0),
                was_wanted=waiting.last_wanted(pool, ends) >= ends,
            )
        )
    return pl.concat(parts).sort("server", "service_start")


class Gaps:
    def __init__(self, waiting: SeenQueues) -> None:
        self.rows = bounded_gaps(waiting)
        # After a call of unknown length, the gap is unknown too. Across a logout, it is no gap at all.
        self.telling = self.rows.filter(pl.col("most") <= OFF_DUTY, "is_known_gap")
        self.seen_exactly = self.telling.filter(pl.col("least") == pl.col("most")).height
        least, most = (self.telling[name].to_numpy() for name in ("least", "most"))
        self.unavailable = turnbull(least, most) if self.seen_exactly >= FEWEST else NEVER
