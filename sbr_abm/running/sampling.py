"""The options of a command that simulates so many replications, as one value."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from analysis.common.errors import InputError
from analysis.common.progress import Progress, stage
from analysis.figures.tallies import Tallies
from analysis.figures.wording import in_words
from sbr_abm.agents.behaviour import BUILT_IN, Behaviour
from sbr_abm.agents.policy import Policy
from sbr_abm.running.job import Job
from sbr_abm.running.start_workers import start_workers
from sbr_abm.running.workers import Workers
from sbr_abm.scenario import limits
from sbr_abm.scenario.model import Scenario


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How to simulate, whatever the scenario. An option that the engines need reaches them through `job`."""

    seed: int
    replications: int
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    agents: Behaviour = BUILT_IN
    """The types of server and customer. Each job has a policy of its own."""

    def __post_init__(self) -> None:
        limits.whole_number("seed", self.seed)

    def job(self, scenario: Scenario, policy: Policy | None = None, engine: str | None = None) -> Job:
        """With no engine named, it is the fastest that can do the job."""
        own = replace(self.agents, policy=policy)
        if engine == "compiled" and own.names:
            raise InputError(
                f"engine: the compiled engine runs only built-in policies and agents, not Python such as "
                f'{in_words(own.names)}. Use engine="agents", or leave that out.'
            )
        return Job(scenario, int(self.seed), engine or ("agents" if own.names else "compiled"), own)

    def workers_for(self, *jobs: Job) -> AbstractContextManager[Workers]:
        engine = "agents" if any(job.engine == "agents" for job in jobs) else "compiled"
        return start_workers(self.workers, self.scheduler, engine)

    def sample(self, jobs: Sequence[Job], sizes: Sequence[float] = ()) -> list[Tallies]:
        """The sums of each job. If some take longer than others, `sizes` keeps the progress even."""
        sizes = sizes or [1.0] * len(jobs)
        found = []
        with self.workers_for(*jobs) as workers:
            for k, job in enumerate(jobs):
                share = stage(self.progress, sum(sizes[:k]) / sum(sizes), sizes[k] / sum(sizes))
                found.append(job.sample(self.replications, workers, share))
        return found
