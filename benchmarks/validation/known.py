"""Exact results, published results and Ciw."""

import statistics
import tempfile
from typing import Any

from scipy.stats import t

import sbr_abm
from analysis.figures.results import Results
from benchmarks.peers import ciw_records, model
from benchmarks.validation.layout import beside, table
from references.exact import (
    COBHAM,
    CONTACT_CENTERS,
    ERLANG_C,
    MARKOV_CHAINS,
    RESERVES,
    THREE_PERIODS,
    cobham,
    contact_centers,
    markov_figures,
    per_day,
    reserved,
)

HEADER = ["Figure", "Reference", "sbr-abm", "Agrees"]


def simulate(scenario: Any, **options: Any) -> Results:
    with tempfile.TemporaryDirectory() as folder:
        return sbr_abm.run(scenario, out=folder, engine="compiled", log=False, **options)


def _counted(rows: list[list[str]]) -> str:
    agreeing = sum(row[-1] == "yes" for row in rows)
    return f"{agreeing} of these {len(rows)} figures agree.\n\n{table(HEADER, rows)}"


def exact() -> str:
    rows = []
    for name, (scenario, figures) in MARKOV_CHAINS.items():
        results = simulate(scenario, horizon=20_000, warmup=20, replications=40)
        rows += [
            beside(f"{name}: {label}", found, value)
            for label, found, value in markov_figures(results, figures)
        ]
    scenario, figures = ERLANG_C
    overall = simulate(scenario, replications=40).overall
    rows += [
        beside(f"Erlang C: {metric}", getattr(overall, metric), value) for metric, value in figures.items()
    ]
    return _counted(rows)


def priorities_and_reserves() -> str:
    classes = simulate(cobham(), replications=40).classes
    rows = [
        beside(f"priority: mean_wait {name}", classes[name].mean_wait, wait) for name, wait in COBHAM.items()
    ]
    overall = simulate(cobham(head_start=60), replications=40).overall
    rows.append(beside("head start: mean_wait of all", overall.mean_wait, statistics.fmean(COBHAM.values())))
    for reserve, figures in RESERVES.items():
        results = simulate(reserved(reserve), replications=40)
        rows += [
            beside(f"reserve {reserve}: {metric} {name}", getattr(found, metric), value)
            for metric in ("abandoned_fraction", "mean_wait")
            for (name, found), value in zip(results.classes.items(), figures[metric], strict=True)
        ]
        occupancy = results.pools["agents"].occupancy
        rows.append(beside(f"reserve {reserve}: occupancy", occupancy, figures["occupancy"]))
    return _counted(rows)


def published() -> str:
    rows = []
    for name, (changes, figures) in CONTACT_CENTERS.items():
        results = simulate(contact_centers(**changes), replications=10_000)
        for metric, published in figures.items():
            rows.append(
                beside(
                    f"{name}: {metric.replace('_fraction', ' a day')}", per_day(results, metric), *published
                )
            )
    scenario, level = THREE_PERIODS
    overall = simulate(scenario, replications=10_000).overall
    rows.append(beside("three periods: service_level", overall.service_level, *level))
    return table(HEADER, rows)


def with_ciw(replications: int = 10) -> str:
    days = [ciw_records(seed, horizon=200) for seed in range(replications)]
    kept = [[record for record in day if record.arrival_date < 180] for day in days]
    figures = {
        "abandoned_fraction": lambda record: record.record_type == "renege",
        "delayed_fraction": lambda record: record.waiting_time > 0,
        "mean_wait": lambda record: record.waiting_time,
    }
    ours, rows = simulate(model(180), replications=1000).overall, []
    for metric, measure in figures.items():
        means = [statistics.fmean(map(measure, day)) for day in kept]
        margin = t.ppf(0.975, replications - 1) * statistics.stdev(means) / replications**0.5
        rows.append(beside(metric, getattr(ours, metric), statistics.fmean(means), margin))
    return table(HEADER, rows)
