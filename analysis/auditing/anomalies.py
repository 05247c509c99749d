"""What real records show that no way of routing would allow, and who was harmed."""

from typing import Any

import polars as pl

from analysis.auditing.findings import LISTED, Anomaly, Case
from analysis.auditing.harm import left_waiting, with_harm, worst_first
from analysis.auditing.spans import Spans
from analysis.auditing.timeline import Timeline
from analysis.common.units import format_time
from analysis.log.centre import Centre

KINDS = {
    "one-at-a-time": "Overlapping calls: the agent was still on another",
    "class-order": "Service out of order: a later call of the same class was answered first",
    "no-idling": "Waiting while an agent with the skill was free for longer than is usual after a call",
}
_REASONS = {
    "one-at-a-time": "It overlaps the same agent's call with customer {other} by {by}.",
    "class-order": "Customer {other} came later, and was answered {by} before this wait ended.",
    "no-idling": "{agent} was free to answer {by} before this wait ended.",
}


def _overlaps(timeline: Timeline) -> pl.DataFrame:
    latest = pl.col("departure").cum_max()
    holder = pl.when(pl.col("departure") == latest).then("customer").forward_fill()
    served = timeline.calls.drop_nulls("server").sort("service_start", "departure")
    return served.select(
        "customer",
        "server",
        time="service_start",
        other=holder.shift().over("server"),
        by=latest.shift().over("server") - pl.col("service_start"),
    ).filter(pl.col("by") > timeline.rounding)


def _out_of_order(timeline: Timeline, calls: pl.DataFrame) -> pl.DataFrame:
    """Each call of one class that was passed, by the later arrival that was answered soonest."""
    soonest = pl.col("service_start").cum_min(reverse=True)
    later = calls.drop_nulls("service_start").filter(pl.col("service_start") == soonest)
    later = later.select("server", after="arrival", other="customer", time="service_start")
    passed = calls.select("customer", "left", after=pl.col("arrival") + timeline.rounding).join_asof(
        later, on="after", strategy="forward", check_sortedness=False
    )
    return passed.filter(pl.col("left") - pl.col("time") > timeline.doubt).drop("left", "after")


def _needless_waits(timeline: Timeline, line: Spans, pools: list[str]) -> pl.DataFrame:
    idle = timeline.surely_idle(timeline.free.filter(pl.col("pool").is_in(pools)))
    return left_waiting(timeline, line, idle, delay=0.0, reserve=0)


def _case(kind: str, row: dict[str, Any], centre: Centre) -> Case:
    by = format_time(row.get("by", row["lost"]), "second")
    agent = centre.agents.get(row["server"])
    reason = _REASONS[kind].format(other=row.get("other"), agent=agent, by=by)
    return Case(**row, rule=kind, agent=agent, reason=reason)


def anomalies_of(timeline: Timeline, centre: Centre) -> list[Anomaly]:
    calls = timeline.calls
    by_class = {name: calls.filter(customer_class=name) for name in centre.classes}
    cases = {
        "one-at-a-time": [_overlaps(timeline).sort("by", descending=True)],
        "class-order": [_out_of_order(timeline, own) for own in by_class.values()],
        "no-idling": [
            _needless_waits(timeline, timeline.surely_waiting(own), centre.pools_serving(name))
            for name, own in by_class.items()
        ],
    }
    thresholds = {name: centre.threshold(name) for name in centre.classes}
    anomalies = []
    for kind, parts in cases.items():
        rows = worst_first(with_harm(pl.concat(parts), calls, thresholds))
        if "by" in rows.columns:  # An overlap costs no wait, so its length ranks it.
            rows = rows.sort("by", descending=True, maintain_order=True)
        if rows.height:
            anomalies.append(
                Anomaly(
                    kind=kind,
                    says=KINDS[kind],
                    count=rows.height,
                    share=rows.height / calls.height,
                    by_class=dict(rows["customer_class"].value_counts().sort("customer_class").rows()),
                    worst=[_case(kind, row, centre) for row in rows.head(LISTED).iter_rows(named=True)],
                )
            )
    return anomalies
