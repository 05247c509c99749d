"""`run`: plan what is missing, simulate, write the log and analyse it."""

import warnings
from contextlib import suppress

from analysis.analyzing import analyze
from analysis.errors import InputError, no_such
from analysis.log.folder import RunPath
from analysis.log.manifest import Manifest
from analysis.progress import Progress, stage
from analysis.results import Results
from analysis.wording import UNSTABLE
from sbr_abm.experiments.replication import Job
from sbr_abm.planning.planner import plan, with_plan
from sbr_abm.planning.theory import wait_curves
from sbr_abm.recording.folder import Ledger, claim_folder, portable, versions, write_scenario, writing
from sbr_abm.routing.policy import Policy
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.scenario.model import POLICIES

SIMULATING = 0.9
"""The part of a progress bar that is given to simulating; the analysis has the rest."""


def run(
    scenario: ScenarioSource,
    *,
    out: RunPath | None = None,
    seed: int = 0,
    replications: int = 1,
    policy: Policy | str | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario into the folder `out`, and return what `analyze` finds there.

    `policy` is a built-in policy's name or a `Policy` of your own. It, `horizon` and `warmup` replace the
    scenario's settings.
    """
    seed = limits.whole_number("seed", seed)
    replications = limits.whole_number("replications", replications, 1, limits.REPLICATIONS)
    custom = policy if isinstance(policy, Policy) else None
    if not (policy is None or custom or policy in (*POLICIES, "fsf")):
        raise InputError(f"policy: {no_such('policy', policy, POLICIES)}")
    routing = {"policy": policy} if isinstance(policy, str) else None
    loaded = load_scenario(scenario, horizon=horizon, warmup=warmup, routing=routing)
    customers = replications * loaded.horizon * sum(c.arrival_rate for c in loaded.classes.values())
    limits.enforce("replications", customers, limits.CUSTOMERS_IN_RUN, "expected customers", "Ask for fewer.")
    chosen = plan(loaded)
    planned = with_plan(loaded, chosen)
    for warning in chosen.warnings:
        if warning.startswith(UNSTABLE):
            warnings.warn(warning, RuntimeWarning, stacklevel=2)
    manifest = Manifest(
        status="incomplete",
        scenario=portable(planned),
        plan=chosen.to_dict(),
        seed=seed,
        engine="agents",
        custom_policy=type(custom).__name__ if custom else None,
        replications=replications,
        theory={} if custom else wait_curves(planned),
        versions=versions(),
        warnings=chosen.warnings,
    )
    folder = claim_folder(out, loaded.name, overwrite)
    with writing(folder, "The run is incomplete. "):
        ledger = Ledger(folder, manifest)
        write_scenario(planned, folder)
        job, share = Job(planned, seed, folder, custom), SIMULATING / replications
        try:
            for replication in range(replications):
                ledger.add(job(replication, stage(progress, replication * share, share)))
        except BaseException:
            with suppress(OSError):
                ledger.save()
            raise
        ledger.save(status="complete")
    return analyze(folder, progress=stage(progress, SIMULATING, 1 - SIMULATING))
