"""Sizes and ratios for each interval of a day."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from analysis.common.errors import InputError, about, quoted
from analysis.log.centre import tabulated
from sbr_abm.planning import remarks
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.network import Network, broken_limits, by_name, connected_parts
from sbr_abm.planning.parts import targets_of
from sbr_abm.planning.plans import DayPlan, DayTeams, with_shrinkage
from sbr_abm.planning.queue_chain import TooMuchWorkError
from sbr_abm.planning.queue_day import QueueDay
from sbr_abm.planning.separate import separate_teams, team_pool, team_size
from sbr_abm.planning.shortages import shortages
from sbr_abm.planning.solver import EarlyStops
from sbr_abm.planning.steady_plan import SteadyStaff, staffed
from sbr_abm.scenario.model import amended
from sbr_abm.scenario.varying import explicit

NOTE = (
    "Each interval is planned for the way that its load rises and falls. With shared pools the formulas are "
    "asymptotic, and often miss. Check the plan with `sbr run`, or improve it with `sbr optimize`."
)
AT_BETA = "Each interval is staffed for its offered load, not for the targets. Check those with `sbr run`."
RETREATS = (0.0, 0.25, 0.5, 0.75)
"""Where limits on size forbid the effective load, so much of the way back to the offered load is tried."""


def _exact_where_alone(network: Network) -> Network:
    """A class with a pool to itself needs no limit theorem: Erlang C or A gives its size."""
    scenario = network.scenario
    sizes = {}
    for part in network.parts:
        if (
            len(part.classes) == len(part.pools) == 1
            and targets_of(network, part)
            and not scenario.constraints
            and scenario.beta is None
        ):
            [i] = part.classes
            [j] = part.pools
            needed = team_size(network.classes[i], network.handle_times[i, j], scenario)
            size = max(needed, network.pools[j].fewest)
            if size <= network.most[j] and not scenario.design:
                sizes[network.pool_names[j]] = {"size": size}
    return Network(amended(scenario, pools=sizes)) if sizes else network


def _planned(
    day: PlanningDay, stops: EarlyStops, limited: set[int]
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Each interval's sizes, queue ratios and idle ratios. Any that limits keep low joins `limited`."""
    once = cache(lambda network: staffed(_exact_where_alone(network), stops))

    def within_limits(k: int) -> SteadyStaff:
        wanted = day.effective_rates[k]
        offered = day.network(k).arrival_rates
        for retreat in RETREATS if (wanted > offered).any() and day.scenario.beta is None else ():
            with suppress(InputError):
                return once(day.network(k, wanted - retreat * (wanted - offered)))
            limited.add(k)
        return once(day.network(k))

    for k in range(len(day.lengths)):
        network = day.network(k)
        with about(f"at {day.labels[k]}"):
            found = within_limits(k)
        queue, idle = (np.array(list(ratios.values())) for ratios in (found.queue_ratios, found.idle_ratios))
        yield _with_closers(day, k, network, found.sizes.astype(int)), queue, idle


def _with_closers(day: PlanningDay, k: int, network: Network, sizes: Floats) -> Floats:
    """Just after a class closes, keep a server for any of its customers who still wait and never give up."""
    if day.closed[k] and day.scenario.at_close != "wait":
        return sizes
    has_closed = (day.rates[k] == 0) & (day.rates[max(k - 1, 0)] > 0)
    for i in np.flatnonzero(has_closed & (network.patient > 0)):
        if not sizes[network.skills[i]].any():
            more = sizes + (np.arange(len(sizes)) == team_pool(network, int(i)))
            sizes = sizes if broken_limits(network, more) else more
    return sizes


def _follow_lone_queues(day: PlanningDay, sizes: Floats, limited: set[int]) -> list[str]:
    """Correct the sizes of each pool that has one class to itself, or say why not."""
    scenario = day.scenario
    network = day.average
    warnings = []
    parts = [] if scenario.constraints or scenario.design else connected_parts(network.skills)
    missed = set[int]()
    followed = 0
    for part in parts:
        i, *other_classes = part.classes
        j, *other_pools = part.pools
        is_given = scenario.pools[network.pool_names[j]].size is not None
        if other_classes or other_pools or is_given or not day.rates[:, i].any():
            continue
        queue = QueueDay(day, i, j, sizes[:, j])
        try:
            sizes[:, j] = queue.plan()
            missed = missed | queue.missed
            followed = followed + 1
        except TooMuchWorkError:
            warnings.append(
                f"{quoted(network.class_names[i])} has too many calls or intervals to follow its queue "
                "through time, so its sizes are rougher where the load changes steeply."
            )
    if followed == sum(pool.size is None for pool in scenario.pools.values()):
        limited.clear()
    limited |= missed
    return warnings


