"""Each answered call, set against what a scenario's routing would have chosen at that moment.

Counts and waits are known only between bounds. A decision disagrees only if it does so at every bound.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.auditing.harm import left_waiting
from analysis.auditing.policies import TIE, rules_of
from analysis.auditing.settings import Settings
from analysis.auditing.spans import Floats, Spans
from analysis.auditing.timeline import Timeline, pools_with_logins
from analysis.common.by_interval import ZERO

Mask = NDArray[np.bool_]


class Claim(NamedTuple):
    """Of a queue or a pool, at each decision."""

    rank: float
    score: Floats
    """Two rows: at the least and at the greatest excess."""
    position: int

    def beats(self, other: "Claim") -> Mask:
        if self.rank != other.rank:
            return np.full(self.score.shape[1], self.rank < other.rank)
        first = self.position < other.position
        return np.asarray(
            (self.score >= other.score - TIE if first else self.score > other.score + TIE).all(0)
        )


class Lines:
    """The queues and the idle servers of one replication."""

    def __init__(self, timeline: Timeline, settings: Settings) -> None:
        self.timeline = timeline
        self.settings = settings
        scenario = settings.scenario
        calls = {name: timeline.calls.filter(skill=name) for name in scenario.classes}
        free = {name: timeline.free.filter(team=name) for name in scenario.pools}
        self.lines = {name: timeline.surely_waiting(own) for name, own in calls.items()}
        self.maybe_lines = {name: timeline.maybe_waiting(own) for name, own in calls.items()}
        self.idle = {name: timeline.surely_idle(own) for name, own in free.items()}
        self._maybe_idle = {name: timeline.maybe_idle(own) for name, own in free.items()}
        self._busy: dict[str, tuple[float, Spans]] = {}
        for name, pool in scenario.pools.items():
            served = timeline.calls.filter(team=name)
            if not served["pool"].is_in(pools_with_logins(settings.run)).all():
                begin = pl.col("left") + timeline.rounding
                end = pl.col("departure") - timeline.doubt
                size = max(served["server"].n_unique(), *pool.size.values)
                self._busy[name] = size if served["server"].count() else np.inf, Spans(served, begin, end)

    def most_idle(self, pool: str, times: Floats) -> Floats:
        """Without logins, anyone who was on no call may have been."""
        if pool in self._busy:
            size, busy = self._busy[pool]
            return np.asarray(np.minimum(size, self.timeline.calls.height) - busy.count(times))
        return self._maybe_idle[pool].count(times).astype(float)

    def excess(self, times: Floats) -> Floats:
        """Its least and greatest, counting neither the call being answered nor its server."""
        fewest = sum(line.count(times) for line in self.lines.values())
        most = sum(line.count(times) for line in self.maybe_lines.values())
        return np.array(
            [
                fewest - sum(self.most_idle(pool, times) for pool in self.idle) + 1,
                most - 1 - sum(idle.count(times) for idle in self.idle.values()),
            ]
        )

    def left_waiting(self) -> list[pl.DataFrame]:
        return [
            left_waiting(
                self.timeline,
                self.lines[name],
                self.idle[team],
                self.settings.delay(team, name),
                pool.reserve.get(name, 0),
            ).with_columns(rule=pl.lit("no-idling"), team=pl.lit(team))
            for team, pool in self.settings.scenario.pools.items()
            for name in pool.serves
        ]


class Choices:
    """The calls of one class that one pool answered."""

    def __init__(self, state: Lines, team: str, name: str, calls: pl.DataFrame) -> None:
        self.state = state
        self.settings = state.settings
        self.scenario = state.settings.scenario
        self.team = team
        self.pool = self.scenario.pools[team]
        self.name = name
        self.calls = calls
        self.times = calls["left"].to_numpy()
        self.waits = calls["wait"].to_numpy()
        self.rounding, self.doubt = state.timeline.rounding, state.timeline.doubt
        self.on_arrival, self.on_release = rules_of(self.scenario)
        self.excess = state.excess(self.times) if self.scenario.ratios_used else np.zeros((2, calls.height))
        self.cases: list[pl.DataFrame] = []
        self.had_choice = np.zeros(calls.height, bool)
        self.disagrees = np.zeros(calls.height, bool)
        self._check_queues(self._check_eligibility())
        if name in self.pool.serves:
            self._check_pools()

    def _flag(self, rule: str, wrong: Mask, **columns: pl.Expr) -> None:
        self.disagrees |= wrong
        self.had_choice |= wrong
        if wrong.any():
            rows = self.calls.select("customer", "server", "team", time="left", rule=pl.lit(rule))
            self.cases.append(rows.with_columns(**columns).filter(wrong))

    def _check_eligibility(self) -> Mask:
        """Which calls the pool should not have taken at all."""
        reserve = self.pool.reserve.get(self.name, 0)
        self._flag("skills", np.full(len(self.times), self.name not in self.pool.serves))
        self._flag("delay", self.waits < self.settings.delay(self.team, self.name) - self.rounding)
        if reserve:
            self._flag("reserve", self.state.most_idle(self.team, self.times) <= reserve)
        return self.disagrees.copy()

    def _queue_claim(self, name: str, count: NDArray[np.int64], wait: Floats, slack: float) -> Claim:
        """`slack` is what is added to a wait where the moment of the choice matters."""
        position = list(self.scenario.classes).index(name)
        ratio = self.settings.in_force(self.scenario.routing.queue_ratios.get(name, ZERO), self.times)
        rank, score = 0, wait
        match self.on_release:
            case "above share":
                score = count - ratio * (self.excess + 1).clip(0)
            case "ratio":
                score = np.divide(count, ratio, out=np.full(len(wait), np.inf), where=ratio > 0)
            case "for target":
                target = self.scenario.wait_targets()[position]
                score = (wait + slack) / target if target else np.full(len(wait), np.inf)
            case "first":
                rank = position
            case "ranked":
                rank = self.pool.priority.get(name, 1)
                score = wait + self.scenario.classes[name].head_start * self.settings.scale
        return Claim(rank, np.broadcast_to(score, self.excess.shape), position)

    def _check_queues(self, barred: Mask) -> None:
        """Of the waiting calls with a better claim than the one taken, the best was due."""
        times = self.times
        size = len(self.times)
        most = self.state.maybe_lines[self.name].count(times)
        taken = self._queue_claim(self.name, most, self.waits, self.rounding)
        others_idle = self.state.idle[self.team].count(times)
        due, rules = np.full(size, np.nan), np.full(size, "", object)
        ranks, scores = np.full(size, np.inf), np.full(size, -np.inf)
        for name in (name for name in self.scenario.classes if name in self.pool.serves):
            line = self.state.lines[name]
            is_own = name == self.name
            wait = times - line.first(times, "arrival")
            eligible = (wait > self.settings.delay(self.team, name) + self.doubt) & (
                others_idle >= self.pool.reserve.get(name, 0)
            )
            claim = self._queue_claim(name, line.count(times) + is_own, wait - self.rounding, -self.doubt)
            better = wait > self.waits + self.rounding if is_own else barred | claim.beats(taken)
            ahead = (claim.rank < ranks) | ((claim.rank == ranks) & (claim.score[0] > scores + TIE))
            best = eligible & better & ahead
            due[best] = line.first(times, "customer")[best]
            ranks[best] = claim.rank
            scores[best] = claim.score[0][best]
            if is_own:
                rules[best] = "class-order"
            else:
                rules[best] = "priority" if claim.rank < taken.rank else "queue-choice"
            self.had_choice |= eligible
        customer = pl.lit(pl.Series(due, nan_to_null=True).cast(pl.Int64))
        for rule in sorted(set(rules) - {""}):
            self._flag(rule, rules == rule, customer=customer, taken_instead=pl.col("customer"))

    def _pool_claim(self, team: str, idle: Floats) -> Claim:
        position = list(self.scenario.pools).index(team)
        c = self.scenario.classes[self.name]
        ratio = self.settings.in_force(self.scenario.routing.idle_ratios.get(team, ZERO), self.times)
        rank = 0
        score = idle - ratio * (1 - self.excess).clip(0)
        match self.on_arrival:
            case "designated":
                rank = int(team != c.designated_pool)
            case "first":
                rank = position
            case "fastest":
                score = -self.settings.in_force(self.scenario.handle_time(self.name, team), self.times)
            case "ranked":  # Among pools of one order, who was idle longest is not judged.
                rank = c.pool_order.get(team, 1)
                score = np.zeros(len(idle))
                position = 0
        return Claim(rank, np.broadcast_to(score, self.excess.shape), position)

    def _check_pools(self) -> None:
        """For the calls that were answered as soon as this pool might take them."""
        delay = self.settings.delay(self.team, self.name)
        prompt = np.abs(self.waits - delay) <= self.doubt
        taken = self._pool_claim(self.team, self.state.most_idle(self.team, self.times))
        for team in self.scenario.pools_serving(self.name):
            if team != self.team and self.settings.delay(team, self.name) <= delay:
                idle = self.state.idle[team].count(self.times)
                eligible = prompt & (idle > self.scenario.pools[team].reserve.get(self.name, 0))
                self.had_choice |= eligible
                wrong = eligible & self._pool_claim(team, idle.astype(float)).beats(taken)
                self._flag("pool-choice", wrong, preferred_pool=pl.lit(team))
