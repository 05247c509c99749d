"""One replication of a planned scenario, written to files, kept as sums, or both."""

import copy
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.common.errors import InputError
from analysis.common.progress import Progress
from analysis.common.run_files import EVENTS
from analysis.figures.grid import Grid
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre
from analysis.log.manifest import LogFile
from sbr_abm.agents.behaviour import BUILT_IN, Behaviour
from sbr_abm.recording.events import Events, Sink
from sbr_abm.recording.kept_sums import KeptSums
from sbr_abm.recording.writer import LogWriter
from sbr_abm.running.workers import Workers
from sbr_abm.scenario.layout import Layout, as_logged
from sbr_abm.scenario.model import Scenario, origin
from sbr_abm.workload.customers import Batch, workload
from sbr_abm.workload.intensity import Intensity, intensities
from sbr_abm.workload.traits import redial_sources

if TYPE_CHECKING:
    from sbr_abm.compiled.counter import Counter

ENGINES = ("agents", "compiled")


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    seed: int
    engine: str = "compiled"
    own: Behaviour = BUILT_IN

    @cached_property
    def centre(self) -> Centre:
        return as_logged(self.scenario).run_by(*self.own.agent_names)

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.scenario)

    @cached_property
    def _rates(self) -> list[Intensity] | None:
        is_fixed = not self.scenario.volume_cv and origin(self.scenario).calls is None
        return intensities(self.scenario, self.seed, 0) if is_fixed else None

    def customers(self, replication: int) -> Iterator[Batch]:
        return workload(self.scenario, self.seed, replication, rates=self._rates)

    @cached_property
    def _counters(self) -> dict[tuple[Grid, bool], "Counter"]:
        return {}

    def counter(self, grid: Grid, path: bool = True) -> "Counter":
        """A new one. Copying is far quicker than setting one up, which would outlast a short replication."""
        from sbr_abm.compiled.counter import Counter

        if (grid, path) not in self._counters:
            self._counters[grid, path] = Counter(self.centre, grid, path)
        return self._counters[grid, path].copy()

    def record(
        self,
        folder: Path | None,
        encoders: int,
        grid: Grid | None,
        replication: int,
        progress: Progress | None,
    ) -> tuple[list[LogFile], KeptSums]:
        """Write its log if there is a folder, and sum it if there is a grid."""
        if folder and not (folder / EVENTS).is_dir():
            raise InputError(f"{folder}: a worker cannot see this folder. Give --out a path that all share.")
        counter = grid and self.counter(grid)
        sums = KeptSums()
        with LogWriter(folder, replication, self.centre, encoders) if folder else nullcontext() as writer:

            def sink(events: Events) -> None:
                if counter:
                    counter(events)
                    sums.add_waits(counter.last_waits())
                if writer:
                    writer(events)

            self.simulate(replication, sink, progress)
            if counter:
                sums.tallies[replication] = counter.tallies()
            return writer.close() if writer else [], sums

    def tally(self, grid: Grid, replication: int, progress: Progress | None) -> Tallies:
        counter = self.counter(grid)
        self.simulate(replication, counter, progress)
        return counter.tallies()

    def simulate(self, replication: int, sink: Sink, progress: Progress | None = None) -> None:
        def watched(events: Events) -> None:
            sink(events)
            if progress and events.rows:
                progress(min(1.0, events.time[-1] / self.scenario.horizon))

        (self._compiled if self.engine == "compiled" else self._agents)(replication, watched)

    def _agents(self, replication: int, sink: Sink) -> None:
        from sbr_abm.agents.model import CallCentre

        model = CallCentre(
            self.scenario,
            # Each replication has its own copy of the policy, so that none depends on those before it.
            policy=copy.deepcopy(self.own.policy),
            rng=self.seed,
            replication=replication,
            server_type=self.own.server_type,
            customer_type=self.own.customer_type,
        )
        model.sink = sink
        model.run_model()

    def _compiled(self, replication: int, sink: Sink) -> None:
        from sbr_abm.compiled.engine import Engine

        engine = Engine(self.layout, redial_sources(self.scenario, self.seed, replication), sink)
        engine.run(self.customers(replication))

    def sample(
        self, replications: int, workers: Workers, progress: Progress | None, grid: Grid | None = None
    ) -> Tallies:
        """The sums of the first so many replications, by default on the grid for confidence intervals."""
        task = partial(self.tally, grid or Grid.for_intervals(self.centre, replications))
        return Tallies.stacked(workers.in_order(task, list(range(replications)), progress))
