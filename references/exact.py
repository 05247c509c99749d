"""Exact and published figures, which the tests and docs/validation.md share."""

from collections.abc import Iterator
from typing import Any

from analysis.figures.results import Estimate, Results
from sbr_abm.planning.erlang_formulas import SingleQueue

M_MODEL = {
    "horizon": 20_000,
    "classes": {"one": {"arrival_rate": 6, "patience": 2}, "two": {"arrival_rate": 4, "patience": 1}},
    "pools": {
        "one": {"serves": "one", "service_rate": 1, "size": 5},
        "two": {"serves": "two", "service_rate": 1, "size": 3},
        "both": {"serves": ["one", "two"], "service_rate": 0.8, "size": 3},
    },
    "routing": {"queue_ratios": {"one": 0.3, "two": 0.7}, "idle_ratios": {"both": 1}},
}
MARKOV_CHAINS = {
    "N model": (
        "n-model",
        {
            "abandoned_fraction": (0.025171, 0.052444),
            "mean_wait": (0.012586, 0.052444),
            "delayed_fraction": (0.402908, 0.523515),
            "own pool": (0.727794,),
            "occupancy": (0.970393, 0.948438),
            "queue_gap": (0.26452,),
        },
    ),
    "M model": (
        M_MODEL,
        {
            "abandoned_fraction": (0.079962, 0.174991),
            "mean_wait": (0.159924, 0.174991),
            "delayed_fraction": (0.523697, 0.541786),
            "own pool": (0.710503, 0.618375),
            "occupancy": (0.852604, 0.824501, 0.868226),
            "queue_gap": (0.79653,),
        },
    ),
}


def markov_figures(
    results: Results, figures: dict[str, tuple[float, ...]]
) -> Iterator[tuple[str, Estimate, float]]:
    """Each exact value with a label and the run's estimate of it."""
    classes, pools = list(results.classes.values()), list(results.pools)
    special = {
        "own pool": lambda k: classes[k].served_by[pools[k]],
        "occupancy": lambda k: results.pools[pools[k]].occupancy,
        "queue_gap": lambda k: results.collapse.queue_gap,
    }
    for metric, values in figures.items():
        for k, value in enumerate(values):
            found = special[metric](k) if metric in special else getattr(classes[k], metric)
            yield metric if metric == "queue_gap" else f"{metric} {k + 1}", found, value


def one_queue(
    rate: Any, handle_time: Any, size: Any, horizon: Any, *, top: Any = None, **customer_class: Any
) -> dict[str, Any]:
    return {
        **({"horizon": horizon} if horizon else {}),
        "classes": {"calls": {"arrival_rate": rate, **customer_class}},
        "pools": {"agents": {"serves": ["calls"], "handle_time": handle_time, "size": size}},
        **(top or {}),
    }


ERLANG_C = (
    one_queue("100/30min", 180, 14, "1500h", answer_within=20, top={"warmup": "1h"}),
    {"delayed_fraction": 0.17413, "asa": 7.836, "service_level": 0.88835},
)


def contact_centers(**customer_class: Any) -> dict[str, Any]:
    """The model published with ContactCenters (Université de Montréal)."""
    top = {"time_unit": "minute", "service_level_rule": "drop-early"}
    return one_queue(4.2, 2, 12, 480, answer_within="20s", top=top, **customer_class)


def per_day(results: Results, metric: str) -> Estimate:
    """A fraction as customers a day; any other figure as it is."""
    factor = results.overall.arrivals / results.replications if metric.endswith("_fraction") else 1
    return Estimate(**{key: value * factor for key, value in getattr(results.overall, metric)})


CONTACT_CENTERS = {
    "patient": ({}, {"service_level": (0.902, 0.002)}),
    "patience 1 min": (
        {"patience": 1},
        {"abandoned_fraction": (58.6, 0.95), "service_level": (0.968, 0.0005), "asa": (0.024, 0.0005)},
    ),
    "at most 5 waiting": (
        {"max_queue": 5},
        {"blocked_fraction": (18.7, 0.65), "service_level": (0.920, 0.0005)},
    ),
}
"""Each figure with its margin; a fraction is given as customers a day."""


