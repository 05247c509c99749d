"""How often a verdict is wrong, with each target set at the exact value."""

from collections import Counter
from functools import partial

import sbr_abm
from analysis.figures.grid import Grid
from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Tallies
from analysis.figures.targets import Target, judge
from analysis.log.centre import Centre
from benchmarks.validation.layout import table
from references.exact import VERDICT_CASES, eight_hours, exact_figures
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.job import Job
from sbr_abm.running.start_workers import start_workers

SEEDS, REPLICATIONS, SLACK = 500, (1, 2, 5, 20), 1.5
ERLANG_A = [(26, 3), (28, 2), (28, 3), (30, 1), (30, 3), (32, 2)]
"""Servers and patience."""


def runs(servers: int, patience: float | None, most: int) -> tuple[Centre, list[Tallies]]:
    """For each seed, so many replications in the batches of a lone run."""
    scenario = resolved(sbr_abm.load_scenario(eight_hours(servers, patience)))
    centre = Job(scenario, 0).centre

    def sample(grid: Grid, seed: int, _: object) -> Tallies:
        job = Job(scenario, seed)
        return Tallies.stacked([job.tally(grid, k, None) for k in range(most)])

    with start_workers(None, None) as workers:
        return centre, workers.in_order(partial(sample, Grid.for_intervals(centre, 1)), range(SEEDS))


def verdicts(centre: Centre, found: list[Tallies], replications: int, target: Target) -> Counter[str]:
    def first(tallies: Tallies) -> Tallies:
        kept = Tallies({name: sums[:replications] for name, sums in tallies.sums.items()})
        return kept.summed(1) if replications > 1 else kept

    return Counter(judge(target, Metrics(first(each), centre)).verdict for each in found)


def at_the_exact_value() -> str:
    rows, worst = [], 0.0
    for name, (servers, patience, metrics) in VERDICT_CASES.items():
        centre, found = runs(servers, patience, max(REPLICATIONS))
        for metric in metrics:
            target = Target("calls", metric, exact_figures(servers, patience)[metric])
            counts = [verdicts(centre, found, count, target) for count in REPLICATIONS]
            worst = max(worst, *(each[word] / SEEDS for each in counts for word in ("met", "missed")))
            cells = [f"{each['met'] / SEEDS:.1%} / {each['missed'] / SEEDS:.1%}" for each in counts]
            rows.append([name, metric.replace("_", " "), *cells])
    header = ["Centre", "Target", "1 replication", *map(str, REPLICATIONS[1:])]
    return f"The largest share is {worst:.1%}.\n\n{table(header, rows)}"


def with_room_to_spare() -> str:
    rows = []
    for servers, patience in ERLANG_A:
        exact = exact_figures(servers, patience)["abandoned_fraction"]
        counts = verdicts(
            *runs(servers, patience, 1), 1, Target("calls", "abandoned_fraction", SLACK * exact)
        )
        rows.append([str(servers), f"{patience} min", f"{exact:.2%}", f"{counts['met'] / SEEDS:.1%}"])
    return table(["Servers", "Patience", "Exact abandonment", "Called met"], rows)
