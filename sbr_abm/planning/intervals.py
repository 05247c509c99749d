"""A day as a series of steady centres, one for each interval."""

from functools import cached_property

import numpy as np
from immutabledict import immutabledict

from analysis.common.units import SECONDS
from analysis.log.centre import tabulated
from analysis.log.clock import Clock
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network, with_traced_calls
from sbr_abm.planning.offered_load import Shape, offered_load
from sbr_abm.scenario.intervals import arrival_rates, interval_lengths
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario, amended
from sbr_abm.scenario.varying import explicit


class Day:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.lengths, self.rates = (
            scenario,
            interval_lengths(scenario),
            arrival_rates(scenario),
        )
        self.centre = centre = as_logged(scenario)
        count, classes = len(self.lengths), centre.classes.values()
        self.starts = np.arange(count) * (scenario.interval or 0.0)
        self.hours = self.lengths * SECONDS[scenario.time_unit] / SECONDS["hour"]
        clock = Clock(centre)
        self.labels = [clock.show(start, 0) for start in self.starts]
        times = with_traced_calls(centre.handle_times(count), scenario._calls)
        wrap_ups = tabulated((c.wrap_up for c in classes), count)[:, :, None]
        self.handle_times = (times + wrap_ups) * (times > 0)
        """With wrap-up."""
        self.means = np.where(times > 0, self.handle_times, np.inf).min(axis=2)
        """By interval and class, in the fastest pool."""
        loads = [
            offered_load(self.rates[:, i], self.means[:, i], self.lengths, Shape(c.handle_time))
            for i, c in enumerate(classes)
        ]
        self.loads = np.stack(loads, axis=1)
        self._networks: dict[tuple[bytes, bytes], Network] = {}

    def steady(self, k: int) -> Scenario:
        """The centre whose load is this interval's. A class with no calls in it has none to plan for."""
        return self.as_steady(k, self._steady_rates(k))

    def _steady_rates(self, k: int) -> Floats:
        return np.asarray(self.loads[k] / self.means[k] * (self.rates[k] > 0))

    def network(self, k: int, rates: Floats | None = None) -> Network:
        """Of `steady(k)`, or of that interval with these rates. Intervals that are alike get the same one."""
        rates = self._steady_rates(k) if rates is None else rates
        key = (rates.tobytes(), self._settings[k].tobytes())
        if key not in self._networks:
            self._networks[key] = Network(self.as_steady(k, rates))
        return self._networks[key]

    @cached_property
    def _settings(self) -> Floats:
        """A row for each interval, with all that `as_steady` reads of it."""
        centre, count = self.centre, len(self.lengths)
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
        """With the work that falls within the day: each interval's offered load, at its own handle times."""
        calls = self.lengths[:, None] * self.loads / self.means
        times = np.einsum("ki,kij->ij", (calls + 1e-30) / (calls + 1e-30).sum(axis=0), self.handle_times)
        return self._fully_staffed(self.as_steady(0, calls.sum(axis=0) / self.lengths.sum(), times))

    def _fully_staffed(self, steady: Scenario) -> Network:
        pools = {name: {"size": int(max(pool.size.values))} for name, pool in self.centre.pools.items()}
        return Network(amended(steady, pools=pools, design=None))

    def as_steady(self, k: int, rates: Floats, handle_times: Floats | None = None) -> Scenario:
        scenario, routing = self.scenario, self.scenario.routing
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
        steady._calls, steady._notes = None, ()
        return steady
