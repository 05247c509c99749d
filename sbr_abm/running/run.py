"""`run`: plan what is missing, simulate, write the log and analyse it."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.common.errors import InputError, check_flag, no_such
from analysis.common.progress import Progress
from analysis.common.run_files import fixed_names
from analysis.common.units import share_option
from analysis.figures.results import Results
from analysis.figures.targets import EPSILON, targets_of
from analysis.figures.warmup import AUTO
from analysis.log.folder import RunFolder, RunPath
from analysis.log.manifest import Manifest
from sbr_abm.agents.behaviour import Behaviour
from sbr_abm.agents.policy import Policy
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.planning.theory import wait_curves
from sbr_abm.recording.folder import Destination, begin, portable, refuse_users_files, versions
from sbr_abm.recording.locking import locked
from sbr_abm.recording.manifest_writer import ManifestWriter
from sbr_abm.running import preparing, resuming
from sbr_abm.running.job import ENGINES, Job
from sbr_abm.running.replications import FEWEST, complete, in_rounds
from sbr_abm.running.sampling import Sampling
from sbr_abm.scenario import limits
from sbr_abm.scenario.layout import found_in_trace
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import amended, expected_customers, origin

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

LONG_FOR_MESA = 500_000
"""Customers. A shorter run is over before worker processes would have started."""


@dataclass(frozen=True, kw_only=True)
class RunOptions(Sampling):
    """What is None comes from the scenario or the run being resumed, or is the default."""

    policy: Policy | str | None
    horizon: float | str | None
    warmup: float | str | None
    day: str | None
    engine: str | None
    log: bool
    precision: float | None
    epsilon: float


def run(
    scenario: ScenarioSource,
    *,
    out: RunPath | None = None,
    seed: int | None = None,
    replications: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    log: bool = True,
    precision: float | str | None = None,
    epsilon: float | str = EPSILON,
    policy: Policy | str | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    day: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    keep: bool = True,
    server_type: "type[Server] | None" = None,
    customer_type: "type[Customer] | None" = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario into the folder `out`, and return the figures that `analyze` finds there.

    The defaults are seed 0, one replication and the "agents" engine or, with `resume`, the run's own.
    `policy` is a built-in policy's name or a `Policy` of your own. `server_type` and `customer_type` are your
    own subclasses of `Server` and `Customer`. With `keep=False`, no folder is left behind.
    """
    if engine not in (None, *ENGINES):
        raise InputError(f"engine: {no_such('engine', engine, ENGINES)}")
    overwrite = check_flag("overwrite", overwrite or False)
    resume = check_flag("resume", resume or False)
    count = limits.whole_number("replications", 1 if replications is None else replications, 1)
    options = RunOptions(
        seed=0 if seed is None else seed,
        replications=count if precision is None else max(count, FEWEST),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        agents=Behaviour(None, server_type, customer_type),
        policy=policy,
        horizon=horizon,
        warmup=warmup,
        day=day,
        engine=engine,
        log=check_flag("log", log),
        epsilon=share_option("epsilon", epsilon),
        precision=None if precision is None else share_option("precision", precision),
    )
    if not check_flag("keep", keep):
        if out is not None or resume:
            raise InputError(
                "keep: False leaves no folder, so there is none to name or resume. Pass only one."
            )
        with tempfile.TemporaryDirectory(prefix="sbr-abm-") as scratch:
            results = _start(scenario, scratch, False, options, can_resume=False)
        return results.model_copy(update={"run": None})
    if not resume or not resuming.is_run(folder := resuming.folder_to_resume(scenario, out, overwrite)):
        return _start(scenario, out, overwrite, options)
    if not resuming.is_run(scenario) and resuming.never_began(folder):
        return _start(scenario, out, overwrite=True, options=options)
    with locked(folder):
        old = RunFolder(folder, needs_log=False).manifest
        resuming.refuse_fewer(old, replications)
        if seed is None and old.seed is not None:
            options = replace(options, seed=old.seed)
        return _resume(scenario, folder, old, options)


def _start(
    scenario: ScenarioSource,
    out: RunPath | None,
    overwrite: bool,
    options: RunOptions,
    can_resume: bool = True,
) -> Results:
    job, plan = _planned(scenario, options, "agents")
    options = _with_workers(options, job)
    names = fixed_names(imported=False, traced=bool(job.scenario.trace))
    destination = Destination(out, overwrite, names, origin(job.scenario).files)
    destination.check()
    # The folder stays locked until the workers have stopped.
    with ExitStack() as lock, options.workers_for(job) as workers:
        if options.warmup == AUTO:
            job = preparing.warmed_up(job, options, workers)
        folder = lock.enter_context(destination.claimed(job.scenario.name))
        writer = ManifestWriter(folder, _manifest(job, plan, options))
        begin(folder, writer.manifest)
        finish = complete if can_resume else in_rounds
        return finish(writer, job, workers, options.epsilon, options.progress)


def _resume(scenario: ScenarioSource, folder: Path, old: Manifest, options: RunOptions) -> Results:
    stored = resuming.stored_scenario(folder, old)
    options = replace(options, replications=max(options.replications, old.replications))
    job, _ = _planned(stored if resuming.is_run(scenario) else scenario, options, old.engine)
    if options.warmup == AUTO:
        job = replace(job, scenario=amended(job.scenario, warmup=stored.warmup))
    if "at_close" not in old.scenario and "at_close" not in job.scenario.model_fields_set:
        job = replace(job, scenario=amended(job.scenario, at_close=stored.at_close))
    resuming.refuse_changes(folder, old, stored, job, options.precision, options.log)
    refuse_users_files(folder, ())
    with _with_workers(options, job).workers_for(job) as workers:
        writer = ManifestWriter(folder, old.model_copy(update={"replications": options.replications}))
        writer.keep_only_what_is_whole()
        return complete(writer, job, workers, options.epsilon, options.progress)


def _planned(source: ScenarioSource, options: RunOptions, usual_engine: str) -> tuple[Job, Plan | DayPlan]:
    named, custom = preparing.named_or_custom(options.policy)
    warmup = 0 if options.warmup == AUTO else options.warmup
    scenario = preparing.with_settings(source, named, options.horizon, warmup, options.day)
    scenario, plan = preparing.planned(scenario, options.replications)
    job = options.job(scenario, custom, options.engine or usual_engine)
    if options.precision is not None and not (options.precision and targets_of(job.centre)):
        raise InputError(
            "precision: it needs a target, and a share of it above 0. Add one, or use --replications."
        )
    return job, plan


def _with_workers(options: RunOptions, job: Job) -> RunOptions:
    """A short run of Mesa agents needs only one, and a long one is worth a hint."""
    if job.engine == "agents" and options.replications * expected_customers(job.scenario) < LONG_FOR_MESA:
        return replace(options, workers=1) if options.workers is None else options
    if job.engine == "agents" and not (options.engine or job.own.names):
        hint = "This is a long run for Mesa agents. --engine compiled gives the same events far sooner."
        preparing.warn_caller(hint, UserWarning)
    return options


def _manifest(job: Job, plan: Plan | DayPlan, options: RunOptions) -> Manifest:
    return Manifest(
        status="incomplete",
        scenario=portable(job.scenario) | found_in_trace(job.scenario),
        plan=plan.to_dict(),
        seed=job.seed,
        engine=job.engine,
        **job.own.as_logged(),
        replications=options.replications,
        precision=options.precision,
        log=options.log,
        theory={} if job.own.names else wait_curves(job.scenario),
        versions=versions(),
        warnings=plan.warnings,
        shortages=plan._shortages,
    )
