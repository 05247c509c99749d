"""Choosing a warm-up by MSER, the marginal standard error rule."""

import numpy as np

from analysis.figures.grid import Grid
from analysis.figures.tallies import Floats, Tallies
from analysis.log.centre import Centre

AUTO = "auto"
PILOTS = 10
"""How many of the first replications are looked at."""
STEPS = 200


def pilot_grid(centre: Centre) -> Grid:
    return Grid.even(centre.model_copy(update={"warmup": 0.0}), STEPS)


def mser(series: Floats) -> int:
    """How many leading values, at most half, to drop for the least standard error of the others' mean."""
    return int(
        np.argmin([series[drop:].var() / (len(series) - drop) for drop in range(len(series) // 2 + 1)])
    )


def chosen_warmup(pilots: Tallies, grid: Grid) -> float:
    """From the number of customers in the centre over time."""
    total = pilots.summed(0)
    present = total["queue_time"].sum(axis=1) + total["busy_time"].sum(axis=1)
    return grid.edges()[mser(present)]
