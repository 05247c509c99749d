"""Figures and targets in plain words, for terminals and pages alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from analysis.common.table import NOTHING as NOTHING
from analysis.common.table import cell_words
from analysis.common.units import SECONDS, TimeUnit
from analysis.figures.nouns import SIMULATED, Nouns
from analysis.figures.results import TIMES, Collapse, Estimate, Results, TargetResult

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
PARTIAL_METRICS = ("service_level", "designated_fraction")
"""Only a class with a threshold has the first, and only one with a designated pool has the second."""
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


def doubts(targets: list[TargetResult], nouns: Nouns = SIMULATED) -> list[str]:
    """Why some have no verdict: a line for each reason."""
    names: dict[str, list[str]] = {}
    for target in targets:
        if target.why_undecided:
            names.setdefault(target.why_undecided, []).append(target_name(target, nouns))
    return [f"Undecided ({'; '.join(own)}). {why}" for why, own in names.items()]


def goal(target: TargetResult, unit: TimeUnit) -> str:
    share = f"{target.target * 100:.4g}%"
    return {
        "service_level": f"{share} answered within {duration(target.answer_within, unit)}",
        "abandoned_fraction": f"at most {share} abandon",
        "mean_wait": f"mean wait at most {duration(target.target, unit)}",
        "designated_fraction": f"{share} by designated pool",
    }[target.metric]


def extent(results: Results) -> str:
    unit = results.time_unit
    warmup = f", after a warm-up of {duration(results.warmup, unit)}" if results.warmup else ""
    span = duration(results.horizon - results.warmup, unit)
    customers = plural(results.overall.arrivals, results.nouns.customer)
    if results.imported:
        return f"{customers}, {results.dates}" if results.dates else f"{customers} in {span}"
    return f"{customers} in {plural(results.replications, 'replication')} of {span}{warmup}"


def closing_notes(results: Results) -> list[str]:
    """What closing time cost, in overtime and in customers."""
    unit = results.time_unit
    lines = []
    if (found := results.overtime).value:
        each = "in an average replication, " if results.replications > 1 else ""
        lines.append(
            f"Overtime: {each}servers spent {duration(found.value, unit)} on calls and wrap-up while the "
            "centre was closed."
        )
    if results.at_close == "drop" and results.overall.exited:
        lines.append(
            f"Exited: {plural(results.overall.exited, 'customer')} dropped from the queue at closing time. "
            "They count against the service level, but not as abandoned."
        )
    return lines


def hidden_misses(results: Results) -> list[str]:
    """A sentence, if some day misses a target that the run as a whole does not."""
    known = {(each.customer_class, each.metric) for each in results.targets if each.verdict == "missed"}
    days = [
        day.day
        for day in results.days
        if any(
            each.verdict == "missed" and (each.customer_class, each.metric) not in known
            for each in day.targets
        )
    ]
    if not days:
        return []
    when = in_words(days) if len(days) <= MOST_NAMED else plural(len(days), "day")
    return [f"The {results.nouns.run}'s totals hide a target that is missed on {when}."]


def record_notes(results: Results) -> list[str]:
    """What is special about imported records: their endings, and the figures that they cannot give."""
    endings = ", ".join(f"{count:,} {ending}" for ending, count in results.endings.items())
    lines = [f"Special endings: {endings}."] if endings else []
    unknown = {name: why for name, why in results.unsupported.items() if name not in Collapse.model_fields}
    for why in dict.fromkeys(unknown.values()):
        metrics = [name for name, own in unknown.items() if own == why]
        names = [METRICS.get(name, name.replace("_", " ")) for name in metrics]
        lines.append(f"Not known: {', '.join(names)}, as {why}.")
    return lines


def _only(by_class: Mapping[str, float | None]) -> str:
    """The classes that have a figure, in words. It is empty where all have one, or none."""
    names = [name for name, value in by_class.items() if value is not None]
    if len(names) in (0, len(by_class)):
        return ""
    return f"{len(names)} of the {len(by_class)} classes" if len(names) > MOST_NAMED else in_words(names)


def covered_title(metric: str, variants: Mapping[str, Mapping[str | None, float | None]]) -> str:
    """The heading for a metric that is compared, given its value for each variant and class."""
    only = {
        variant: _only({name: value for name, value in values.items() if name is not None})
        for variant, values in variants.items()
    }
    phrases = [f"{names} in {variant}" for variant, names in only.items() if names]
    title = METRICS[metric].capitalize()
    if metric not in PARTIAL_METRICS or not phrases:
        return title
    whom = next(iter(only.values())) if len(set(only.values())) == 1 else "; ".join(phrases)
    return f"{title} (that of {EVERYONE} covers only {whom})"


def coverage_notes(results: Results, metrics: tuple[str, ...] = PARTIAL_METRICS) -> list[str]:
    """A sentence for each of these figures in a row for all customers that leaves some of them out.

    Another says if that row's service level has a threshold which some class does not share.
    """
    within = results.overall_answer_within
    everyone = results.nouns.everyone
    notes = []
    if within is not None and set(results.answer_within.values()) != {within}:
        notes.append(
            f"The service level of {everyone} is within {duration(within, results.time_unit)}, "
            "and each class's is within its own threshold."
        )
    classes = {name: found for name, found in results.classes.items() if found.arrivals}
    for metric in metrics:
        if only := _only({name: getattr(found, metric).value for name, found in classes.items()}):
            notes.append(f"The {METRICS[metric]} of {everyone} covers only {only}.")
    return notes
