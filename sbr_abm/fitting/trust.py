"""Whether a twin is near enough to its records to act on."""

from collections.abc import Iterator
from typing import NamedTuple

from analysis.common.units import SECONDS
from analysis.figures.comparison import Tallied
from analysis.figures.metrics import Metrics
from analysis.figures.wording import METRICS, figure

OVERALL = {"abandoned_fraction": 0.02, "service_level": 0.05, "asa": 0.15}
OF_A_CLASS = {"abandoned_fraction": 0.06, "service_level": 0.12, "asa": 0.3}
"""How far each figure may be out. That of the speed of answer is a share of it."""
UNNOTICED = 3.0
"""Seconds of the speed of answer."""
LARGE_CLASS = 200
"""Calls. A smaller class's own figures are mostly chance."""
MOST_NAMED = 4
ADVICE = (
    "Take its what-ifs as a guide to direction only. More days of records, with logins, may bring it nearer."
)


class Gap(NamedTuple):
    size: float
    """As a multiple of what is allowed."""
    words: str


def gaps_between(records: Metrics, twin: Metrics) -> Iterator[Gap]:
    unit = records.centre.time_unit
    classes = list(records.centre.classes)
    for name in [None, *classes] if len(classes) > 1 else [None]:
        real = records.of(name)
        simulated = twin.of(name)
        if name is not None and real.count("arrivals") < LARGE_CLASS:
            continue
        limits = OVERALL if name is None else OF_A_CLASS
        for metric, limit in limits.items():
            fact = real.estimate(metric).value
            found = simulated.estimate(metric).value
            if fact is not None and found is not None:
                allowed = max(limit * fact, UNNOTICED / SECONDS[unit]) if metric == "asa" else limit
                what = METRICS[metric] + ("" if name is None else f" of {name}")
                words = f"{what} is {figure(metric, found, unit)} against {figure(metric, fact, unit)}"
                yield Gap(abs(found - fact) / allowed, words)


def distrust(records: Tallied, twin: Tallied, advice: str = ADVICE) -> list[str]:
    """A warning, if the twin is too far out."""
    gaps = [gap.words for gap in gaps_between(records.metrics, twin.metrics) if gap.size > 1]
    if not gaps:
        return []
    shown = "; ".join(gaps[:MOST_NAMED])
    if len(gaps) > MOST_NAMED:
        shown += "; and more"
    return [f"The twin is too far from the records to trust: {shown}. {advice}"]
