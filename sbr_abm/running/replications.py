"""Filling a run folder with the replications that its manifest asks for."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from analysis.common.files import WriteError
from analysis.common.progress import Progress, stage
from analysis.common.run_files import SCENARIO
from analysis.common.shell import command_line
from analysis.figures.analyze import analyze, is_judged_daily, results_of, warnings_of
from analysis.figures.congestion import Congestion
from analysis.figures.grid import Grid
from analysis.figures.metrics import settled
from analysis.figures.results import Estimate, Results, TargetResult
from analysis.figures.stored_sums import summed_distribution
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre
from analysis.log.folder import RunFolder
from sbr_abm.recording.folder import write_scenario
from sbr_abm.recording.manifest_writer import ManifestWriter
from sbr_abm.running.job import Job
from sbr_abm.running.preparing import warn_caller
from sbr_abm.running.workers import Local, Workers
from sbr_abm.scenario import limits

FEWEST = 10  # Replications: with fewer, an interval's width is too rough to extrapolate from.
MOST_GROWTH = 8  # In one round, since an early estimate of the need can be far too high.
SPARE = 1.1  # Aim a little past the estimated need, which usually saves a round.
MOST_ENCODERS = 3  # Threads that compress one replication's log: enough to keep up with the engine.
NOT_REACHED = "The precision was not reached"


def _half_width(found: Estimate) -> float:
    if found.value is None or found.low is None or found.high is None:
        return 0.0
    return max(found.high - found.value, found.value - found.low)


def _empty_start_allowance(target: TargetResult, congestion: Congestion) -> float:
    """The part of an interval that allows for the empty start, which no replications narrow."""
    names = congestion.centre.classes
    value = target.estimate.value
    members = [i for i, name in enumerate(names) if target.customer_class in (None, name)]
    exact = Estimate(value=value, low=value, high=value)
    return _half_width(settled(target.metric, exact, congestion.unsettled(members)))


def replications_needed(results: Results, centre: Centre, precision: float) -> int:
    """The next total to try, or the present one if it will do or cannot be helped."""
    waits = np.array([c.arrivals * (c.mean_wait.value or 0.0) for c in results.classes.values()])
    done = results.replications
    congestion = Congestion(centre, waits)
    excess = 0.0
    for target in (each for each in results.targets if each.target):
        lasting = _empty_start_allowance(target, congestion)
        allowed = precision * target.target
        if lasting >= allowed:
            warn_caller(
                f"{NOT_REACHED}: the centre's empty start still shows. "
                "Use a longer warm-up and horizon, or ask for less."
            )
            return done
        excess = max(excess, (_half_width(target.estimate) - lasting) / (allowed - lasting))
    if excess <= 1:
        return done
    needed = math.ceil(done * excess**2 * SPARE)
    most = min(limits.REPLICATIONS, limits.CUSTOMERS_IN_RUN * done // max(1, results.overall.arrivals))
    if needed > most:
        warn_caller(
            f"{NOT_REACHED}: it needs about {needed:,} replications, which is past the limit of {most:,}. "
            "Use a longer horizon, or ask for less."
        )
        return done
    return min(needed, MOST_GROWTH * done)


def _is_summed(writer: ManifestWriter, job: Job) -> bool:
    """Whether the results come from sums kept on the way, and not from reading a log."""
    if not writer.manifest.log:
        return True
    return job.engine == "compiled" and not writer.manifest.finished and not is_judged_daily(job.centre)


def _fill(
    writer: ManifestWriter, job: Job, grid: Grid | None, workers: Workers, progress: Progress | None
) -> None:
    manifest = writer.manifest
    missing = sorted(set(range(manifest.replications)) - set(manifest.finished))
    spare = workers.count // max(1, len(missing)) if isinstance(workers, Local) else 1
    encoders = min(spare, MOST_ENCODERS) if spare > 1 else 0
    task = partial(job.record, writer.folder.absolute() if manifest.log else None, encoders, grid)
    try:
        for _, (files, sums) in workers.each(task, missing, progress):
            writer.add(files, sums)
    except BaseException:
        with suppress(WriteError):
            writer.save()
        raise


def _from_sums(writer: ManifestWriter, grid: Grid, epsilon: float) -> Results:
    folder = RunFolder(writer.folder)
    sums = writer.sums
    tallies = Tallies.stacked([sums.tallies[k] for k in folder.replications()])
    ecdf = summed_distribution(sums.delays(), tallies, folder.centre)
    return results_of(folder, folder.centre, grid, tallies, ecdf, epsilon)


def in_rounds(
    writer: ManifestWriter, job: Job, workers: Workers, epsilon: float, progress: Progress | None
) -> Results:
    """Each round's size depends only on the results so far, so a resumed run takes the same rounds."""
    is_summed = _is_summed(writer, job)
    precision = writer.manifest.precision
    simulating = 0.95 if is_summed or job.engine == "agents" else 0.4
    while True:
        grid = Grid.for_intervals(job.centre, writer.manifest.replications)
        _fill(writer, job, grid if is_summed else None, workers, stage(progress, 0, simulating))
        if precision:
            writer.save()
        else:
            writer.close()
        reading = stage(progress, simulating, 1 - simulating)
        if is_summed and writer.manifest.log:
            results = _from_sums(writer, grid, epsilon)
        else:
            results = analyze(writer.folder, epsilon=epsilon, progress=reading)
        if not precision:
            return results
        if (needed := replications_needed(results, job.centre, precision)) == results.replications:
            writer.close()
            warnings = warnings_of(RunFolder(writer.folder, needs_log=False), results.overall.unfinished)
            return results.model_copy(update={"status": "complete", "warnings": warnings})
        writer.save(replications=needed)


def complete(
    writer: ManifestWriter, job: Job, workers: Workers, epsilon: float, progress: Progress | None
) -> Results:
    """Write all that the folder lacks. If that is cut short, say how to finish."""
    hint = f"To finish: {command_line('sbr', 'run', writer.folder, '--resume')}"
    try:
        if not (writer.folder / SCENARIO).exists():
            write_scenario(job.scenario, writer.folder)
        return in_rounds(writer, job, workers, epsilon, progress)
    except WriteError as error:
        raise WriteError(f"{error} The run is incomplete. {hint}") from None
    except KeyboardInterrupt as stopped:
        stopped.add_note(f"Stopped. {hint}")
        raise