VERDICT_CASES = {
    "Erlang A: 30 servers, patience 3 min": (30, 3, ["abandoned_fraction"]),
    "Erlang C at 86% load: 35 servers": (35, None, ["mean_wait", "service_level"]),
    "Erlang C at 97% load: 31 servers": (31, None, ["mean_wait", "service_level"]),
    "rare waits: 48 servers, patience 3 min": (48, 3, ["mean_wait", "service_level"]),
}


def eight_hours(servers: int, patience: float | None, **targets: Any) -> dict[str, Any]:
    """Ten calls a minute of three minutes each, after a warm-up of an hour."""
    top = {"time_unit": "minute", "warmup": 60}
    return one_queue(10, 3, servers, 540, patience=patience, answer_within="20s", top=top, **targets)


def exact_figures(servers: int, patience: float | None) -> dict[str, float]:
    queue = SingleQueue(10, 3, servers, patience)
    return {
        "mean_wait": queue.mean_wait,
        "service_level": queue.service_level(20 / 60),
        "abandoned_fraction": queue.abandoned_within(float("inf")),
    }


COBHAM = {"a": 33.2468, "b": 166.2338}
"""Mean waits in seconds, by Cobham's formula."""


def cobham(head_start: float = 0) -> dict[str, Any]:
    """Class a goes first or, with a head start, only counts as having waited so much longer."""
    classes = {"a": {"arrival_rate": "40/h", "head_start": head_start}, "b": {"arrival_rate": "40/h"}}
    return _two_classes(classes, size=5, priority={} if head_start else {"b": 2})


RESERVES: dict[int, dict[str, Any]] = {
    0: {"abandoned_fraction": (0.095676, 0.088549), "mean_wait": (11.4812, 26.5646), "occupancy": 0.757167},
    1: {"abandoned_fraction": (0.044108, 0.177520), "mean_wait": (5.2930, 53.2559), "occupancy": 0.729871},
    2: {"abandoned_fraction": (0.021214, 0.313924), "mean_wait": (2.5457, 94.1772), "occupancy": 0.669300},
}
"""From the Markov chain, by the reserve for class b."""


def reserved(reserve: int) -> dict[str, Any]:
    classes = {"a": {"arrival_rate": "40/h", "patience": 120}, "b": {"arrival_rate": "60/h", "patience": 300}}
    return _two_classes(classes, size=6, priority={"b": 2}, reserve={"b": reserve})


def _two_classes(classes: dict[str, Any], **pool: Any) -> dict[str, Any]:
    pools = {"agents": {"serves": list(classes), "handle_time": 180, **pool}}
    return {
        "horizon": "2000h",
        "warmup": "20h",
        "classes": classes,
        "pools": pools,
        "routing": {"policy": "ranked"},
    }


THREE_PERIODS = (
    {
        "time_unit": "minute",
        "interval": 120,
        "volume_cv": 28.7**-0.5,
        "service_level": 0.8,
        "answer_within": "20s",
        "service_level_rule": "drop-early",
        "classes": {
            name: {
                "arrival_rate": rates,
                "handle_time": [1 / rate for rate in (0.5, 0.6, 0.4)],
                "patience": [1 / rate for rate in (0.3, 0.4, 0.2)],
            }
            for name, rates in {
                "one": [4.2, 5.3, 3.2],
                "two": [5.1, 4.3, 4.8],
                "three": [6.3, 5.2, 4.8],
            }.items()
        },
        "pools": {
            "first": {"serves": ["one", "two"], "size": [12, 18, 9]},
            "second": {"serves": ["two", "three"], "size": [15, 20, 11]},
        },
        "routing": {"policy": "fcfs"},
    },
    (0.501, 0.0075),
)
"""Published with ContactCenters: the service level over all customers, and its margin."""
