"""How long agents stay unavailable after a call. Times are in seconds.

It is seen exactly only when the next call was waiting. Otherwise it lies between two bounds: the agent was
still
unavailable while anyone waited, and was available by the next call.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.figures.tallies import Floats
from sbr_abm.fitting.waiting import FEWEST, Waiting

LONG = 300
"""An agent who is unavailable for longer is on a break."""
OFF_DUTY = 1800
"""A longer gap is between two spells of work, and tells nothing of the time after a call."""
STEPS, ROUNDS = 200, 300


@dataclass(frozen=True)
class Unavailable:
    """A distribution on steps: each value stands for the times up to its edge."""

    edges: Floats
    values: Floats
    chances: Floats

    def _steps(self, least: Floats, most: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The first step of each range, and the one after its last."""
        last = np.minimum(np.searchsorted(self.edges, most), len(self.edges) - 1)
        return np.minimum(np.searchsorted(self.edges, least), last), last + 1

    def median_between(self, least: Floats, most: Floats) -> Floats:
        (first, beyond), below = self._steps(least, most), np.append(0, self.chances.cumsum())
        middle = np.searchsorted(below, (below[first] + below[beyond]) / 2, "right") - 1
        return np.asarray(np.clip(self.values[np.clip(middle, first, beyond - 1)], least, most))

    def up_to(self, longest: float) -> "Unavailable":
        chances = self.chances * (self.values <= longest)
        return Unavailable(self.edges, self.values, chances / chances.sum()) if chances.any() else NEVER

    def quantiles(self, shares: Floats) -> Floats:
        return self.values[np.searchsorted(self.chances.cumsum()[:-1], shares, "right")]


NEVER = Unavailable(np.array([np.inf]), np.zeros(1), np.ones(1))


def turnbull(least: Floats, most: Floats) -> Unavailable:
    """The likeliest distribution of times that are each known to lie in a range: Turnbull (1976)."""
    exact = most[least == most]
    shares = np.linspace(0, 1, STEPS // 2)
    edges = np.unique([0, *np.quantile(exact if len(exact) else most, shares), *np.quantile(most, shares)])
    step = np.searchsorted(edges, exact)
    counts, sums = (np.bincount(step, weights, len(edges)) for weights in (None, exact))
    values = np.where(counts > 0, sums / np.maximum(counts, 1), (edges + np.append(0, edges[:-1])) / 2)
    found = Unavailable(edges, values, np.full(len(edges), 1 / len(edges)))
    ranges, repeats = np.unique(np.stack(found._steps(least, most)), axis=1, return_counts=True)
    chances, (first, beyond) = found.chances, ranges
    for _ in range(ROUNDS):
        below = np.append(0, chances.cumsum())
        weights = repeats / np.maximum(below[beyond] - below[first], 1e-12)
        changes = np.bincount(first, weights, len(below)) - np.bincount(beyond, weights, len(below))
        chances = chances * changes.cumsum()[:-1].clip(min=0) / len(least)
    return Unavailable(edges, values, chances / chances.sum())


def bounded_gaps(waiting: Waiting) -> pl.DataFrame:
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
    def __init__(self, waiting: Waiting) -> None:
        self.rows = bounded_gaps(waiting)
        # After a call of unknown length, the gap is unknown too. Across a logout, it is no gap at all.
        self.telling = self.rows.filter(pl.col("most") <= OFF_DUTY, "is_known_gap")
        self.seen_exactly = self.telling.filter(pl.col("least") == pl.col("most")).height
        least, most = (self.telling[name].to_numpy() for name in ("least", "most"))
        self.unavailable = turnbull(least, most) if self.seen_exactly >= FEWEST else NEVER
