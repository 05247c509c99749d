"""A plan as a frame, and Erlang's staffing as a table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from analysis.common.table import Column, Kind, Table, Worded
from analysis.figures.wording import duration, plain
from sbr_abm.planning.erlang import Erlang
from sbr_abm.planning.plans import DayPlan, Plan

if TYPE_CHECKING:
    import polars as pl


def totals(parts: Mapping[str, Sequence[float]]) -> list[float]:
    """Of each interval, over the classes or the pools."""
    return [round(sum(row), 3) for row in zip(*parts.values(), strict=True)]


def staffing_table(plan: Plan | DayPlan) -> "pl.DataFrame":
    import polars as pl

    if isinstance(plan, Plan):
        columns: dict[str, Mapping[str, float]] = {
            "servers": plan.sizes,
            "rostered": plan.rostered,
            "idle_ratio": plan.idle_ratios,
        }
        return pl.DataFrame(
            {"pool": list(plan.sizes)} | {key: list(own.values()) for key, own in columns.items()}
        )

    def group(prefix: str, lists: Mapping[str, Sequence[float]], total: bool = True) -> dict[str, Any]:
        parts = {f"{prefix}:{name}": values for name, values in lists.items() if len(lists) > 1}
        return parts | ({prefix: totals(lists)} if total else {})

    return pl.DataFrame(
        {"interval": plan.intervals}
        | group("calls", plan.calls)
        | {"offered_load": plan.offered_load}
        | group("servers", plan.sizes)
        | (group("rostered", plan.rostered) if plan.rostered != plan.sizes else {})
        | group("queue_ratio", plan.queue_ratios, total=False)
        | group("idle_ratio", plan.idle_ratios, total=False)
    ).with_columns(pl.col("^(queue|idle)_ratio:.*$").round(4))


def plan_parts(plan: Plan | DayPlan) -> Iterator[Table | str]:
    """For a notebook: the frame's own columns, less a day's ratios and rostered by pool, for room."""
    shown = staffing_table(plan).drop("^(queue_ratio|idle_ratio|rostered):.*$")
    columns = [Column(each.name.replace("_", " ").replace(":", ": "), each, _kind(each)) for each in shown]
    yield Table(f"Staff: {plan.formulation}", columns)
    if isinstance(plan, Plan):
        yield Table.of_rows("Classes", {"class": "text", "queue ratio": "ratio"}, plan.queue_ratios.items())
    yield plan.note


def _kind(column: "pl.Series") -> Kind:
    if not column.dtype.is_numeric():
        return "text"
    return "ratio" if "_ratio" in column.name else "plain"


def erlang_table(found: Erlang) -> Table:
    """The answer, marked with an arrow, among its neighbours."""
    rows = found.nearby
    is_loss = found.model == "Erlang B"

    def marked(counts: list[Any], chosen: int | None) -> list[Any]:
        return [Worded(n, f"→ {n:,}") if chosen is not None and n == chosen else n for n in counts]

    occupancy = Column("occupancy", [row.occupancy for row in rows], "share")
    lines = [
        Column("lines", marked([row.lines for row in rows], found.lines if is_loss else None), "count"),
        Column("blocked", [row.blocked_fraction for row in rows], "fine share"),
    ]
    title = (
        f"{found.model}, with {plain(found.offered_load)} erlangs over {duration(found.interval, 'second')}"
    )
    if is_loss:
        return Table(title, [*lines, occupancy])
    columns = [
        Column("agents", marked([row.agents for row in rows], found.agents), "count"),
        Column("rostered", [row.rostered for row in rows if found.rostered != found.agents], "count"),
        Column(
            f"within {duration(found.answer_within, 'second')}",
            [row.service_level for row in rows],
            "fine share",
        ),
        Column("ASA", [row.asa if row.stable else Worded(math.inf, "unstable") for row in rows], "second"),
        Column("wait at all", [row.delayed_fraction for row in rows], "share"),
        Column(
            "abandon", [row.abandoned_fraction for row in rows if found.model != "Erlang C"], "fine share"
        ),
        occupancy,
    ]
    return Table.of(title, columns if found.max_blocked is None else columns + lines)
