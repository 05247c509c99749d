"""One replication, from a planned scenario to its files."""

import copy
from dataclasses import dataclass
from pathlib import Path

from analysis.log.manifest import LogFile
from analysis.progress import Progress
from sbr_abm.recording.events import Events, Sink
from sbr_abm.recording.writer import LogWriter
from sbr_abm.routing.policy import Policy
from sbr_abm.scenario.model import Scenario


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    seed: int
    folder: Path
    policy: Policy | None = None

    def __call__(self, replication: int, progress: Progress | None = None) -> list[LogFile]:
        writer = LogWriter(self.folder, replication, self.scenario.classes, self.scenario.pools)

        def sink(events: Events) -> None:
            writer(events)
            if progress and events.rows:
                progress(min(1.0, events.time[-1] / self.scenario.horizon))

        self.simulate(replication, sink)
        return writer.close()

    def simulate(self, replication: int, sink: Sink) -> None:
        from sbr_abm.agents.model import CallCentre

        # Each replication has its own copy of the policy, so that none depends on those before it.
        policy = copy.deepcopy(self.policy)
        model = CallCentre(self.scenario, policy=policy, rng=self.seed, replication=replication)
        model._sink = sink
        model.run_model()
