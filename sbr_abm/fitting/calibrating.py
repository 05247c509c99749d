"""Head starts that give each class the service that it really got.

A switch may follow a rule that the settings cannot state. Those that best explain its decisions one by one
may then still favour the wrong class.
"""

import numpy as np

from analysis.figures.grid import Grid
from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Floats
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.replaying import replaying
from sbr_abm.fitting.trust import LARGE_CLASS, gaps_between
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.job import Job
from sbr_abm.running.workers import Workers
from sbr_abm.scenario.model import Scenario, amended

MOVES = (-4, -1, 1, 4)
"""In mean waits of the calls that waited."""
CUSTOMERS = 100_000
"""Simulated for each trial."""
MOST_CLASSES = 8
CLEARLY_NEARER = 0.5
"""In the sum of the squares of the gaps that `trust` measures."""


def calibrated(scenario: Scenario, seen: Observed) -> Floats:
    """By class. Each large one but the largest is tried with more and with less, on the recorded calls."""
    replay = replaying(resolved(scenario), seen, with_waits=False)
    records = Metrics(seen.tallies.summed(1), seen.centre)
    replications = int(np.clip(CUSTOMERS // seen.calls.height, 2, 20))

    def distance(starts: Floats) -> float:
        own = zip(scenario.classes, (starts - starts.min()).tolist(), strict=True)
        job = Job(amended(replay, classes={name: {"head_start": start} for name, start in own}), seed=0)
        tallies = job.sample(replications, Workers(), None, Grid.even(job.centre, 1))
        return sum(gap.size**2 for gap in gaps_between(records, Metrics(tallies, job.centre)))

    waits = seen.calls["wait"].drop_nulls().to_numpy()
    calls = seen.tallies["arrivals"].sum(axis=0)
    starts = np.array([c.head_start or 0.0 for c in scenario.classes.values()])
    large = [i for i in np.argsort(-calls, kind="stable")[1:MOST_CLASSES] if calls[i] >= LARGE_CLASS]
    nearest = distance(starts) if large and waits.any() else 0.0
    for i in large:
        if nearest > CLEARLY_NEARER:
            tried = [
                starts + (np.arange(len(starts)) == i) * round(move * waits[waits > 0].mean())
                for move in MOVES
            ]
            found, best = min(((distance(each), k) for k, each in enumerate(tried)))
            if found < nearest - CLEARLY_NEARER:
                starts = tried[best]
                nearest = found
    return np.asarray(starts - starts.min())
