"""A scenario's routing settings, set beside a run: which class and pool is which, and in the run's time."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from analysis.auditing.findings import Match, MatchedBy
from analysis.auditing.spans import Floats
from analysis.auditing.timeline import Timeline
from analysis.common.by_interval import ByInterval
from analysis.common.errors import InputError, listed
from analysis.common.units import DAY, SECONDS
from analysis.log.centre import Centre
from analysis.log.clock import Clock

LEAST_MATCHED = 0.5
"""With a smaller share of the answered calls matched, the scenario is of some other centre."""


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _same_names(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    exact = list(theirs)
    known = {_plain(name): name for name in exact}
    return {name: name if name in exact else known[_plain(name)] for name in ours if _plain(name) in known}


class Settings:
    def __init__(self, run: Centre, scenario: Centre) -> None:
        self.run, self.scenario = run, scenario
        self.scale = SECONDS[scenario.time_unit] / SECONDS[run.time_unit]
        """From the scenario's times to the run's."""
        self.classes = _same_names(run.classes, scenario.classes)
        if len(run.classes) == len(scenario.classes) == 1:
            self.classes = dict(zip(run.classes, scenario.classes, strict=True))
        self._pools = _same_names(run.pools, scenario.pools)
        self._staff = defaultdict[str, set[str]](set)
        for duty in scenario.staff:
            if duty.agent:
                self._staff[_plain(duty.agent)].add(duty.pool)
        self._matches: dict[tuple[int | None, str], tuple[str | None, MatchedBy]] = {}

    def delay(self, pool: str, name: str) -> float:
        return self.scenario.pools[pool].delay.get(name, 0.0) * self.scale

    def thresholds(self) -> dict[str, float | None]:
        """By the run's classes: the scenario's, or else the run's own."""
        given = {ours: self.scenario.threshold(theirs) for ours, theirs in self.classes.items()}
        return {c: self.run.threshold(c) if time is None else time * self.scale for c, time in given.items()}

    def in_force(self, value: ByInterval, times: Floats) -> Floats:
        """At the run's times. Where both have a start, they are lined up by date, or else by time of day."""
        if not value.is_list:
            return np.full(len(times), value.values[0])
        ours = Clock(self.run)
        theirs = Clock(self.scenario)
        unit = SECONDS[self.scenario.time_unit]
        times = times / self.scale
        if ours.has_clock and theirs.has_clock:
            lead = (ours.origin - theirs.origin).total_seconds()
            times = times + (lead if ours.has_date and theirs.has_date else lead % DAY) / unit
            times = times % (DAY / unit) if self.scenario.horizon * unit <= DAY else times
        starts = self.scenario.interval_starts()
        return np.asarray(np.array(value.over(len(starts)))[np.searchsorted(starts[1:], times, "right")])

    def _by_skills(self, pool: str) -> str | None:
        """The one pool with the fewest skills that has all those seen."""
        seen = {self.classes[name] for name in self.run.pools[pool].serves if name in self.classes}
        able = {name: len(p.serves) for name, p in self.scenario.pools.items() if seen <= set(p.serves)}
        fewest = [name for name, skills in able.items() if skills == min(able.values())]
        return fewest[0] if seen and len(fewest) == 1 else None

    def _match(self, server: int | None, pool: str) -> tuple[str | None, MatchedBy]:
        if server is None and self.run.agents:
            return None, "unnamed"
        staffed = self._staff.get(_plain(self.run.agents.get(server, "")), ()) if server is not None else ()
        if len(staffed) == 1:
            return next(iter(staffed)), "staff"
        if pool in self._pools:
            return self._pools[pool], "pool"
        # Calls that name no agent may be the work of several pools.
        is_one_pool = not staffed and (server is not None or len(self.scenario.pools) == 1)
        found = self._by_skills(pool) if is_one_pool else None
        return found, "skills" if found else "unmatched"

    def applied(self, timeline: Timeline) -> Timeline:
        """With the scenario's names for each class and pool: `skill` and `team`, or null if it has none."""
        calls, free = timeline.calls, timeline.free
        pairs = pl.concat([calls["server", "pool"], free["server", "pool"]]).drop_nulls("pool").unique()
        self._matches |= {(server, pool): self._match(server, pool) for server, pool in pairs.rows()}
        teams = pairs.with_columns(
            pl.Series("team", [self._matches[key][0] for key in pairs.rows()], pl.String)
        )
        calls, free = (
            rows.join(teams, ["server", "pool"], "left", nulls_equal=True, maintain_order="left")
            for rows in (calls, free)
        )
        skill = pl.col("customer_class").cast(pl.String)
        calls = calls.with_columns(
            skill=skill.replace_strict(self.classes, default=None, return_dtype=pl.String)
        )
        return replace(timeline, calls=calls, free=free)

    def matches(self) -> list[Match]:
        groups = Counter[tuple[str, str, MatchedBy]]()
        for (server, pool), (team, by) in self._matches.items():
            groups[pool, team or "", by] += server is not None
        return [
            Match(pool=pool, scenario_pool=team or None, by=by, agents=agents)
            for (pool, team, by), agents in sorted(groups.items())
        ]

    def refuse_a_poor_match(self, answered: pl.DataFrame) -> None:
        named = answered.drop_nulls("server") if self.run.agents else answered
        if named["skill"].count() < LEAST_MATCHED * named.height:
            unknown = [name for name in self.run.classes if name not in self.classes]
            raise InputError(
                f"against: most calls are of classes that the scenario lacks: {listed(unknown)}. It has "
                f"{listed(self.scenario.classes)}. Give its classes the names that the run has."
            )
        if named["team"].count() < LEAST_MATCHED * named.height:
            pools = named.filter(pl.col("team").is_null())["pool"].unique().sort()
            raise InputError(
                f"against: most calls were answered in {listed(pools)}, and neither names nor skills say "
                f"which of the scenario's pools that is: {listed(self.scenario.pools, 'or')}. "
                "Name the agents in the scenario's staff, or import with a pool column or a --roster that "
                "uses its pools' names."
            )
