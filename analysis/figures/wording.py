"""Figures and targets in plain words, for terminals and pages alike."""

from typing import TYPE_CHECKING

from analysis.common.table import NOTHING as NOTHING
from analysis.common.table import cell_words
from analysis.common.units import SECONDS, TimeUnit
from analysis.figures.results import TIMES, Estimate, Results, TargetResult
from analysis.log.nouns import SIMULATED, Nouns

if TYPE_CHECKING:
    from analysis.figures.targets import Target

EVERYONE = SIMULATED.everyone
METRICS = {
    "service_level": "service level",
    "abandoned_fraction": "abandoned",
    "mean_wait": "mean wait",
    "asa": "speed of answer",
    "designated_fraction": "designated service",
}
UNSTABLE = "The centre is unstable"
MOST_NAMED = 4  # More names than this are too long for a heading.
MOST_DIGITS = 9  # A figure nearer than this to its target has met it.


def percent(share: float | None, digits: int = 1) -> str:
    return NOTHING if share is None else f"{share:.{digits}%}"


def duration(time: float | None, unit: TimeUnit) -> str:
    return cell_words(time, unit)


def number(value: float | None, digits: int = 3) -> str:
    return NOTHING if value is None else f"{value:,.{digits}f}"


def plain(value: float | None) -> str:
    """With no needless decimals."""
    return cell_words(value, "plain")


def plural(count: int, noun: str) -> str:
    if count == 1:
        return f"{count:,} {noun}"
    ending = "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending}"


def in_words(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def figure(metric: str, value: float | None, unit: TimeUnit) -> str:
    return duration(value, unit) if metric in (*TIMES, "overtime") else percent(value, 2)


def apart_from(bound: float | None, metric: str, value: float | None, unit: TimeUnit, digits: int = 2) -> str:
    """A figure, with more digits if it would otherwise read as a bound that it is not."""
    is_time = metric in TIMES

    def usual(amount: float | None) -> str:
        return duration(amount, unit) if is_time else percent(amount, digits)

    def finer(amount: float, places: int) -> str:
        return f"{amount * SECONDS[unit]:,.{places}f} s" if is_time else percent(amount, places)

    if value is not None and bound is not None and usual(value) == usual(bound):
        for places in range(1, MOST_DIGITS):
            if (is_time or places > digits) and finer(value, places) != finer(bound, places):
                return finer(value, places)
    return usual(value)


def hours_on_duty(results: Results, pool: str) -> float:
    span = (results.horizon - results.warmup) * SECONDS[results.time_unit] / SECONDS["hour"]
    return results.mean_servers[pool] * span


def interval(metric: str, estimate: Estimate, unit: TimeUnit) -> str:
    if estimate.low is None:
        return NOTHING
    return f"{figure(metric, estimate.low, unit)} to {figure(metric, estimate.high, unit)}"


def signed(metric: str, value: float | None, unit: TimeUnit) -> str:
    """A difference between two figures."""
    if value is None:
        return NOTHING
    size = duration(abs(value), unit) if metric in TIMES else f"{100 * abs(value):.2f} pt"
    return ("−" if value < 0 else "+") + size


def target_name(target: "Target | TargetResult", nouns: Nouns = SIMULATED) -> str:
    return f"{target.customer_class or nouns.everyone}: {METRICS[target.metric]}"


def goal(target: TargetResult, unit: TimeUnit) -> str:
    share = f"{target.target * 100:.4g}%"
    return {
        "service_level": f"{share} answered within {duration(target.answer_within, unit)}",
        "abandoned_fraction": f"at most {share} abandon",
        "mean_wait": f"mean wait at most {duration(target.target, unit)}",
        "designated_fraction": f"{share} by designated pool",
    }[target.metric]
