"""Each class's arrivals, handle times and patience."""

from typing import Any

import numpy as np
import polars as pl
from scipy import stats

from analysis.common.errors import InputError, listed
from analysis.figures.results import Estimate
from analysis.figures.tallies import Floats
from analysis.log.inferred_duty import Unavailable
from sbr_abm.fitting.copying import copied
from sbr_abm.fitting.fitted import FittedClass, FittedTime
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.times import Fitted, as_steps, fit_handle_time, fit_patience, mean_of, short
from sbr_abm.scenario.model import CustomerClass

FEWEST = 10
"""With fewer observations than this, a class takes the estimate of all classes together."""
FEWEST_FOR_A_POOL = 30  # Calls. With fewer, a pool's own mean handle time is mostly noise.
PRIOR = 3
"""With so few who gave up, the patience of all calls counts for as much as this many of a class's own."""
WRAP_UP_SAMPLE = 2000
NOTICEABLE = 0.002
"""Of the handle time. Less wrap-up than this is only rounding."""


def smoothed(counts: Floats, is_open: np.ndarray, replications: int) -> Floats:
    """A count has Poisson noise, and a simulation adds its own, so take out some of the first.

    Neighbouring open intervals exchange part of their difference, which keeps the total. The part is a
    third, the best for pure noise, times the share of those differences that noise can explain.
    """
    steps = np.diff(counts) * (is_open[:-1] & is_open[1:])
    noise = np.sum((counts[:-1] + counts[1:]) * (is_open[:-1] & is_open[1:])) / replications
    flows = steps * min(1.0, noise / np.sum(steps**2)) / 3 if steps.any() else steps
    return np.asarray(counts + np.append(flows, 0) - np.append(0, flows))


def volumes(seen: Observed, name: str) -> list[float]:
    """A class's calls in each interval."""
    arrivals = seen.tallies["arrivals"]
    grid = seen.grid
    counts = arrivals[:, list(seen.centre.classes).index(name)] / seen.replications
    steady = smoothed(
        counts * grid.width / np.diff(grid.edges()), arrivals.sum(axis=1) > 0, seen.replications
    )
    return list(map(short, steady))


def _patience(calls: pl.DataFrame) -> Fitted | None:
    waiting = calls.filter("delayed", pl.col("outcome").is_in(["served", "abandoned", "exited"]))
    gave_up = (waiting["outcome"] == "abandoned").to_numpy()
    if not gave_up.any() or not waiting["wait"].sum():
        return None
    if waiting["wait"].has_nulls():
        mean = float(waiting["wait"].drop_nulls().to_numpy().mean() * waiting.height / gave_up.sum())
        estimate = Estimate(value=mean, low=None, high=None)
        return Fitted(
            {"distribution": "exponential", "mean": short(mean)},
            FittedTime(mean=estimate, distribution="exponential", observed=0),
        )
    return fit_patience(waiting["wait"].to_numpy(), gave_up)


def _patience_unknown(calls: pl.DataFrame) -> bool:
    """Some gave up, and the records show no wait for any of them, or no time waited by anyone."""
    waits = calls.filter(outcome="abandoned")["wait"]
    return len(waits) > 0 and not (waits.count() and calls["wait"].sum())


def _handle_time(calls: pl.DataFrame) -> Fitted:
    in_pool = (
        pl.when(pl.len() >= FEWEST_FOR_A_POOL, pl.mean("handle_time") > 0)
        .then(pl.mean("handle_time"))
        .over("pool")
    )
    means = calls.select(in_pool.fill_null(pl.mean("handle_time"))).to_series()
    return fit_handle_time(calls["handle_time"].to_numpy(), means.to_numpy())


def refuse_untimed(seen: Observed) -> None:
    if not seen.calls["handle_time"].sum():
        raise InputError(
            f"{seen.run.path}: no call here has a handle time, so nothing can be simulated. "
            "Import one with --column handle_time=HEADING."
        )


