"""A day as a series of steady centres, one for each interval."""

from functools import cached_property

import numpy as np
from immutabledict import immutabledict
from numpy.typing import NDArray

from analysis.common.units import SECONDS
from analysis.log.centre import tabulated
from analysis.log.clock import Clock
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network, with_traced_calls
from sbr_abm.planning.offered_load import Course, Shape
from sbr_abm.planning.tolerances import SPECK
from sbr_abm.scenario.intervals import arrival_rates, interval_lengths
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario, amended, origin, with_origin
from sbr_abm.scenario.varying import explicit

LEVEL = 0.9
"""An effective load suffices for at least this share of its interval.

That is more than the usual service level, because a queue outlasts the peak that made it.
"""
SAME_LOAD = 1e-3
"""An effective load within this share of the offered load differs only by sampling."""


class PlanningDay:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.lengths = interval_lengths(scenario)
        self.rates = arrival_rates(scenario)
        self.centre = centre = as_logged(scenario)
        count = len(self.lengths)
        classes = centre.classes.values()
        self.starts = np.arange(count) * (scenario.interval or 0.0)
        self.edges = np.append(self.starts, scenario.horizon)
        self.hours = self.lengths * SECONDS[scenario.time_unit] / SECONDS["hour"]
        clock = Clock(centre)
        self.labels = [clock.show(start, 0) for start in self.starts]
        times = with_traced_calls(centre.handle_times(count), origin(scenario).calls)
        wrap_ups = tabulated((c.wrap_up for c in classes), count)[:, :, None]
        self.handle_times = (times + wrap_ups) * (times > 0)
        """With wrap-up."""
        self.means = np.where(times > 0, self.handle_times, np.inf).min(axis=2)
        """By interval and class, in the fastest pool."""
        loads = [
            Course(self.rates[:, i], self.means[:, i], self.lengths, Shape((c.handle_time, 1.0)), 1).loads
            for i, c in enumerate(classes)
        ]
        self.loads = np.hstack(loads)
        self._networks: dict[tuple[bytes, bytes], Network] = {}

    @cached_property
    def courses(self) -> list[Course]:
        """For each class. Talk and wrap-up each have their own shape."""
        courses = []
        for i, c in enumerate(self.centre.classes.values()):
            times = [(c.handle_time, 1.0)]
            if c.wrap_up and c.wrap_up.mean:
                share = min(c.wrap_up.mean / self.means[:, i].mean(), 1.0)
                times = [(c.handle_time, 1 - share), (c.wrap_up, share)]
            courses.append(Course(self.rates[:, i], self.means[:, i], self.lengths, Shape(*times)))
        return courses

    @cached_property
    def effective_rates(self) -> Floats:
        """By interval and class: the steady rates that need as many servers as the changing load does."""
        levels = [max(c.service_level or 0.0, LEVEL) for c in self.average.classes]
        loads = np.stack([own.effective(p) for own, p in zip(self.courses, levels, strict=True)], axis=1)
        loads = np.where(loads > self.loads * (1 + SAME_LOAD), loads, self.loads)
        return np.asarray(loads / self.means * (self.rates > 0))

    @cached_property
    def closed(self) -> NDArray[np.bool_]:
        """The intervals with no calls, and no staff that the scenario asks for."""
        fewest = tabulated(
            (explicit(pool.fewest) for pool in self.scenario.pools.values()), len(self.lengths)
        )
        return np.asarray(~self.rates.any(axis=1) & ~fewest.any(axis=1))

    def network(self, k: int, rates: Floats | None = None) -> Network:
        """The steady centre with this interval's load, or these rates. Like intervals share one."""
        if rates is None:  # A class with no calls in the interval has none to plan for.
            rates = self.loads[k] / self.means[k] * (self.rates[k] > 0)
        key = (rates.tobytes(), self._settings[k].tobytes())
        if key not in self._networks:
            self._networks[key] = Network(self.as_steady(k, rates))
        return self._networks[key]

    @cached_property
    def _settings(self) -> Floats:
        """A row for each interval, with all that `as_steady` reads of it."""
        centre = self.centre
        count = len(self.lengths)
        varying = [
            *(c.patience for c in centre.classes.values()),
            *(explicit(pool.fewest) for pool in self.scenario.pools.values()),
            *centre.routing.queue_ratios.values(),
            *centre.routing.idle_ratios.values(),
        ]
        return np.hstack([tabulated(varying, count), self.handle_times.reshape(count, -1)])

    @cached_property
    def average(self) -> Network:
        """With the whole day's rates, each pool's largest size, and the busiest interval's means."""
        rates = self.lengths @ self.rates / self.lengths.sum()
        return self._fully_staffed(self.as_steady(int(self.loads.sum(axis=1).argmax()), rates))

    @property
    def whole(self) -> Network:
        """With each interval's offered load, at its own handle times.

        Calls in progress when a class closes are finished whatever the sizes, so they need no capacity.
        """
        calls = self.lengths[:, None] * self.loads / self.means * (self.rates > 0)
        shares = (calls + SPECK) / (calls + SPECK).sum(axis=0)
        times = np.einsum("ki,kij->ij", shares, self.handle_times)
        return self._fully_staffed(self.as_steady(0, calls.sum(axis=0) / self.lengths.sum(), times))

    def _fully_staffed(self, steady: Scenario) -> Network:
        pools = {name: {"size": int(max(pool.size.values))} for name, pool in self.centre.pools.items()}
        return Network(amended(steady, pools=pools, design=None))

    def as_steady(self, k: int, rates: Floats, handle_times: Floats | None = None) -> Scenario:
        scenario = self.scenario
        routing = self.scenario.routing
        times = self.handle_times[k] if handle_times is None else handle_times

        def now(value: float | None) -> float | None:
            return None if value is None else explicit(value).values[: k + 1][-1]

        classes = {
            name: {
                "arrival_rate": float(rate),
                "patience": now(c.patience),
                "calls": None,
                "handle_time": None,
                "wrap_up": None,
            }
            for (name, c), rate in zip(scenario.classes.items(), rates, strict=True)
        }
        pools = {
            name: {
                "size": now(pool.size),
                "min_size": now(pool.min_size),
                "service_rate": None,
                "handle_time": {
                    c: time for c, time in zip(classes, times[:, j].tolist(), strict=True) if time
                },
            }
            for j, (name, pool) in enumerate(scenario.pools.items())
        }
        ratios = {
            key: given and immutabledict({name: now(ratio) or 0.0 for name, ratio in given.items()})
            for key, given in (("queue_ratios", routing.queue_ratios), ("idle_ratios", routing.idle_ratios))
        }
        steady = amended(
            scenario,
            classes=classes,
            pools=pools,
            routing=routing.model_copy(update=ratios),
            interval=None,
            trace=None,
            staff=None,
        )
        return with_origin(steady, calls=None, notes=())
