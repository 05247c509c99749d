"""The paper's Example 1, and its limit theorems at growing size."""

import math
from functools import partial

import altair as alt
import numpy as np
import polars as pl

import sbr_abm
from analysis.figures.grid import Grid
from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Tallies
from analysis.figures.targets import judge_all
from analysis.figures.wording import number, percent, target_name
from analysis.pages.charts.style import DASHES, PERCENT, chart, colours
from benchmarks.validation.layout import picture, table
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.job import Job
from sbr_abm.running.start_workers import start_workers
from sbr_abm.studies.scaling import Step

FORMULATIONS = ("best-effort", "v-model", "mean-wait", "n-model", "designated", "three-languages")
CUSTOMERS = 20_000
"""In a replication at the original size."""


def example_1() -> str:
    job = Job(resolved(sbr_abm.load_scenario("n-model")), 0)
    grid, names = Grid.even(job.centre, 500), list(job.centre.classes)
    wholes, by_time = [], np.zeros((2, grid.count, len(names)))
    with start_workers(None, None) as workers:
        for _, tallies in workers.each(partial(job.tally, grid), range(3000)):
            wholes.append(tallies.summed(1))
            by_time += [tallies["abandoned"], tallies["arrivals"]]
    targets = judge_all(Metrics(Tallies.stacked(wholes), job.centre), 0.02)
    shares = pl.DataFrame(by_time[0] / by_time[1], names).with_row_index("time", 1)
    y = alt.Y("value:Q", title="abandoned", axis=PERCENT)
    lines = chart(shares.unpivot(index="time", variable_name="name")).mark_line(strokeWidth=1.2)
    bounds = chart([{"name": t.customer_class, "value": t.target} for t in targets]).mark_rule(
        strokeDash=DASHES
    )
    figure = alt.layer(lines.encode(alt.X("time:Q"), y), bounds.encode(y)).encode(color=colours(names))
    rows = [
        [
            str(t.customer_class),
            percent(t.target, 0),
            f"{percent(t.estimate.value, 3)} ({percent(t.estimate.low, 3)} to {percent(t.estimate.high, 3)})",
            t.verdict,
            percent(t.miss_share),
            "holds" if (t.miss_share or 0) <= 0.02 else "**does not hold**",
        ]
        for t in targets
    ]
    header = ["Class", "Target", "Abandoned", "Verdict", "Runs at 1.02 × target or more", "Claim (29)"]
    drawn = picture(
        "figure-2", "Abandonment by class for each unit of time", figure.properties(width=640, height=220)
    )
    return f"{drawn}\n\n{table(header, rows)}"


def _worst(step: Step) -> str:
    target, miss = max(zip(step.targets, step.misses, strict=True), key=lambda pair: pair[1].value or 0)
    return f"{miss.value:+.1%} ± {(miss.high or math.nan) - (miss.value or 0):.1%}, {target_name(target)}"


def scaling() -> str:
    parts = []
    for name in FORMULATIONS:
        scenario = sbr_abm.load_scenario(name)
        horizon = CUSTOMERS / sum(c.arrival_rate for c in scenario.classes.values())
        study = sbr_abm.scale(
            name, factors=(1, 4, 16, 64), horizon=horizon, warmup=horizon / 10, replications=100
        )
        rows = [
            [
                f"{sum(step.sizes.values()):,}",
                *(number(value) for value in (step.queue_gap.value, step.idle_gap.value, step.excess_cost)),
                _worst(step),
                f"{sum(t.verdict == 'missed' for t in step.targets)} of {len(step.targets)}",
            ]
            for step in study.steps
        ]
        first, last = study.steps[0], study.steps[-1]
        closes = (last.queue_gap.high or 0) < (first.queue_gap.low or 0) / 2
        missed = [target_name(t) for t in last.targets if t.verdict == "missed"]
        finding = (
            f"The queue gap {'more than halves' if closes else '**does not** halve'}. At the largest size, "
            + (f"**still missed**: {'; '.join(missed)}." if missed else "no target is shown to be missed.")
        )
        header = ["Servers", "Queue gap", "Idle gap", "Excess cost ÷ √λ", "Worst miss", "Targets missed"]
        parts.append(f"### `{name}`: {sbr_abm.plan(name).formulation}\n\n{finding}\n\n{table(header, rows)}")
    return "\n\n".join(parts)


TWO_SKILLS = {
    "time_unit": "minute",
    "horizon": 220,
    "warmup": 20,
    "beta": 1,
    "classes": {"a": {"arrival_rate": 6}, "b": {"arrival_rate": 4}},
    "pools": {
        "fast": {"serves": ["a"], "service_rate": 1.25, "size": 4},
        "flexible": {"serves": ["a", "b"], "service_rate": 1},
    },
}


def inverted_v() -> str:
    assert all(each.holds for each in sbr_abm.plan(TWO_SKILLS).assumptions)
    study = sbr_abm.scale(TWO_SKILLS, factors=(1, 4, 16, 64, 256), replications=100)
    rows = []
    for step in study.steps:
        assert step.inverted_v
        ours, theirs, gap = (estimate for _, estimate in step.inverted_v)
        queues = [number(each.value) for each in (ours, theirs)]
        scaled = f"{number(gap.value, 4)} ({number(gap.low, 4)} to {number(gap.high, 4)})"
        rows.append(
            [f"{sum(step.sizes.values()):,}", *queues, percent(ours.value / theirs.value - 1), scaled]
        )
    return table(["Servers", "Queue under FQR", "Queue in the inverted V", "Longer by", "Gap ÷ √λ"], rows)