class ClassFitter:
    def __init__(self, seen: Observed, unavailable: Unavailable) -> None:
        self.unavailable = unavailable
        self.seen = seen
        self.timed = seen.calls.drop_nulls("handle_time")
        self.too_few: dict[str, list[str]] = {"handle time": [], "patience": []}
        self.with_stand_in: list[str] = []
        self.without_patience: list[str] = []
        """Between them, the classes whose patience is unknown."""

    def _wrap_up(self, name: str) -> dict[str, Any] | None:
        """What is on record, and the time for which agents then stayed unavailable."""
        served = self.seen.served.drop_nulls("handle_time")
        own = served.filter(customer_class=name)
        recorded = (
            (own if own.height >= FEWEST else served).select(pl.col("free") - pl.col("departure")).to_series()
        )
        shares = (np.arange(WRAP_UP_SAMPLE) + 0.5) / WRAP_UP_SAMPLE
        extra = np.random.default_rng(0).permutation(self.unavailable.quantiles(shares))
        times = np.quantile(recorded.drop_nulls().to_numpy(), shares) + extra
        return (
            as_steps(times)
            if times.mean() >= NOTICEABLE * float(self.timed["handle_time"].to_numpy().mean())
            else None
        )

    def _own_patience(self, name: str, calls: pl.DataFrame) -> Fitted | None:
        everyone = self.seen.calls
        gave_up = int((calls["outcome"] == "abandoned").sum())
        if _patience_unknown(calls):
            guess = (_patience(calls) if gave_up >= FEWEST else None) or _patience(everyone)
            if guess:
                self.with_stand_in.append(name)
            else:
                self.without_patience.append(name)
            return guess
        waited = float(calls["wait"].sum())
        all_waited = float(everyone["wait"].sum() or 1)
        expected = everyone.filter(outcome="abandoned").height * waited / all_waited
        if gave_up >= FEWEST or (not gave_up and expected >= FEWEST) or calls.height == everyone.height:
            return _patience(calls)
        shared = _patience(everyone)
        if shared is None:
            return None
        self.too_few["patience"].append(name)
        return shared.times((expected + PRIOR) / (gave_up + PRIOR))

    def of(self, name: str) -> tuple[dict[str, Any], FittedClass]:
        """The class's keys in a scenario, and its estimates."""
        seen = self.seen
        grid = self.seen.grid
        calls = seen.calls.filter(customer_class=name)
        timed = self.timed.filter(customer_class=name)
        if (timed.height < FEWEST or not timed["handle_time"].sum()) and timed.height < self.timed.height:
            self.too_few["handle time"].append(name)
            timed = self.timed
        handle_time = _handle_time(timed)
        patience = self._own_patience(name, calls)
        wrap_up = self._wrap_up(name)
        keys = copied(seen.centre.classes[name], CustomerClass) | {
            "handle_time": handle_time.keys,
            **({"patience": patience.keys} if patience else {}),
            **({"wrap_up": wrap_up} if wrap_up else {}),
        }
        if patience is None:
            keys.pop("max_abandoned", None)
        exposure = (grid.stop - grid.start) * seen.replications
        low, high = (
            np.nan_to_num(stats.gamma([calls.height, calls.height + 1]).ppf([0.025, 0.975])) / exposure
        )
        by_pool = self.timed.filter(customer_class=name).sort("pool").partition_by("pool", as_dict=True)
        return keys, FittedClass(
            arrival_rate=Estimate(value=calls.height / exposure, low=low, high=high),
            handle_time=handle_time.summary,
            handle_time_by_pool={
                pool: mean_of(own["handle_time"].to_numpy())
                for (pool,), own in by_pool.items()
                if own.height >= FEWEST_FOR_A_POOL
            },
            patience=patience.summary if patience else None,
            wrap_up=wrap_up["mean"] if wrap_up else None,
            patience_unknown=name in self.with_stand_in + self.without_patience,
        )

    def remarks(self) -> list[str]:
        tallies = self.seen.tallies
        remarks = [
            f"Too few calls show the {what} of {listed(names)}, so it is based on that of all calls."
            for what, names in self.too_few.items()
            if names
        ]
        instead = {
            "The scenario has a rough guess from the waits of other calls.": self.with_stand_in,
            "The scenario makes everyone wait until served, so its waits are too long and its abandonment "
            "too low.": self.without_patience,
        }
        remarks += [
            f"Patience cannot be fitted for {listed(names)}: some gave up, but the records do not show how "
            f"long they waited. {what} Import their waits, or set `patience` in the scenario yourself."
            for what, names in instead.items()
            if names
        ]
        untimed = self.seen.calls.filter(pl.col("wait").is_null(), outcome="abandoned")["customer_class"]
        if set(untimed.unique()) - {*self.with_stand_in, *self.without_patience}:
            remarks.append(
                "Some who gave up have no wait on record, so patience is a rough guess: as if they "
                "waited as long as the others."
            )
        if tallies["exited"].any() or (tallies["blocked"].any() and not self.seen.centre.is_modelled):
            remarks.append(
                "Some calls were timed out, diverted or blocked. In the scenario they wait like any other."
            )
        return remarks
