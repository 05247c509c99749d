"""Distributions for handle times, which are seen whole, and for patience, which mostly is not."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from analysis.figures.estimates import ratio
from analysis.figures.results import Estimate
from analysis.figures.tallies import Floats
from sbr_abm.fitting.fitted import FittedTime
from sbr_abm.scenario.profiles import SPREADS
from sbr_abm.workload.shapes import weibull_shape

BINS = 40
TAIL_BINS = 10
STEP_ENDS = (0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.98, 0.995)
LEVEL = 0.01
"""A simple distribution is kept unless the data reject it at this level."""
FEWEST_AT_RISK = 5


@dataclass(frozen=True)
class Fitted:
    keys: dict[str, Any]
    """As a scenario has them."""
    summary: FittedTime

    def times(self, factor: float) -> "Fitted":
        mean = Estimate(**{key: value and value * factor for key, value in self.summary.mean})
        return Fitted(
            self.keys | {"mean": short(mean.value or 0.0)}, self.summary.model_copy(update={"mean": mean})
        )


def short(value: float) -> float:
    return float(f"{value:.5g}")


def mean_of(values: Floats) -> Estimate:
    return ratio(values, np.ones(len(values)))


def _empirical(values: Iterable[float], weights: Iterable[float]) -> dict[str, Any]:
    return {"distribution": "empirical", "values": list(values), "weights": list(weights)}


def _shape(sample: Floats) -> dict[str, Any]:
    """Of values whose mean is 1."""
    cv = float(sample.std())
    if len(sample) >= 5 and cv < SPREADS[0]:
        return {"distribution": "deterministic"}
    if len(sample) < 5 or stats.kstest(sample, "expon").pvalue > LEVEL:
        return {"distribution": "exponential"}
    if cv <= SPREADS[1]:
        k = weibull_shape(cv)
        families = {
            "lognormal": stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=1 / np.sqrt(1 + cv**2)),
            "gamma": stats.gamma(cv**-2, scale=cv**2),
            "weibull": stats.weibull_min(k, scale=1 / stats.weibull_min(k).mean()),
        }
        chances = {name: stats.kstest(sample, family.cdf).pvalue for name, family in families.items()}
        if chances[best := max(chances, key=lambda name: chances[name])] > LEVEL:
            return {"distribution": best, "cv": short(cv)}
    bins = np.array_split(np.sort(sample), min(BINS, len(sample)))
    return _empirical((float(part.mean()) for part in bins), map(len, bins))


def fit_handle_time(times: Floats, pool_means: Floats) -> Fitted:
    """The shape is that of each time over the mean of its own pool."""
    keys = _shape(times / pool_means)
    mean = float(times.mean())
    if "values" in keys:
        keys["values"] = [short(value * mean) for value in keys["values"]]
    summary = FittedTime(mean=mean_of(times), distribution=keys["distribution"], observed=len(times))
    return Fitted(keys | {"mean": short(mean)}, summary)


def as_steps(sample: Floats) -> dict[str, Any]:
    """A scenario's keys for a time like these. The steps are finer in the tail, which sways the mean."""
    mean = short(float(sample.mean()))
    cuts = (len(sample) * np.array(STEP_ENDS)).astype(int)
    if sample.std() < SPREADS[0] * mean:
        return {"distribution": "deterministic", "mean": mean}
    parts = np.split(np.sort(sample), cuts)
    values = [round(short(float(part.mean())), 6) for part in parts]
    return _empirical(values, map(len, parts)) | {"mean": mean}


def kaplan_meier(waits: Floats, gave_up: np.ndarray) -> tuple[Floats, Floats]:
    """The times at which someone gave up, and the share still willing to wait after each."""
    times, counts = np.unique(waits[gave_up], return_counts=True)
    at_risk = len(waits) - np.searchsorted(np.sort(waits), times)
    return times, np.asarray(np.cumprod(1 - counts / at_risk))


def _is_memoryless(waits: Floats, gave_up: np.ndarray) -> bool:
    """If so, abandonments are spread evenly over the total time waited."""
    ordered = np.sort(waits)
    leaving = waits[gave_up]
    shorter = np.searchsorted(ordered, leaving)
    waited = np.append(0, ordered.cumsum())[shorter] + leaving * (len(waits) - shorter)
    return bool(stats.kstest(waited / waits.sum(), "uniform").pvalue > LEVEL)


def _stepped(waits: Floats, gave_up: np.ndarray) -> dict[str, Any]:
    """Kaplan and Meier's steps while enough still wait, then an exponential tail at the latest rate seen."""
    times, willing = kaplan_meier(waits, gave_up)
    kept = max(1, int((times <= np.sort(waits)[-min(FEWEST_AT_RISK, len(waits))]).sum()))
    times = times[:kept]
    drops = -np.diff(willing, prepend=1)[:kept]
    left = willing[kept - 1]
    bins = np.array_split(np.arange(kept), min(BINS, kept))
    values = [float(np.average(times[part], weights=drops[part])) for part in bins]
    weights = [float(drops[part].sum()) for part in bins]
    late = float(np.median(waits[gave_up]))
    tail_mean = (
        np.maximum(waits - late, 0).sum() / (waits[gave_up] >= late).sum() or waits.sum() / gave_up.sum()
    )
    if left > 1e-6:
        values += (times[-1] + tail_mean * stats.expon.ppf((np.arange(TAIL_BINS) + 0.5) / TAIL_BINS)).tolist()
        weights += [left / TAIL_BINS] * TAIL_BINS
    return _empirical(map(short, values), map(short, weights))


def fit_patience(waits: Floats, gave_up: np.ndarray) -> Fitted:
    """From those who had to wait. Any who did not give up had a patience longer than their wait."""
    count = int(gave_up.sum())
    mean = float(waits.sum() / count)
    keys = {"distribution": "exponential"}
    if not _is_memoryless(waits, gave_up):
        stepped = _stepped(waits, gave_up)
        mean = float(np.average(stepped["values"], weights=stepped["weights"]))
        keys = stepped
    low, high = mean * count / stats.gamma(count).ppf([0.975, 0.025])
    summary = FittedTime(
        mean=Estimate(value=mean, low=low, high=high), distribution=keys["distribution"], observed=count
    )
    return Fitted(keys if "values" in keys else keys | {"mean": short(mean)}, summary)
