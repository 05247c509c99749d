"""Targets and their verdicts."""

from dataclasses import dataclass

from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre
from analysis.results import Estimate, TargetResult, Verdict

METRIC_OF = {
    "service_level": "service_level",
    "max_abandoned": "abandoned_fraction",
    "max_mean_wait": "mean_wait",
    "min_designated": "designated_fraction",
}
EPSILON = 0.02
FLOORS = ("service_level", "designated_fraction")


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
        if self.is_floor:
            met, missed = estimate.low >= self.bound, estimate.high < self.bound
        else:
            met, missed = estimate.high <= self.bound, estimate.low > self.bound
        return "met" if met else "missed" if missed else "undecided"


def targets_of(centre: Centre) -> list[Target]:
    targets = [
        Target(name, metric, bound)
        for name, customer_class in centre.classes.items()
        for key, metric in METRIC_OF.items()
        if (bound := getattr(customer_class, key)) is not None
    ]
    if centre.max_mean_wait is not None:
        targets.append(Target(None, "mean_wait", centre.max_mean_wait))
    return targets


def judge(target: Target, tallies: Tallies, centre: Centre, epsilon: float = EPSILON) -> TargetResult:
    metrics = Metrics(tallies, centre, target.customer_class)
    estimate = metrics.estimate(target.metric)
    endless = target.metric == "mean_wait" and metrics.endless
    return TargetResult(
        customer_class=target.customer_class,
        metric=target.metric,
        target=target.bound,
        estimate=estimate,
        verdict="missed" if endless else target.verdict(estimate),
        miss_share=None if endless else target.miss_share(metrics, epsilon),
    )
