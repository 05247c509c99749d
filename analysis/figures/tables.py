"""A run's results as tables."""

from collections.abc import Iterable, Sequence

from analysis.common.table import Column, Kind, Table, Worded
from analysis.common.units import TimeUnit
from analysis.figures.results import TIMES, ClassResults, Day, Estimate, Results, TargetResult
from analysis.figures.wording import (
    apart_from,
    goal,
    hours_on_duty,
    interval,
    number,
    percent,
    plural,
    signed,
    target_name,
)
from analysis.log.nouns import nouns_for

MOST_DAYS = 14  # More rows would crowd out the rest of a result.
MOST_CAUSES = 2  # So would more targets in a row.
RARE_COUNTS = ("blocked", "exited", "unfinished", "redials")
"""Each gets a column only in a run that has any."""
QUANTILES = {"median": "p50", "90%": "p90", "99%": "p99", "longest": "max"}


def kind_of(metric: str, unit: TimeUnit) -> Kind:
    return unit if metric in TIMES else "fine share"


def figure_cell(
    metric: str, value: float | None, unit: TimeUnit, digits: int = 2, bound: float | None = None
) -> Worded:
    """For a column of both times and shares. It never reads as `bound` unless it is that."""
    return Worded(value, apart_from(bound, metric, value, unit, digits), unit if metric in TIMES else "share")


def interval_cell(metric: str, estimate: Estimate, unit: TimeUnit) -> Worded:
    return Worded((estimate.low, estimate.high), interval(metric, estimate, unit), "range")


def difference_cell(metric: str, value: float | None, unit: TimeUnit) -> Worded:
    return Worded(value, signed(metric, value, unit), kind_of(metric, unit))


def target_cell(target: TargetResult, unit: TimeUnit, digits: int = 2) -> Worded:
    found = target.estimate
    is_fact = found.low == found.high and target.verdict == "missed"
    return figure_cell(target.metric, found.value, unit, digits, target.target if is_fact else None)


def class_column(
    results: Results,
    heading: str,
    metric: str,
    values: Iterable[tuple[str | None, float | None]],
    digits: int,
) -> Column:
    """From classes and their figures. In records, a figure is kept apart from its class's target."""
    bounds = {t.customer_class: t.target for t in results.targets if results.imported and t.metric == metric}
    cells = (
        figure_cell(metric, value, results.time_unit, digits, bounds.get(name)) for name, value in values
    )
    return Column(heading, cells, kind_of(metric, results.time_unit))


def target_table(
    title: str,
    targets: Sequence[TargetResult],
    unit: TimeUnit,
    *,
    before: Sequence[Column] = (),
    after: Sequence[Column] = (),
    found: str = "found",
    imported: bool = False,
    digits: int = 2,
) -> Table:
    """Who and what was asked; then what was found and its verdict, with any columns `before` and `after`."""
    intervals = [] if imported else [interval_cell(t.metric, t.estimate, unit) for t in targets]
    columns = [
        Column("class", [t.customer_class or nouns_for(imported).everyone for t in targets]),
        Column("target", [goal(t, unit) for t in targets]),
        *before,
        Column(found, [target_cell(t, unit, digits) for t in targets], "share"),
        Column("95% interval", intervals, "range"),
        Column("verdict", [t.verdict for t in targets], "verdict"),
    ]
    return Table.of(title, [*columns, *after])


def verdict_table(results: Results) -> Table:
    misses = Column(f"runs missing by ε={results.epsilon}", [t.miss_share for t in results.targets], "share")
    return target_table(
        "Targets", results.targets, results.time_unit, after=[misses], imported=results.imported
    )


def _groups(results: Results) -> dict[str, ClassResults]:
    everyone = {results.nouns.everyone: results.overall} if len(results.classes) > 1 else {}
    return results.classes | everyone


def _counts(results: Results, usual: dict[str, str]) -> list[Column]:
    """The classes' names and counts. `usual` has each count's heading."""
    groups = _groups(results)
    headings = usual | {name: name for name in RARE_COUNTS if getattr(results.overall, name)}
    counts = [Column(headings[key], [getattr(c, key) for c in groups.values()], "count") for key in headings]
    return [Column("class", groups), *counts]


def _figures(results: Results, heading: str, metric: str, digits: int = 2) -> Column:
    values = [(name, getattr(found, metric).value) for name, found in _groups(results).items()]
    return class_column(results, heading, metric, values, digits)


def outcome_table(results: Results) -> Table:
    columns = [
        *_counts(results, {"arrivals": "arrivals", "served": "served", "abandoned": "abandoned"}),
        _figures(results, "abandon", "abandoned_fraction"),
        _figures(results, "service level", "service_level"),
        _figures(results, "designated", "designated_fraction"),
    ]
    title = f"{results.nouns.customer.capitalize()}s"
    if results.overall.service_level.value is not None:
        title += f" (service level: {results.service_level_rule} rule)"
    return Table.of(title, columns)


def wait_table(results: Results) -> Table:
    groups = _groups(results)
    columns = [
        Column("class", groups),
        _figures(results, "delayed", "delayed_fraction", 1),
        _figures(results, "mean wait", "mean_wait"),
        _figures(results, "ASA", "asa"),
    ]
    if known := results.wait_quantiles:
        for heading, key in QUANTILES.items():
            waits = [known[name][key] if name in known else "" for name in groups]
            columns.append(Column(heading, waits, results.time_unit))
    return Table("Waits", columns)


