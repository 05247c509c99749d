"""`optimize` beside Ciw, on random centres, and beside a full enumeration."""

import itertools
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import sbr_abm
from analysis.figures.grid import Grid
from analysis.figures.metrics import FLOORS
from benchmarks.measure import heading, race, seconds, show
from benchmarks.peers import with_ciw
from benchmarks.validation.known import simulate
from references.bank import bank_week, real_data
from references.centres import CASES, random_centre
from sbr_abm.optimizing.budget import Budget
from sbr_abm.optimizing.evaluator import Evaluator
from sbr_abm.optimizing.goals import Goals
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.planning.network import Network
from sbr_abm.running.job import Job
from sbr_abm.running.workers import Workers
from sbr_abm.scenario.model import expected_customers


def three_languages(calls: int) -> sbr_abm.Scenario:
    shares = {"french": 0.2, "spanish": 0.3, "english": 0.5}
    rates = {name: {"arrival_rate": f"{share * calls}/h"} for name, share in shares.items()}
    return sbr_abm.load_scenario("three-languages", classes=rates)


def holds(scenario: Any, customers: float) -> bool:
    """Whether every estimate is on the right side of its target, on a seed that the search did not use."""
    loaded = sbr_abm.load_scenario(scenario)
    results = simulate(loaded, seed=1, replications=max(2, round(customers / expected_customers(loaded))))
    return all(
        t.estimate.value is not None and (t.estimate.value >= t.target) == (t.metric in FLOORS)
        for t in results.targets
    )


def optimized(scenario: Any, tune_routing: bool = False) -> tuple[sbr_abm.OptimizedPlan, float, bool]:
    with tempfile.TemporaryDirectory() as folder:
        found, out = [], Path(folder, "plan.toml")
        taken = seconds(lambda: found.append(sbr_abm.optimize(scenario, out=out, tune_routing=tune_routing)))
        return found[0], taken, found[0].confirmed and holds(out, 1e8)


def _timed(rows: list[tuple[str, Any, bool, float]]) -> None:
    ciw = race(ciw=with_ciw)["ciw"]
    for name, scenario, tune_routing, goal in rows:
        found, taken, held = optimized(scenario, tune_routing)
        show(f"{name}, {found.policy}: cost ({'holds' if held else 'DOES NOT HOLD'})", found.cost, most=goal)
        if found.routing and found.routing.own_cost:
            show("  under its own routing", found.routing.own_cost)
        show(f"  time, in Ciw runs of {ciw:.1f} s", taken / ciw, most=30)


def examples() -> None:
    _timed(
        [
            ("Example 1", "n-model", False, 126),
            ("three languages, 1,200 calls/h", three_languages(1200), False, 67),
            ("three languages, 12,000 calls/h", three_languages(12_000), False, 609),
        ]
    )


def real_size() -> None:
    """The bank's file is not ours to publish. It is used if it is among the real data, or beside it."""
    goals = {"sixty-five-classes": 531, "five-by-twelve-patient": 240, "five-by-twelve": 229.9}
    rows = [(f"{name}, tuned", CASES / f"{name}.toml", True, goal) for name, goal in goals.items()]
    places = (real_data(f"{folder}/us-bank.toml") for folder in (".", "../cases/centres"))
    rows += [("us-bank, tuned", path, True, 372) for path in places if path and path.exists()][:1]
    _timed([*rows, ("sixty-five-classes", CASES / "sixty-five-classes.toml", False, 591)])


def day() -> None:
    if (forecast := real_data("bank_forecast_week.csv")) is None:
        return
    found, ciw = [], race(ciw=with_ciw)["ciw"]
    taken = seconds(lambda: found.append(sbr_abm.optimize(bank_week(forecast), day="2003-03-04")))
    show(f"the bank's Tuesday: agent-hours ({found[0].status})", found[0].agent_hours)
    show("  Erlang C for each class apart", found[0].separate_teams.agent_hours)
    show(f"  time, in Ciw runs of {ciw:.1f} s", taken / ciw, most=30)


def random_centres() -> None:
    holding = dearer = 0
    for seed in range(20):
        centre = random_centre(seed)
        found, taken, held = optimized(centre)
        own_pools = all(
            [name] in [pool["serves"] for pool in centre["pools"].values()] for name in centre["classes"]
        )
        teams = found.separate_teams.cost if found.separate_teams and own_pools else float("nan")
        holding, dearer = holding + held, dearer + (found.cost > teams)
        print(
            f"  seed {seed}: {len(centre['classes'])} classes, {len(centre['pools'])} pools, "
            f"{sum(found.sizes.values())} "
            f"agents; cost {found.cost:g}, teams {teams:g}; {found.status}, "
            f"{'holds' if held else 'FAILS'}; {taken:.0f} s",
            flush=True,
        )
    show("random centres whose plan holds", holding, least=19)
    show("  dearer than separate teams", dearer, most=0)


def cheapest_by_enumeration(centre: dict[str, Any], below: float) -> float:
    """Every stable set of sizes that costs less, with p in tenths and v at each corner.

    Plans that are far out after a short run are dropped before the longer ones.
    """
    scenario = sbr_abm.load_scenario(centre)
    network, pools, job = Network(scenario), len(scenario.pools), Job(resolved(scenario), seed=2)
    space, goals = Space([network], np.ones(1), [0], job.layout), Goals(job.centre)
    evaluator = Evaluator(job, Grid.even(job.centre, 1), Workers(), Budget())

    def worst_miss(plan: Candidate, replications: int) -> float:
        evaluator.first = 0
        return float(goals.misses(goals.sums(evaluator.repeat(space.laid_out(plan), replications), 1)).max())

    every_size = itertools.product(range(int(below) + 1), repeat=pools)
    for cost, sizes in sorted((float(network.costs @ sizes), sizes) for sizes in every_size):
        if cost >= below - 1e-9:
            break
        plans = [
            Candidate(
                np.array([sizes], dtype=float), np.array([[k / 10, 1 - k / 10]]), idle[None], np.empty(0)
            )
            for k in range(11)
            for idle in np.eye(pools)
        ]
        if space.refused(plans[0]):
            continue
        for replications, slack in ((2, 0.8), (20, 0.2), (200, 0.05), (1000, 0.0)):
            plans = [plan for plan in plans if worst_miss(plan, replications) <= slack]
        if plans:
            return cost
    return below


def enumerated() -> None:
    for seed in range(100, 105):
        centre = random_centre(seed, most_classes=2, most_pools=3, loads=(4, 8))
        found = sbr_abm.optimize(centre)
        show(
            f"small centre {seed}: cost {found.cost:g}, above the best by",
            found.cost - cheapest_by_enumeration(centre, found.cost),
            most=1,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading("numba", "ciw")
    sbr_abm.optimize("n-model", budget="5M")
    for part in (examples, real_size, day, random_centres, enumerated):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
