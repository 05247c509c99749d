"""Verdicts for each part of a run: its days, or the rows of `analyze --by`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.common.units import DAY, SECONDS
from analysis.figures.congestion import Congestion, Demand
from analysis.figures.estimates import FEWEST_BATCHES
from analysis.figures.grid import BATCHES, Grid
from analysis.figures.metrics import Metrics
from analysis.figures.results import Day, TargetResult
from analysis.figures.scan import Breakdown
from analysis.figures.tallies import Tallies
from analysis.figures.targets import outcome, targets_of, worst
from analysis.log.centre import Centre
from analysis.log.clock import Clock

MOST_SUMS = 200_000
"""Samples × periods × classes, which is some 40 MB. Past it, samples are joined."""


@dataclass(frozen=True)
class Periods:
    """The cells of a grid, each judged as a run is: by its replications or, if there is one, by batches."""

    centre: Centre
    grid: Grid
    replications: int

    @classmethod
    def days(cls, centre: Centre, replications: int) -> "Periods":
        return cls(centre, Grid.on_clock(centre, DAY / SECONDS[centre.time_unit]), replications)

    @property
    def _samples(self) -> int:
        most = max(FEWEST_BATCHES, MOST_SUMS // (self.grid.count * len(self.centre.classes)))
        return min(BATCHES if self.replications == 1 else self.replications, most)

    @property
    def _batches(self) -> int:
        return self._samples if self.replications == 1 else 1

    @property
    def breakdown(self) -> Breakdown:
        """That whose tallies the other methods take."""
        apart = self._samples // self._batches
        return Breakdown(self.centre, self.grid.divided(self._batches), most_apart=apart, path=False)

    def _metrics(self, tallies: Tallies) -> Iterator[tuple[int, Metrics]]:
        """Of each period that had calls."""
        # A period's verdict is about that time of the run, so it makes no allowance for the empty start.
        centre = self.centre.model_copy(update={"warmup": 0.0})
        edges = self.grid.edges()
        batches = self._batches
        demand = Demand(centre) if centre.is_modelled else None
        for cell in range(self.grid.count):
            own = tallies.cells(cell * batches, (cell + 1) * batches)
            if own["arrivals"].any():
                start, end = edges[cell : cell + 2]
                busiest = (demand, demand.busiest(start, end)) if demand else None
                congestion = Congestion(centre, own["wait"].sum(axis=0), busiest)
                period = centre.model_copy(update={"warmup": start, "horizon": end})
                yield cell, Metrics(own, period, congestion=congestion)

    def verdicts(self, tallies: Tallies) -> dict[int, list[TargetResult]]:
        """By cell. A target is left out where its class had no calls."""
        targets = targets_of(self.centre)
        return {
            cell: [
                outcome(each, metrics)
                for each in targets
                if metrics.of(each.customer_class).count("arrivals")
            ]
            for cell, metrics in (self._metrics(tallies) if targets else ())
        }

    def as_days(self, tallies: Tallies) -> list[Day]:
        edges = self.grid.edges()
        clock = Clock(self.centre)
        arrivals = np.sum(tallies.sums["arrivals"], axis=(0, 2)).reshape(self.grid.count, -1).sum(axis=1)
        return [
            Day(
                day=clock.day_name(clock.day(edges[cell])),
                start=edges[cell],
                end=edges[cell + 1],
                calls=arrivals[cell] / self.replications,
                verdict=worst(targets),
                targets=targets,
            )
            for cell, targets in self.verdicts(tallies).items()
        ]
