"""`run`: plan what is missing, simulate, write the log and analyse it."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.common.errors import InputError, check_flag, no_such
from analysis.common.progress import Progress
from analysis.common.run_files import fixed_names
from analysis.common.units import share_option
from analysis.figures.results import Results
from analysis.figures.targets import EPSILON, targets_of
from analysis.figures.warmup import AUTO
from analysis.log.folder import RunFolder, RunPath
from analysis.log.manifest import Manifest
from sbr_abm.agents.policy import Policy
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.planning.theory import wait_curves
from sbr_abm.recording.folder import Destination, begin, portable, refuse_users_files, versions
from sbr_abm.recording.locking import locked
from sbr_abm.recording.manifest_writer import ManifestWriter
from sbr_abm.running import preparing, resuming
from sbr_abm.running.job import ENGINES, Job
from sbr_abm.running.replications import FEWEST, complete
from sbr_abm.running.start_workers import start_workers
from sbr_abm.scenario import limits
from sbr_abm.scenario.layout import found_in_trace
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import amended, expected_customers

LONG_FOR_MESA = 500_000
"""Customers. A shorter run is over before worker processes would have started."""


@dataclass(frozen=True)
class Options:
    """As `run` was given them. What is left out comes from the run being resumed, or is the default."""

    policy: str | None
    custom_policy: Policy | None
    horizon: float | str | None
    warmup: float | str | None
    day: str | None
    seed: int | None
    replications: int | None
    engine: str | None
    workers: int | None
    scheduler: str | None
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
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario into the folder `out`, and return the figures that `analyze` finds there.

    The defaults are seed 0, one replication and the "agents" engine or, with `resume`, the run's own.
    `policy` is a built-in policy's name or a `Policy` of your own.
    """
    custom, named = (policy, None) if isinstance(policy, Policy) else (None, policy)
    _check_engine(engine, custom)
    log, overwrite = check_flag("log", log), check_flag("overwrite", overwrite or False)
    resume, epsilon = check_flag("resume", resume or False), share_option("epsilon", epsilon)
    precision = None if precision is None else share_option("precision", precision)
    options = Options(
        named,
        custom,
        horizon,
        warmup,
        day,
        seed,
        replications,
        engine,
        workers,
        scheduler,
        log,
        precision,
        epsilon,
    )
    if not resume or not resuming.is_run(folder := resuming.folder_to_resume(scenario, out, overwrite)):
        return _start(scenario, out, overwrite, options, progress)
    if not resuming.is_run(scenario) and resuming.never_began(folder):
        return _start(scenario, out, overwrite=True, options=options, progress=progress)
    with locked(folder):
        return _resume(scenario, folder, options, progress)


def _start(
    scenario: ScenarioSource,
    out: RunPath | None,
    overwrite: bool,
    options: Options,
    progress: Progress | None,
) -> Results:
    count = _replications(options)
    job, plan = _planned(scenario, options, count, seed=0, engine="agents")
    worker_count = _worker_count(job, count, options)
    names = fixed_names(imported=False, traced=bool(job.scenario.trace))
    destination = Destination(out, overwrite, names, job.scenario._files)
    destination.check()
    # The folder stays locked until the workers have stopped.
    with ExitStack() as lock, start_workers(worker_count, options.scheduler, job.engine) as workers:
        if options.warmup == AUTO:
            job = preparing.warmed_up(job, count, workers)
        folder = lock.enter_context(destination.claimed(job.scenario.name))
        writer = ManifestWriter(folder, _manifest(job, plan, count, options))
        begin(folder, writer.manifest)
        return complete(writer, job, workers, options.epsilon, progress)


def _resume(scenario: ScenarioSource, folder: Path, options: Options, progress: Progress | None) -> Results:
    old = RunFolder(folder, needs_log=False).manifest
    stored, count = resuming.stored_scenario(folder, old), max(_replications(options), old.replications)
    resuming.refuse_fewer(old, options.replications)
    job, _ = _planned(stored if resuming.is_run(scenario) else scenario, options, count, old.seed, old.engine)
    if options.warmup == AUTO:
        job = replace(job, scenario=amended(job.scenario, warmup=stored.warmup))
    if "at_close" not in old.scenario and "at_close" not in job.scenario.model_fields_set:
        job = replace(job, scenario=amended(job.scenario, at_close=stored.at_close))
    resuming.refuse_changes(folder, old, stored, job, options.precision, options.log)
    refuse_users_files(folder, ())
    with start_workers(_worker_count(job, count, options), options.scheduler, job.engine) as workers:
        writer = ManifestWriter(folder, old.model_copy(update={"replications": count}))
        writer.keep_only_what_is_whole()
        return complete(writer, job, workers, options.epsilon, progress)


def _replications(options: Options) -> int:
    asked = limits.whole_number(
        "replications", 1 if options.replications is None else options.replications, 1
    )
    return asked if options.precision is None else max(asked, FEWEST)


def _planned(
    source: ScenarioSource, options: Options, count: int, seed: int | None, engine: str
) -> tuple[Job, Plan | DayPlan]:
    """`seed` and `engine` apply where the options name none."""
    warmup = 0 if options.warmup == AUTO else options.warmup
    scenario = preparing.with_settings(source, options.policy, options.horizon, warmup, options.day)
    scenario, plan = preparing.planned(scenario, count)
    seed = limits.whole_number("seed", seed if options.seed is None else options.seed)
    job = Job(scenario, seed, options.engine or engine, options.custom_policy)
    if options.precision is not None and not (options.precision and targets_of(job.centre)):
        raise InputError(
            "precision: it needs a target, and a share of it above 0. Add one, or use --replications."
        )
    return job, plan


def _worker_count(job: Job, count: int, options: Options) -> int | None:
    if job.engine == "agents" and count * expected_customers(job.scenario) < LONG_FOR_MESA:
        return 1 if options.workers is None else options.workers
    if job.engine == "agents" and not (options.engine or job.policy):
        hint = "This is a long run for Mesa agents. --engine compiled gives the same events far sooner."
        preparing.warn_caller(hint, UserWarning)
    return options.workers


def _check_engine(engine: str | None, custom: Policy | None) -> None:
    if engine not in (None, *ENGINES):
        raise InputError(f"engine: {no_such('engine', engine, ENGINES)}")
    if custom and engine == "compiled":
        raise InputError(
            f"engine: the compiled engine runs only built-in policies, and {type(custom).__name__} is "
            "Python. "
            'Use engine="agents", or name a built-in policy.'
        )


def _manifest(job: Job, plan: Plan | DayPlan, count: int, options: Options) -> Manifest:
    return Manifest(
        status="incomplete",
        scenario=portable(job.scenario) | found_in_trace(job.scenario),
        plan=plan.to_dict(),
        seed=job.seed,
        engine=job.engine,
        custom_policy=job.custom_policy,
        replications=count,
        precision=options.precision,
        log=options.log,
        theory={} if job.policy else wait_curves(job.scenario),
        versions=versions(),
        warnings=plan.warnings,
        shortages=plan._shortages,
    )