def _teams(day: PlanningDay) -> DayTeams | None:
    scenario = day.scenario
    network = day.average
    if scenario.beta is not None or not all(targets_of(network, part) for part in network.parts):
        return None
    once = cache(separate_teams)
    by_interval = [once(day.network(k, rates)) for k, rates in enumerate(day.rates)]
    hours = day.hours
    return DayTeams(
        sizes={name: [teams.sizes[name] for teams in by_interval] for name in scenario.classes},
        agent_hours=round(float(hours @ [sum(teams.sizes.values()) for teams in by_interval]), 6),
        cost=round(float(hours @ [teams.cost for teams in by_interval]), 6),
    )


def described(day: PlanningDay, sizes: Floats, queue: Floats, idle: Floats, *, teams: bool = True) -> DayPlan:
    """From arrays by interval."""
    scenario = day.scenario
    network = day.average
    hours = day.hours
    rates = (day.loads / day.means).sum(axis=1)
    speeds = [
        day.network(k).service_rates @ sizes[k] if teams and day.rates[k].any() else None
        for k in range(len(sizes))
    ]

    whole = by_name(scenario.pools, sizes.astype(int))
    lacking = shortages(day, sizes)
    betas = [
        None if speed is None else (speed - rate) / math.sqrt(rate)
        for speed, rate in zip(speeds, rates, strict=True)
    ]
    if scenario.beta is not None:
        betas = [None if each is None else scenario.beta for each in betas]
    return DayPlan(
        name=scenario.name,
        time_unit=scenario.time_unit,
        formulation=remarks.formulation(scenario),
        intervals=day.labels,
        starts=day.starts.tolist(),
        lengths=day.lengths.tolist(),
        calls=by_name(scenario.classes, (day.rates * day.lengths[:, None]).round(3)),
        offered_load=day.loads.sum(axis=1).round(3).tolist(),
        sizes=whole,
        rostered={pool: [with_shrinkage(n, scenario.shrinkage) for n in own] for pool, own in whole.items()},
        queue_ratios=by_name(scenario.classes, queue),
        idle_ratios=by_name(scenario.pools, idle),
        beta=betas,
        agent_hours=round(float(hours @ sizes.sum(axis=1)), 6),
        cost=round(float(hours @ sizes @ network.costs), 6),
        separate_teams=_teams(day) if teams else None,
        note=NOTE if scenario.beta is None else AT_BETA,
        warnings=[*lacking, *remarks.on_reading(scenario)],
    ).short_of(lacking)


def day_plan(day: PlanningDay) -> DayPlan:
    scenario = day.scenario
    count = len(day.lengths)
    if any(pool.size is None for pool in scenario.pools.values()):
        stops = EarlyStops()
        limited = set[int]()
        sizes, queues, idles = map(np.array, zip(*_planned(day, stops, limited), strict=True))
        cautions = _follow_lone_queues(day, sizes, limited) if scenario.beta is None else []
        if limited:
            cautions.append(
                f"The limits on sizes allow fewer servers than the changing load needs, first at "
                f"{day.labels[min(limited)]}, so targets may be missed. Raise a max_size or an at_most."
            )
        cautions += [*remarks.beyond_the_formulas(scenario), *stops.warnings()]
        found = described(day, sizes, queues, idles)
        return found.model_copy(update={"warnings": found.warnings + cautions})
    # With the staff given, one set of ratios serves the whole day.
    average = staffed(day.average, EarlyStops())
    given = scenario.routing
    queue = given.queue_ratios or average.queue_ratios
    idle = given.idle_ratios or average.idle_ratios
    return described(
        day,
        tabulated((pool.size for pool in day.centre.pools.values()), count),
        tabulated((explicit(queue.get(name)) for name in scenario.classes), count),
        tabulated((explicit(idle.get(name)) for name in scenario.pools), count),
        teams=False,
    )
