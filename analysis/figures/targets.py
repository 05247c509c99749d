"""Targets and their verdicts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from analysis.common.units import format_time
from analysis.figures.metrics import FLOORS, Metrics
from analysis.figures.results import Estimate, TargetResult, Verdict
from analysis.figures.terms import ROUNDING
from analysis.log.centre import Centre

METRIC_OF = {
    "service_level": "service_level",
    "max_abandoned": "abandoned_fraction",
    "max_mean_wait": "mean_wait",
    "min_designated": "designated_fraction",
}
WORST_FIRST = ("missed", "undecided", "met")
EPSILON = 0.02
FEW_CLUSTERS = 10
NOTICEABLE = 0.005
"""An empty start that flatters a figure by less than this share is not why a verdict is open."""
LONGER = (1.5, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000)
"""The multiples of a run that are tried for one that would give a verdict."""
FEWEST_SUGGESTED = 10
"""With fewer replications, Student's factor alone keeps most verdicts open."""


@dataclass(frozen=True)
class Target:
    customer_class: str | None
    metric: str
    bound: float

    @property
    def is_floor(self) -> bool:
        return self.metric in FLOORS

    def miss_share(self, metrics: Metrics, epsilon: float) -> float | None:
        """The paper's Definitions 2.2 and 5.1–5.3: ε is taken off a floor, and is a share of a ceiling."""
        if (replications := metrics.tallies.replications) < 2:
            return None
        tops, bottoms = (sums.reshape(replications, -1).sum(axis=1) for sums in metrics.fraction(self.metric))
        values = tops[bottoms > 0] / bottoms[bottoms > 0]
        missed = values <= self.bound - epsilon if self.is_floor else values >= self.bound * (1 + epsilon)
        return float(missed.mean()) if len(missed) else None

    def verdict(self, estimate: Estimate) -> Verdict:
        """Met or missed only when the whole interval lies on that side."""
        if estimate.low is None or estimate.high is None:
            return "undecided"
        if estimate.low == estimate.high and math.isclose(estimate.low, self.bound, rel_tol=ROUNDING - 1):
            return "met"
        if self.is_floor:
            met = estimate.low >= self.bound
            missed = estimate.high < self.bound
        else:
            met = estimate.high <= self.bound
            missed = estimate.low > self.bound
        if met:
            return "met"
        return "missed" if missed else "undecided"


def targets_of(centre: Centre) -> list[Target]:
    targets = [
        Target(name, metric, bound)
        for name, customer_class in centre.classes.items()
        for key, metric in METRIC_OF.items()
        if (bound := getattr(customer_class, key)) is not None
    ]
    if centre.service_level is not None:
        targets.append(Target(None, "service_level", centre.service_level))
    if centre.max_mean_wait is not None:
        targets.append(Target(None, "mean_wait", centre.max_mean_wait))
    return targets


def _warmup_advice(metrics: Metrics) -> str:
    needed = metrics.congestion.settling_time(list(metrics.members))
    if needed == math.inf:
        return "The centre never settles, so its waits would go on growing. Add servers."
    return (
        "So busy a centre takes long to settle, and its empty start still flatters the figure. "
        f"Use a warm-up of about {format_time(needed, metrics.centre.time_unit)}, and a longer horizon."
    )


def _doubt(target: Target, metrics: Metrics, estimate: Estimate) -> tuple[str, int | None]:
    """Why there is no verdict, and the replications that would give one if the figure stayed as it is."""
    metric, done = target.metric, metrics.tallies.replications
    if estimate.value is None:
        if metrics.unsupported(metric).any():
            return "The records lack waits that it needs.", None
        return f"No {metrics.centre.nouns.customer} was counted.", None
    if estimate.low is None:
        cause = (
            "One run cannot show how days differ." if metrics.lacks_days else "There are too few customers."
        )
        needed = max(FEWEST_SUGGESTED, 2 * done)
        return f"{cause} Try {needed:,} replications.", needed
    found = metrics.clustered(metric)
    cause = "The figure is too near the target for so much data."
    if found.clusters < FEW_CLUSTERS:
        cause = "Bad spells are so few or so long that there are not enough of them to judge by."
    for times in LONGER:
        if target.verdict(metrics.settled(metric, found.longer(times).estimate())) != "undecided":
            needed = max(FEWEST_SUGGESTED, math.ceil(done * times))
            return f"{cause} Try about {needed:,} replications.", needed
    if metrics.congestion.unsettled(list(metrics.members)) > NOTICEABLE:
        return _warmup_advice(metrics), None
    return f"{cause} Even {LONGER[-1]:,} times as much would not settle it.", None


def outcome(target: Target, overall: Metrics) -> TargetResult:
    """The figure and its verdict alone."""
    metrics = overall.of(target.customer_class)
    estimate = metrics.estimate(target.metric)
    return TargetResult(
        customer_class=target.customer_class,
        metric=target.metric,
        target=target.bound,
        estimate=estimate,
        verdict="missed" if _is_endless(target, metrics) else target.verdict(estimate),
        answer_within=overall.centre.threshold(target.customer_class)
        if target.metric == "service_level"
        else None,
    )


def _is_endless(target: Target, metrics: Metrics) -> bool:
    return target.metric == "mean_wait" and metrics.endless


def judge(target: Target, overall: Metrics, epsilon: float = EPSILON) -> TargetResult:
    found = outcome(target, overall)
    metrics = overall.of(target.customer_class)
    why, needed = _doubt(target, metrics, found.estimate) if found.verdict == "undecided" else (None, None)
    share = None if _is_endless(target, metrics) else target.miss_share(metrics, epsilon)
    return found.model_copy(update={"miss_share": share, "why_undecided": why, "replications_needed": needed})


def worst(targets: Iterable[TargetResult]) -> Verdict | None:
    return min((target.verdict for target in targets), key=WORST_FIRST.index, default=None)


def judge_all(overall: Metrics, epsilon: float = EPSILON) -> list[TargetResult]:
    return [judge(target, overall, epsilon) for target in targets_of(overall.centre)]
