"""Choosing a warm-up by MSER, the marginal standard error rule."""

import warnings

import numpy as np

from analysis.common.units import format_time
from analysis.figures.congestion import Congestion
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


def chosen_warmup(pilots: Tallies, centre: Centre) -> float:
    """From the number of customers present over time, and no less than the centre needs to settle."""
    total = pilots.summed(0)
    edges = pilot_grid(centre).edges()
    present = total["queue_time"].sum(axis=1) + total["busy_time"].sum(axis=1)
    settling = Congestion(centre).settling_time(range(len(centre.classes)))
    most = edges[STEPS // 2]
    chosen = min(max(edges[mser(present)], settling), most)
    shown = format_time(chosen, centre.time_unit)
    if chosen and (centre.interval or centre.trace):
        warnings.warn(
            f"warmup: auto left out the first {shown}, but it suits only a steady centre. The opening of a "
            "day is part of that day: leave the warm-up out, or give a time.",
            RuntimeWarning,
            stacklevel=2,
        )
    elif chosen == most:
        warnings.warn(
            f"warmup: auto stopped at its cap of half the horizon, {shown}, before the centre had settled. "
            "Use a longer horizon.",
            RuntimeWarning,
            stacklevel=2,
        )
    return chosen
