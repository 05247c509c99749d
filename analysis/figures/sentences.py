"""What is said beside a run's tables, in the terminal and on a page."""

from collections import Counter
from collections.abc import Mapping

from analysis.figures.results import Collapse, Results, TargetResult
from analysis.figures.wording import EVERYONE, METRICS, MOST_NAMED, duration, in_words, plural, target_name
from analysis.log.nouns import SIMULATED, Nouns

PARTIAL_METRICS = ("service_level", "designated_fraction")
"""Only a class with a threshold has the first, and only one with a designated pool has the second."""


def doubts(targets: list[TargetResult], nouns: Nouns = SIMULATED) -> list[str]:
    """Why some have no verdict: a line for each reason."""
    names: dict[str, list[str]] = {}
    for target in targets:
        if target.why_undecided:
            names.setdefault(target.why_undecided, []).append(target_name(target, nouns))
    return [f"Undecided ({'; '.join(own)}). {why}" for why, own in names.items()]


def extent(results: Results) -> str:
    unit = results.time_unit
    warmup = f", after a warm-up of {duration(results.warmup, unit)}" if results.warmup else ""
    span = duration(results.horizon - results.warmup, unit)
    customers = plural(results.overall.arrivals, results.nouns.customer)
    if results.imported:
        return f"{customers}, {results.dates}" if results.dates else f"{customers} in {span}"
    agents = f", with {in_words(results.own_agents)}" if results.own_agents else ""
    return f"{customers} in {plural(results.replications, 'replication')} of {span}{warmup}{agents}"


def own_agent_notes(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Any plan, and any warning about it, goes by the scenario's own times, not by {in_words(names)}. "
        "Intervals come from the spread between samples alone, so use ten replications or more."
    ]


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


def result_notes(results: Results) -> list[str]:
    return [
        *doubts(results.targets, results.nouns),
        *closing_notes(results),
        *coverage_notes(results),
        *record_notes(results),
        *own_agent_notes(results.own_agents),
    ]


def tally(targets: list[TargetResult]) -> str:
    """As "; targets: 1 met, 1 missed", to end a line with."""
    counts = Counter(target.verdict for target in targets)
    return (
        "; targets: " + ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())) if counts else ""
    )
