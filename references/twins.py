"""Simulated centres whose truth is known, and their records as a phone system would export them."""

from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

import analysis
import sbr_abm
from sbr_abm.studies.restaffing import restaffed

HOUR, DAY = 3600, 86_400
SHAPE = [0.7, 1.0, 1.2, 1.1, 0.9, 1.0, 1.1, 0.8]
"""Of the calls, from 09:00 to 17:00."""
BREAK = 900


def _centre(days: int, classes: dict[str, Any], pools: dict[str, Any]) -> dict[str, Any]:
    """Each agent has two breaks a day. Nothing in the records shows those, nor the wrap-up."""
    staff = []
    for name, pool in pools.items():
        for k in range(pool.pop("agents")):
            first = 1.5 * HOUR + BREAK * (len(staff) % 8)
            edges = [0, first, first + BREAK, first + 3.5 * HOUR, first + 3.5 * HOUR + BREAK, 8 * HOUR]
            spells = [
                [d * DAY + a, d * DAY + b]
                for d in range(days)
                for a, b in zip(edges[::2], edges[1::2], strict=True)
            ]
            staff.append({"pool": name, "agent": f"{name} {k + 1}", "spells": spells})
    for own in classes.values():
        hourly = own.pop("hourly")
        own["calls"] = (([hourly * each for each in SHAPE] + [0] * 16) * days)[:-16]
        own |= {"wrap_up": {"distribution": "gamma", "mean": 25, "cv": 0.7}, "answer_within": 20}
    top = {"start": "2026-03-02 09:00", "interval": HOUR, "routing": {"policy": "ranked"}}
    return top | {"classes": classes, "pools": pools, "staff": staff}


def two_tiers(days: int) -> dict[str, Any]:
    classes = {
        "vip": {"hourly": 40, "handle_time": 240, "patience": 120},
        "sales": {"hourly": 90, "handle_time": 180, "patience": 180, "head_start": 45},
        "support": {"hourly": 100, "handle_time": 200, "patience": 300},
    }
    pools = {
        "clerks": {"agents": 10, "serves": ["sales", "support"]},
        "seniors": {
            "agents": 6,
            "serves": ["vip", "support"],
            "priority": {"support": 2},
            "delay": {"support": 30},
        },
    }
    return _centre(days, classes, pools)


def five_agents(days: int) -> dict[str, Any]:
    classes = {
        "orders": {"hourly": 30, "handle_time": 180, "patience": 200, "head_start": 60},
        "queries": {"hourly": 25, "handle_time": 220, "patience": 300},
    }
    return _centre(days, classes, {"agents": {"agents": 5, "serves": list(classes)}})


def exported(run: str, path: Path) -> Path:
    """A row for each call, in whole seconds."""
    arrival, start = pl.col("arrival").round(), pl.col("service_start").round()
    served = pl.col("outcome") == "served"
    analysis.customers(run).sort("customer").select(
        pl.col("customer").alias("Call ID"),
        (datetime(2026, 3, 2, 9) + pl.duration(seconds=arrival)).dt.strftime("%F %T").alias("Start Time"),
        pl.col("customer_class").alias("Queue"),
        ((pl.col("arrival") + pl.col("wait")).round() - arrival).alias("Wait"),
        (pl.col("departure").round() - start).alias("Talk Time"),
        pl.when(served).then(pl.lit("Answered")).otherwise(pl.lit("Abandoned")).alias("Result"),
        pl.col("agent").alias("Agent"),
    ).write_csv(path)
    return path


def recorded(centre: dict[str, Any], folder: Path) -> tuple[sbr_abm.Results, str]:
    """The true run, and the run folder of its records."""
    truth = sbr_abm.run(centre, out=folder / "truth", engine="compiled")
    return truth, sbr_abm.import_records(exported(truth.run, folder / "calls.csv"), folder / "records").run


def gains(
    centre: dict[str, Any], truth: sbr_abm.Results, records: str, folder: Path
) -> dict[str, tuple[float, float]]:
    """From two more agents, on the same calls: the true change in each figure, and the twin's."""
    more = sbr_abm.run(restaffed(sbr_abm.load_scenario(centre), "+2"), out=folder / "more", engine="compiled")
    predicted = sbr_abm.compare(records, staff=["+2"], replications=10).variants[1].figures
    return {
        each.metric: (
            getattr(more.overall, each.metric).value - getattr(truth.overall, each.metric).value,
            each.difference.value,
        )
        for each in predicted
        if each.customer_class is None and each.metric in ("service_level", "abandoned_fraction", "asa")
    }
