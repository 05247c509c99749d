"""Who was waiting for which pool, and when. Times are in seconds, as in any records."""

import numpy as np
import polars as pl

from analysis.figures.tallies import Floats
from analysis.log.inferred_duty import FEWEST, Delay, usual_ringing
from sbr_abm.fitting.observing import Observed

ALIKE = 3
"""A delay this close to the whole centre's ringing is only that."""
PASSED_OVER = 3
"""A pool has no real skill for a class that it left waiting so many times for each that it took."""


def first_in_line(begins: Floats, ends: Floats, times: Floats) -> Floats:
    """When the oldest of the spans that go on past each time began; infinity if there is none."""
    order = np.argsort(begins, kind="stable")
    place = np.searchsorted(np.maximum.accumulate(ends[order]), times, "right")
    return np.append(begins[order], np.inf)[place]


class SeenQueues:
    def __init__(self, seen: Observed) -> None:
        self.seen = seen
        self.served = seen.served
        self.calls = seen.calls.drop_nulls("wait").filter(pl.col("outcome") != "blocked")
        self._by_class = self.calls.partition_by("customer_class", as_dict=True)
        by_skill = self.served.partition_by("pool", "customer_class", as_dict=True)
        self._delays = {skill: found for skill, own in by_skill.items() if (found := usual_ringing(own))}
        self.ringing = usual_ringing(self.served) or min(self._delays.values(), default=Delay(0.0, 0.0))
        self._delays = {
            k: own for k, own in self._delays.items() if abs(own.usual - self.ringing.usual) > ALIKE
        }
        self.serves = {name: list(pool.serves) for name, pool in seen.centre.pools.items()}
        if seen.centre.agents:
            staffed = set(seen.duty["pool"].cast(pl.String))
            self.serves = {name: serves if name in staffed else [] for name, serves in self.serves.items()}
        self.dropped: list[tuple[str, str]] = []
        """The pools and classes whose few calls together were exceptions."""
        for (pool,), own in sorted(self.served.partition_by("pool", as_dict=True).items()):
            self._drop_exceptions(pool, own)

    def delay(self, pool: str, customer_class: str) -> Delay:
        return self._delays.get((pool, customer_class), self.ringing)

    def has_queued(self, calls: pl.DataFrame) -> np.ndarray:
        """For served calls."""
        skills = calls.select("pool", "customer_class").cast(pl.String).rows()
        longest = {skill: self.delay(*skill).longest for skill in set(skills)}
        return np.asarray(
            calls["wait"].fill_null(0).to_numpy() > np.array([longest[each] for each in skills]) + 1e-6
        )

    def _spans(self, customer_class: str) -> tuple[Floats, Floats]:
        """Each call's arrival, and the last moment at which no phone was yet ringing for it."""
        own = self._by_class.get((customer_class,), self.calls.clear())
        ends = pl.col("arrival") + pl.col("wait") - self.ringing.longest * (pl.col("outcome") == "served")
        return own["arrival"].to_numpy(), own.select(ends).to_series().to_numpy()

    def head_waits(self, pool: str, times: Floats) -> Floats:
        """By time and class: the longest wait of those whom the pool could take. NaN if there are none."""
        waits = np.full((len(times), len(self.seen.centre.classes)), np.nan)
        for i, name in enumerate(self.seen.centre.classes):
            if name in self.serves[pool]:
                longest = times - first_in_line(*self._spans(name), times)
                waits[:, i] = np.where(longest > self.delay(pool, name).longest, longest, np.nan)
        return waits

    def last_wanted(self, pool: str | None, times: Floats) -> Floats:
        """The last moment, up to each time, at which someone waited for the pool or, with none, at all."""
        last = np.full(len(times), -np.inf)
        for name in self.seen.centre.classes if pool is None else self.serves[pool]:
            arrivals, ends = self._spans(name)
            begins = arrivals + (self.ringing if pool is None else self.delay(pool, name)).longest
            latest = np.append(-np.inf, np.maximum.accumulate(ends[ends > begins]))
            last = np.maximum(last, latest[np.searchsorted(begins[ends > begins], times)])
        return np.asarray(np.minimum(last, times))

    def _drop_exceptions(self, pool: str, calls: pl.DataFrame) -> None:
        """An agent who takes a call as it comes was idle, and so would not take any that was then waiting."""
        prompt = calls.drop_nulls(["server", "wait"])
        passed = np.isfinite(
            self.head_waits(pool, prompt.filter(~self.has_queued(prompt))["arrival"].to_numpy())
        ).sum(axis=0)
        for name, count in zip(self.seen.centre.classes, passed, strict=True):
            taken = (calls["customer_class"] == name).sum()
            others = [each for each, serves in self.serves.items() if name in serves and each != pool]
            is_shared = self.served.filter(pl.col("pool").is_in(others), customer_class=name).height > taken
            if count >= max(FEWEST, PASSED_OVER * taken) and is_shared and len(self.serves[pool]) > 1:
                self.serves[pool].remove(name)
                self.dropped.append((pool, name))