def overview_table(results: Results) -> Table:
    """The chief columns of the outcomes and the waits, in a planner's words."""
    names, *counts = _counts(results, {"arrivals": "calls", "served": "served"})
    if has_total := len(results.classes) > 1:
        names.cells[-1] = results.nouns.everyone.capitalize()
    columns = [
        _figures(results, "gave up", "abandoned_fraction", 1),
        _figures(results, "had to wait", "delayed_fraction", 1),
        _figures(results, "mean wait", "mean_wait"),
        _figures(results, "speed of answer", "asa"),
    ]
    if any(found.service_level.value is not None for found in _groups(results).values()):
        columns.append(_figures(results, "service level", "service_level", 1))
    return Table("Classes", [names, *counts, *columns], has_total=has_total)


def pool_table(results: Results) -> Table:
    def served(pool: str) -> str:
        shares = {name: found.served_by[pool].value for name, found in results.classes.items()}
        return ", ".join(f"{percent(share)} of {name}" for name, share in shares.items() if share)

    pools = results.pools
    if results.imported:
        # Records run through nights and weekends, over which a mean number of agents says little.
        staff = Column("agent hours", [hours_on_duty(results, name) or None for name in pools], "plain")
    else:
        staff = Column("servers", [results.mean_servers[name] for name in pools], "plain")
    occupancy = Column("occupancy", [pool.occupancy.value for pool in pools.values()], "share")
    columns = [Column("pool", pools), Column("served", map(served, pools)), staff, occupancy]
    if any(pool.wrap_up.value for pool in pools.values()):
        columns.append(Column("wrap-up", [pool.wrap_up.value for pool in pools.values()], "share"))
    if results.overtime.value is not None:
        columns.append(
            Column("overtime", [pool.overtime.value for pool in pools.values()], results.time_unit)
        )
    return Table("Pools", columns)


def overtime_table(results: Results) -> Table:
    unit = results.time_unit
    found = [(name, pool.overtime) for name, pool in results.pools.items()]
    if has_total := len(found) > 1:
        found.append(("All pools", results.overtime))
    columns = [
        Column("pool", [name for name, _ in found]),
        Column("overtime", [time.value for _, time in found], unit),
        Column("likely range", [interval_cell("overtime", time, unit) for _, time in found], "range"),
    ]
    return Table("Overtime", columns, has_total=has_total)


def collapse_table(results: Results) -> Table:
    found = results.diagnostics
    gaps = results.collapse
    if gaps.queue_gap.value is None and gaps.idle_gap.value is None:
        return Table("Shares", [])
    shares = [("queue", *each) for each in found.queue_ratios.items()]
    shares += [("idle", *each) for each in found.idle_ratios.items()]
    planned = [share.planned if kind in found.ratios_used else None for kind, _, share in shares]
    columns = [
        Column("share of", [f"{kind}: {name}" for kind, name, _ in shares]),
        Column("planned", planned, "ratio"),
        Column("realised", [share.realised.value for _, _, share in shares], "ratio"),
    ]
    # The gap at each moment tests a steady centre. Where calls or staff change, it measures the changes.
    little = {"mean_queue": "mean queue", "rate_times_wait": "λ·wait"}
    if not results.at_close:
        little["path_gap"] = "Little gap"
    for key, heading in little.items():
        cells = [getattr(found.littles_law[n], key).value if kind == "queue" else "" for kind, n, _ in shares]
        columns.append(Column(heading, cells, "ratio"))
    used = [f"{kind}_gap {number(getattr(gaps, f'{kind}_gap').value)}" for kind in found.ratios_used]
    title = f"State-space collapse: {', '.join(used)}" if used else "Shares (this policy keeps no ratios)"
    return Table.of(title, columns)


def day_table(results: Results) -> Table:
    """Every day of a short run. Of a long one, the first of those that miss."""
    days = results.days
    title = "By day"
    if len(days) > MOST_DAYS:
        missed = [day for day in days if day.verdict == "missed"]
        title += f": {len(missed):,} of {len(days):,} miss a target"
        if len(missed) > MOST_DAYS:
            title += f"; these are the first {MOST_DAYS}"
        days = missed[:MOST_DAYS]

    def cause(day: Day) -> str:
        named = [
            f"{target_name(each, results.nouns)} {target_cell(each, results.time_unit).words}"
            for each in day.targets
            if each.verdict == day.verdict != "met"
        ]
        if len(named) > MOST_CAUSES:
            named[MOST_CAUSES:] = [f"and {len(named) - MOST_CAUSES} more"]
        return "; ".join(named)

    rows = [(day.day, day.verdict, cause(day), day.calls) for day in days]
    return Table.of_rows(
        title, {"day": "text", "verdict": "verdict", "because of": "text", "calls": "count"}, rows
    )


def set_aside_table(results: Results) -> Table:
    title = f"Set aside on import, and in no figure: {plural(sum(results.set_aside.values()), 'row')}"
    return Table.of_rows(title, {"set aside because": "text", "rows": "count"}, results.set_aside.items())
