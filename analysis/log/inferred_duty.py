"""What records leave out: breaks, ringing, and the gap after a call. Times are in seconds.

Ringing and the gap are each estimated in two ways, for two purposes. The audit must blame nobody wrongly, so
it takes the longest that is usual. A twin must behave as agents do, so it takes the usual ringing, and the
whole distribution of the gap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]

OFF_DUTY = 30 * 60
"""Without logins, a longer time between an agent's calls lies between two spells of duty."""
LIKELY_BREAK = 5 * 60
"""In a twin, an agent who is unavailable for longer is on a break. Anything shorter is wrap-up."""
POSSIBLE_BREAK = 3 * 60
"""Without logins, the audit does not call an agent idle who is on no call for so long beyond the gap."""
LONGEST_BREAK = 2 * 3600
"""A longer time off duty is the night, or the middle of a split shift."""

FEWEST_FOR_A_BOUND = 20
"""Cases. Fewer do not show how long is still usual."""
GAP_SHARE = 0.99
RINGING_SHARE = 0.95
"""A usual length covers this share of the cases. The longest rings seen are really long gaps or breaks."""
MOST_MEDIANS = 7
"""Keeps frequent faults from passing as usual. Seven medians cover 99% of an exponential time."""

FEWEST = 10
"""Cases. Fewer show no habit."""
RESTED = 60
"""An agent who has been off the phone for so long was probably free when the next call came."""
PROMPT = 15
CROWDED = 0.3
"""Ringing shows as at least this share of the waits, all within `PROMPT` of the shortest."""
STEPS = 200
ROUNDS = 300
"""Of the gap's distribution, and of the search for it."""


def _longest_usual(lengths: pl.Series, share: float) -> float | None:
    if len(lengths) < FEWEST_FOR_A_BOUND:
        return None
    return min(lengths.quantile(share, "higher") or 0.0, MOST_MEDIANS * (lengths.quantile(0.5) or 0.0))


def longest_gap(gaps: pl.Series) -> float | None:
    """From the times between two calls of an agent, where the second was already waiting."""
    return _longest_usual(gaps, GAP_SHARE)


def longest_ringing(calls: pl.DataFrame) -> float | None:
    """From calls that found their agent free. Delays and breaks lengthen it, so the least of any skill."""
    by_skill = calls.partition_by("customer_class", "pool")
    lengths = [_longest_usual(own["wait"], RINGING_SHARE) for own in by_skill]
    measured = [length for length in lengths if length is not None]
    return min(measured) if measured else _longest_usual(calls["wait"], RINGING_SHARE)


class Delay(NamedTuple):
    usual: float
    """The wait of a call that finds an agent free: ringing, and any delay that the switch sets."""
    longest: float
    """A call that waits for longer has waited for an agent."""


def usual_ringing(calls: pl.DataFrame) -> Delay | None:
    """From answered calls. It shows in the short waits of those whose agent had long been free."""
    waits = calls["wait"].drop_nulls().to_numpy()
    rested = calls.filter(pl.col("arrival") - pl.col("free_since") >= RESTED)["wait"].drop_nulls().to_numpy()
    if len(telling := rested if len(rested) >= FEWEST else waits) < FEWEST:
        return None
    prompt = telling[telling <= np.quantile(waits, 0.05) + PROMPT]
    if len(prompt) < max(FEWEST, CROWDED * len(telling)):
        return None
    usual = float(np.median(prompt))
    # Phones ring for about as much longer than usual as they do shorter. The rest of these calls queued.
    return Delay(usual, usual + 2 * (usual - float(np.quantile(prompt, 0.1))))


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
        first, beyond = self._steps(least, most)
        below = np.append(0, self.chances.cumsum())
        middle = np.searchsorted(below, (below[first] + below[beyond]) / 2, "right") - 1
        return np.asarray(np.clip(self.values[np.clip(middle, first, beyond - 1)], least, most))

    def up_to(self, longest: float) -> "Unavailable":
        chances = self.chances * (self.values <= longest)
        return Unavailable(self.edges, self.values, chances / chances.sum()) if chances.any() else NEVER

    def quantiles(self, shares: Floats) -> Floats:
        return self.values[np.searchsorted(self.chances.cumsum()[:-1], shares, "right")]


NEVER = Unavailable(np.array([np.inf]), np.zeros(1), np.ones(1))


def turnbull(least: Floats, most: Floats) -> Unavailable:
    """The likeliest distribution of the gap, from the range in which each case lies: Turnbull (1976).

    A gap is seen exactly only if the next call was waiting. Otherwise the agent was still unavailable while
    anyone waited, and was available by the next call.
    """
    exact = most[least == most]
    shares = np.linspace(0, 1, STEPS // 2)
    edges = np.unique([0, *np.quantile(exact if len(exact) else most, shares), *np.quantile(most, shares)])
    step = np.searchsorted(edges, exact)
    counts, sums = (np.bincount(step, weights, len(edges)) for weights in (None, exact))
    values = np.where(counts > 0, sums / np.maximum(counts, 1), (edges + np.append(0, edges[:-1])) / 2)
    found = Unavailable(edges, values, np.full(len(edges), 1 / len(edges)))
    ranges, repeats = np.unique(np.stack(found._steps(least, most)), axis=1, return_counts=True)
    chances = found.chances
    first, beyond = ranges
    for _ in range(ROUNDS):
        below = np.append(0, chances.cumsum())
        weights = repeats / np.maximum(below[beyond] - below[first], 1e-12)
        changes = np.bincount(first, weights, len(below)) - np.bincount(beyond, weights, len(below))
        chances = chances * changes.cumsum()[:-1].clip(min=0) / len(least)
    return Unavailable(edges, values, chances / chances.sum())
