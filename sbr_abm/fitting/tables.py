"""A fitted scenario as tables."""

from analysis.common.table import Kind, Table, Worded
from analysis.common.units import SECONDS, TimeUnit
from analysis.figures.tables import difference_cell, figure_cell
from analysis.figures.wording import METRICS, duration, interval
from analysis.log.nouns import RECORDED
from sbr_abm.fitting.fitted import Fit, FittedRouting, FittedTime, Typical


def _time(time: FittedTime | None, unit: TimeUnit) -> tuple[Worded, str]:
    """Its mean, and its distribution."""
    if time is None:
        return Worded(None, "never gives up"), ""
    spread = "" if time.mean.low is None else f" ({interval('mean_wait', time.mean, unit)})"
    return Worded(time.mean.value, duration(time.mean.value, unit) + spread), time.distribution


def mean_table(fit: Fit) -> Table:
    unit = fit.time_unit
    rows = []
    for name, c in fit.classes.items():
        hourly = (c.arrival_rate.value or 0) * SECONDS["hour"] / SECONDS[unit]
        patience = (Worded(None, "cannot be fitted"), "") if c.patience_unknown else _time(c.patience, unit)
        rows.append((name, hourly, *_time(c.handle_time, unit), *patience))
    kinds: dict[str, Kind] = {"class": "text", "calls an hour": "amount"}
    kinds |= {"handle time": unit, "shape": "text", "patience": unit, "its shape": "text"}
    return Table.of_rows("Fitted means, with 95% intervals", kinds, rows)


def learnt_table(routing: FittedRouting, unit: TimeUnit) -> Table:
    def ranked(ranks: dict[str, int]) -> str:
        return ", then ".join(
            " = ".join(n for n in ranks if ranks[n] == rank) for rank in sorted(set(ranks.values()))
        )

    def times(own: dict[str, float]) -> str:
        return ", ".join(f"{name} {duration(time, unit)}" for name, time in own.items())

    rows = [
        *(["priority", pool, ranked(ranks)] for pool, ranks in routing.priority.items()),
        *(["delay", pool, times(delays)] for pool, delays in routing.delay.items()),
        *(["head start", name, duration(time, unit)] for name, time in routing.head_start.items()),
        *(["pool order", name, ranked(ranks)] for name, ranks in routing.pool_order.items()),
    ]
    return Table.of_rows("Routing, as learnt", {"setting": "text", "of": "text", "is": "text"}, rows)


def likeness_table(fit: Fit) -> Table:
    records, fitted = fit.comparison.variants
    rows = [
        (
            METRICS[real.metric],
            real.customer_class or RECORDED.everyone,
            *(figure_cell(real.metric, each.estimate.value, fit.time_unit) for each in (real, twin)),
            difference_cell(real.metric, twin.difference.value if twin.difference else None, fit.time_unit),
        )
        for real, twin in zip(records.figures, fitted.figures, strict=True)
        if real.metric in ("service_level", "abandoned_fraction", "asa")
    ]
    return Table.of_rows(
        "The records beside the scenario, simulated",
        {"": "text", "class": "text", "records": "share", "fitted": "share", "difference": "share"},
        rows,
    )


def typical_table(typical: Typical) -> Table:
    rows = [
        (pool, ", ".join(serves), len(typical.agents.get(pool, ())) or "")
        for pool, serves in typical.serves.items()
    ]
    title = f"Pools of the typical {typical.period}"
    return Table.of_rows(title, {"pool": "text", "serves": "text", "agents": "count"}, rows)
