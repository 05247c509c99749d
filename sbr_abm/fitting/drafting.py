"""A scenario from what a log shows."""

from dataclasses import dataclass
from typing import Any

from analysis.common.dates import WEEKDAYS, Moment, parse_start
from analysis.common.errors import about, listed
from analysis.log.centre import Centre
from analysis.log.clock import Clock
from sbr_abm.fitting.calibrating import calibrated
from sbr_abm.fitting.classes import ClassFitter, refuse_untimed, volumes
from sbr_abm.fitting.copying import copied
from sbr_abm.fitting.fitted import FittedClass, FittedRouting
from sbr_abm.fitting.habits import Habits, Learnt, as_learnt, as_simulated
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.times import short
from sbr_abm.scenario.loading import load_scenario
from sbr_abm.scenario.model import Scenario

WELL_EXPLAINED = 0.95
"""Of the decisions. Settings that explain so many are the switch's own, and are not adjusted."""


@dataclass(frozen=True)
class Draft:
    scenario: Scenario
    classes: dict[str, FittedClass]
    warnings: list[str]
    routing: FittedRouting | None
    away: float | None
    """The share of their time at work that agents spent on breaks."""


def _start(centre: Centre) -> dict[str, str]:
    wall = Clock(centre).wall(centre.warmup)
    given = Moment.parse(centre.start or "")
    if wall is None or given is None:
        return {}
    weekday = "" if given.weekday is None else WEEKDAYS[wall.weekday()]
    return {"start": parse_start(wall if given.day else f"{weekday} {wall.time()}")}


def _with_speeds(
    pools: dict[str, dict[str, Any]], classes: dict[str, FittedClass]
) -> dict[str, dict[str, Any]]:
    found = {}
    for name, keys in pools.items():
        means = {
            c: short(mean.value)
            for c in keys["serves"]
            if (mean := classes[c].handle_time_by_pool.get(name)) and mean.value
        }
        found[name] = keys | ({"handle_time": means} if means and len(pools) > 1 else {})
    return found


def draft(seen: Observed, staffed: Observed | None = None) -> Draft:
    """The centre that was `seen`. With `staffed`, it has the time, the calls and the duty of that stretch."""
    staffed = staffed or seen
    refuse_untimed(seen)
    if seen.centre.is_modelled:
        return _drafted(seen, staffed, as_simulated(staffed))
    learnt = Learnt(seen)
    if (learnt.routing.explained or 1.0) < WELL_EXPLAINED:
        starts = calibrated(_drafted(seen, seen, as_learnt(learnt, seen)).scenario, seen)
        learnt.routing = learnt.decisions.with_head_starts(learnt.routing, starts)
    return _drafted(seen, staffed, as_learnt(learnt, staffed))


def _drafted(seen: Observed, staffed: Observed, habits: Habits) -> Draft:
    centre = seen.centre
    fitter = ClassFitter(seen, habits.unavailable)
    keys = {}
    classes = {}
    for name in centre.classes:
        own, classes[name] = fitter.of(name)
        keys[name] = {"calls": volumes(staffed, name)} | own | habits.classes[name]
    pools = _with_speeds(habits.pools, classes)
    warnings = [*fitter.remarks(), *habits.remarks]
    if unserved := [
        name for name in centre.classes if all(name not in pool["serves"] for pool in pools.values())
    ]:
        pools["(nobody)"] = {"serves": unserved, "size": 0}
        warnings.append(f"Nobody was seen to serve {listed(unserved)}.")
    document = {
        **copied(centre, Scenario),
        **_start(staffed.centre),
        "interval": staffed.grid.width,
        "horizon": staffed.grid.stop - staffed.grid.start,
        "classes": keys,
        "pools": pools,
        **habits.top,
    }
    with about(f"{seen.run.path}, as fitted"):
        return Draft(load_scenario(document), classes, warnings, habits.routing, habits.away)
