"""Results from tallies."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from analysis.common.by_interval import ZERO, ByInterval
from analysis.figures.estimates import UNDEFINED, exact, ratio
from analysis.figures.grid import Grid
from analysis.figures.metrics import SHARES, Metrics
from analysis.figures.overtime import overtime
from analysis.figures.results import (
    COUNTS,
    TIMES,
    ClassResults,
    Collapse,
    Diagnostics,
    Estimate,
    LittlesLaw,
    PoolResults,
    Share,
)
from analysis.figures.tallies import Floats, Tallies
from analysis.figures.wording import plural
from analysis.log.centre import Centre


def _ratio(
    tallies: Tallies, centre: Centre, tops: Floats, bottoms: Floats, most: float = math.inf
) -> Estimate:
    return exact(tops, bottoms, most) if centre.gives_facts else ratio(tops, bottoms, most, tallies.samples)


def class_results(metrics: Metrics) -> ClassResults:
    tallies, centre = metrics.tallies, metrics.centre
    served_by, arrivals = metrics.sum("served_by"), metrics.sum("arrivals")
    return ClassResults.model_validate(
        {count: metrics.count(count) for count in COUNTS}
        | {metric: metrics.estimate(metric) for metric in (*SHARES, *TIMES)}
        | {
            "served_by": {
                pool: _ratio(tallies, centre, served_by[:, j], arrivals, 1.0)
                for j, pool in enumerate(centre.pools)
            }
        }
    )


def pool_results(tallies: Tallies, centre: Centre) -> dict[str, PoolResults]:
    busy = tallies["busy_time"]
    duty = tallies["duty_time"] * [not pool.no_occupancy for pool in centre.pools.values()]
    return {
        pool: PoolResults(
            occupancy=_ratio(tallies, centre, busy[:, j], duty[:, j], 1.0),
            wrap_up=_ratio(tallies, centre, tallies["wrap_up_time"][:, j], duty[:, j], 1.0),
            overtime=overtime(tallies, centre, slice(j, j + 1)),
        )
        for j, pool in enumerate(centre.pools)
    }


def idle_time(tallies: Tallies) -> Floats:
    duty = tallies["duty_time"]
    idle = duty - tallies["busy_time"]
    # Servers who were never idle would otherwise show the rounding error of the two sums.
    return np.where(idle > 1e-10 * duty, idle, 0.0)


def collapse(tallies: Tallies, centre: Centre) -> Collapse:
    queue_gap = _ratio(tallies, centre, tallies["queue_gap"], tallies["queue_time"].sum(axis=1))
    idle_gap = _ratio(tallies, centre, tallies["idle_gap"], idle_time(tallies).sum(axis=1))
    return Collapse(
        queue_gap=queue_gap if centre.routing.queue_ratios else UNDEFINED,
        idle_gap=idle_gap if centre.routing.idle_ratios else UNDEFINED,
    )


def _shares(
    tallies: Tallies, centre: Centre, times: Floats, names: Iterable[str], planned: Mapping[str, ByInterval]
) -> dict[str, Share]:
    return {
        name: Share(
            planned=planned.get(name, ZERO).mean if planned else None,
            realised=_ratio(tallies, centre, times[:, k], times.sum(axis=1), 1.0),
        )
        for k, name in enumerate(names)
    }


def diagnostics(tallies: Tallies, centre: Centre, grid: Grid) -> Diagnostics:
    lengths = np.resize(np.diff(grid.edges()), len(tallies["wait"]))
    return Diagnostics(
        queue_ratios=_shares(
            tallies, centre, tallies["queue_time"], centre.classes, centre.routing.queue_ratios
        ),
        idle_ratios=_shares(tallies, centre, idle_time(tallies), centre.pools, centre.routing.idle_ratios),
        ratios_used=list(centre.ratios_used),
        littles_law={
            name: LittlesLaw(
                mean_queue=_ratio(tallies, centre, tallies["queue_time"][:, i], lengths),
                rate_times_wait=(
                    UNDEFINED
                    if Metrics(tallies, centre, name).unsupported("mean_wait").any()
                    else _ratio(tallies, centre, tallies["wait"][:, i], lengths)
                ),
                path_gap=UNDEFINED
                if centre.interval
                else _ratio(tallies, centre, tallies["little_gap"][:, i], tallies["little_queue"][:, i]),
            )
            for i, name in enumerate(centre.classes)
        },
    )


def unsupported(tallies: Tallies, centre: Centre) -> dict[str, str]:
    """Why each figure that imported records leave null is so."""
    reasons = {}
    overall = Metrics(tallies, centre)
    for metric in (*SHARES, *TIMES) if centre.has_unknowns else ():
        if count := round(overall.unsupported(metric).sum()):
            reasons[metric] = f"the records give no wait for {plural(count, 'call')}"
    why = dict.fromkeys(pool.no_occupancy for pool in centre.pools.values() if pool.no_occupancy)
    if why:
        reasons["occupancy"] = "; ".join(why)
    if not centre.is_modelled:
        reasons |= dict.fromkeys(Collapse.model_fields, "the records have no ratios to keep")
    return reasons
