"""A run's figures and verdicts."""

from collections.abc import Iterable

from rich.text import Text

from analysis.common.units import TimeUnit
from analysis.figures.nouns import nouns_for
from analysis.figures.results import ClassResults, Results, Share, TargetResult
from analysis.figures.wording import (
    class_figure,
    closing_notes,
    coverage_notes,
    day_table,
    doubts,
    duration,
    extent,
    hidden_misses,
    hours_on_duty,
    number,
    percent,
    plain,
    rare_counts,
    record_notes,
    set_aside_title,
    target_cells,
)
from sbr_abm.cli.terminal import Cell, say, table, warn

COLOURS = {"met": "green", "missed": "bold red", "undecided": "yellow"}


def show_results(results: Results) -> None:
    say(f"{results.name}: {extent(results)}\n", "bold")
    everyone = {results.nouns.everyone: results.overall} if len(results.classes) > 1 else {}
    groups = results.classes | everyone
    _outcomes(groups, results)
    _waits(groups, results)
    _pools(results)
    _collapse(results)
    show_targets(results.targets, results.time_unit, results.epsilon, results.imported)
    _days(results)
    if results.set_aside:
        reasons = ([reason, f"{rows:,}"] for reason, rows in results.set_aside.items())
        table(set_aside_title(results), ["because", "rows"], reasons)
    for line in [
        *doubts(results.targets, results.nouns),
        *closing_notes(results),
        *coverage_notes(results),
        *record_notes(results),
    ]:
        say(line)
    warn(results.warnings)
    say(f"Run folder: {results.run}")


def show_targets(
    targets: list[TargetResult],
    unit: TimeUnit,
    epsilon: float | None = None,
    imported: bool = False,
) -> None:
    shares = epsilon is not None and any(target.miss_share is not None for target in targets)
    nouns, words = nouns_for(imported), ["class", "target", "found", *["95% interval"] * (not imported)]
    header = [*words, *[f"runs missing by ε={epsilon}"] * shares]
    rows: Iterable[list[Cell]] = (
        [*target_cells(t, unit, nouns)[: len(words)], *[percent(t.miss_share)] * shares, verdict(t)]
        for t in targets
    )
    if targets:
        table("Targets", [*header, "verdict"], rows, text_columns=2)


def verdict(target: TargetResult) -> Text:
    return Text(target.verdict, COLOURS[target.verdict])


def _days(results: Results) -> None:
    title, header, rows, text_columns = day_table(results)
    if rows:
        cells: Iterable[list[Cell]] = (
            [day, Text(word, COLOURS.get(word, "")), *rest] for day, word, *rest in rows
        )
        table(title, header, cells, text_columns)
    elif results.days:
        say(f"{title}.")
    for line in hidden_misses(results):
        say(line, COLOURS["missed"])


def _columns(title: str, key: str, names: Iterable[str], columns: dict[str, list[str]]) -> None:
    table(title, [key, *columns], zip(names, *columns.values(), strict=True))


def _figures(groups: dict[str, ClassResults], results: Results, metric: str) -> list[str]:
    return [class_figure(results, name, metric, getattr(c, metric).value) for name, c in groups.items()]


def _outcomes(groups: dict[str, ClassResults], results: Results) -> None:
    columns = {
        count: [f"{getattr(c, count):,}" for c in groups.values()]
        for count in ("arrivals", "served", "abandoned", *rare_counts(results))
    }
    shares = {
        "abandon": "abandoned_fraction",
        "service level": "service_level",
        "designated": "designated_fraction",
    }
    for label, metric in shares.items():
        if getattr(results.overall, metric).value is not None:
            columns[label] = _figures(groups, results, metric)
    rule = f" (service level: {results.service_level_rule} rule)" if "service level" in columns else ""
    _columns(f"{results.nouns.customer.capitalize()}s{rule}", "class", groups, columns)


def _waits(groups: dict[str, ClassResults], results: Results) -> None:
    unit, quantiles = results.time_unit, results.wait_quantiles
    columns = {
        "delayed": [percent(c.delayed_fraction.value) for c in groups.values()],
        "mean wait": _figures(groups, results, "mean_wait"),
        "ASA": [duration(c.asa.value, unit) for c in groups.values()],
    }
    for label, key in {"median": "p50", "90%": "p90", "99%": "p99", "longest": "max"}.items():
        if quantiles:
            columns[label] = [
                duration(quantiles[name][key], unit) if name in quantiles else "" for name in groups
            ]
    _columns("Waits", "class", groups, columns)


def _staff(results: Results, pool: str) -> str:
    """Records run through nights and weekends, over which a mean number of agents says little."""
    if results.imported:
        return plain(hours_on_duty(results, pool) or None)
    return plain(results.mean_servers[pool])


def _pools(results: Results) -> None:
    rows, wraps = [], any(pool.wrap_up.value for pool in results.pools.values())
    closes = results.overtime.value is not None
    for name, pool in results.pools.items():
        served = [
            f"{percent(share)} of {c}"
            for c, r in results.classes.items()
            if (share := r.served_by[name].value)
        ]
        rows.append(
            [name, ", ".join(served), _staff(results, name), percent(pool.occupancy.value)]
            + [percent(pool.wrap_up.value)] * wraps
            + [duration(pool.overtime.value, results.time_unit)] * closes
        )
    staff = "agent hours" if results.imported else "servers"
    header = ["pool", "served", staff, "occupancy", *["wrap-up"] * wraps, *["overtime"] * closes]
    table("Pools", header, rows, text_columns=2)


def _collapse(results: Results) -> None:
    found, gaps = results.diagnostics, results.collapse
    if gaps.queue_gap.value is None and gaps.idle_gap.value is None:
        return

    # The gap at each moment tests a steady centre. Where calls or staff change, it measures the changes.
    little = {"mean_queue": "mean queue", "rate_times_wait": "λ·wait"}
    little |= {} if results.at_close else {"path_gap": "Little gap"}

    def planned(kind: str, share: Share) -> list[str]:
        return [number(share.planned if kind in found.ratios_used else None)] * bool(found.ratios_used)

    rows = [
        [f"queue: {name}", *planned("queue", share), number(share.realised.value)]
        + [number(getattr(found.littles_law[name], key).value) for key in little]
        for name, share in found.queue_ratios.items()
    ] + [
        [f"idle: {name}", *planned("idle", s), number(s.realised.value)]
        for name, s in found.idle_ratios.items()
    ]
    used = [f"{kind}_gap {number(getattr(gaps, f'{kind}_gap').value)}" for kind in found.ratios_used]
    title = f"State-space collapse: {', '.join(used)}" if used else "Shares (this policy keeps no ratios)"
    table(title, ["share of", *["planned"] * bool(used), "realised", *little.values()], rows)
