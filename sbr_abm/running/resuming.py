"""Finding a run to finish, and making sure that it is the one meant."""

import os
from pathlib import Path

from analysis.common.errors import InputError
from analysis.common.files import output_path
from analysis.common.run_files import MANIFEST, SCENARIO, TRACE
from analysis.figures.wording import in_words
from analysis.log.folder import RunPath
from analysis.log.manifest import Manifest, read_manifest
from sbr_abm.recording.folder import portable
from sbr_abm.running.job import Job
from sbr_abm.running.preparing import warn_caller
from sbr_abm.scenario.layout import TRACE_GAPS
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.scenario.model import Scenario, origin

ARGUMENTS = {"custom_policy": "policy", "server_type": "server_type", "customer_type": "customer_type"}
"""Of `run`, by their keys in the manifest."""
OTHERWISE = "Give only the folder, as in `sbr run RUN --resume`, or choose a new folder."


def is_run(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and os.path.isfile(Path(path, MANIFEST))  # noqa: PTH113


def folder_to_resume(scenario: ScenarioSource, out: RunPath | None, overwrite: bool) -> Path:
    """It may hold no run yet, so that one command both starts and finishes a run."""
    if overwrite:
        raise InputError("resume: it keeps a run, and --overwrite replaces it. Pass only one.")
    if out is None and not is_run(scenario):
        raise InputError(
            "resume: it names no run. Give the run's folder in place of the scenario, or repeat the first "
            "command with --out and --resume."
        )
    return output_path(scenario if out is None else out)


def never_began(folder: Path) -> bool:
    """Whether the run stopped before it had saved its scenario, and so has nothing to keep."""
    manifest = read_manifest(folder)
    return not (manifest.records or manifest.finished or (folder / SCENARIO).exists())


def stored_scenario(folder: Path, manifest: Manifest) -> Scenario:
    if manifest.records:
        raise InputError(
            f"{folder}: it holds imported records, not a simulation. There is nothing to resume."
        )
    if "trace" in manifest.scenario and never_began(folder):
        raise InputError(
            f"{folder}: the run stopped before it saved its calls. Repeat the first command with --resume."
        )
    # A run that was stored without at_close was made with "wait".
    document = {"at_close": "wait"} | {
        key: value for key, value in manifest.scenario.items() if key != TRACE_GAPS
    }
    return load_scenario(document, trace=str(folder / TRACE) if "trace" in document else None)


def refuse_fewer(manifest: Manifest, asked: int | None) -> None:
    if asked is not None and asked < manifest.replications and not manifest.precision:
        raise InputError(
            f"replications: the run has {manifest.replications:,}, and cannot lose any. Ask for more, or "
            "leave it out."
        )


def refuse_changes(
    folder: Path, manifest: Manifest, stored: Scenario, job: Job, precision: float | None, log: bool
) -> None:
    """Leaving out --precision or --no-log keeps the run's own."""
    asked = {"seed": job.seed, "precision": precision or manifest.precision, "log": log and manifest.log}
    for key, value in asked.items():
        if value != (used := getattr(manifest, key)):
            raise InputError(f"{folder}: its run has {key} {used}, not {value}. {OTHERWISE}")
    ours = portable(job.scenario)
    theirs = portable(stored)
    changed = [key for key in ours | theirs if repr(ours.get(key)) != repr(theirs.get(key))]
    if changed or origin(job.scenario).calls != origin(stored).calls:
        raise InputError(f"{folder}: its run has a different {(changed or ['trace'])[0]}. {OTHERWISE}")
    logged = job.own.as_logged()
    for key, argument in ARGUMENTS.items():
        if (name := getattr(manifest, key)) != logged[key]:
            used = f"the Python {argument} {name}" if name else f"a built-in {argument}"
            raise InputError(
                f"{argument}: the run was begun with {used}. Resume it with the same, from sbr_abm.run."
            )
    if manifest.own_hooks != logged["own_hooks"]:
        raise InputError(
            f"{folder}: its agents overrode other methods. Restore them, or choose a new folder."
        )
    if names := job.centre.own_agents:
        warn_caller(
            f"The code of {in_words(names)} is assumed to be as it was when the run began.", UserWarning
        )
