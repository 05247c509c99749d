"""The commands that simulate."""

from typing import Annotated

import sbr_abm
from sbr_abm.cli.options import Horizon, Json, Overwrite, ScenarioArgument, Seed, Warmup, option
from sbr_abm.cli.terminal import print_json, progress_bar


def run(
    scenario: ScenarioArgument,
    out: Annotated[str | None, option("The run folder. Default: a new one under runs/.", "DIR")] = None,
    seed: Seed = 0,
    replications: Annotated[int, option("Independent repeats. Default: 1.", "N")] = 1,
    policy: Annotated[str | None, option("A built-in policy in place of the scenario's.", "NAME")] = None,
    horizon: Horizon = None,
    warmup: Warmup = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Plan what is missing, simulate, write the log and judge the targets."""
    from sbr_abm.cli.views.results import show_results

    with progress_bar("Simulating") as progress:
        results = sbr_abm.run(
            scenario,
            out=out,
            seed=seed,
            replications=replications,
            policy=policy,
            horizon=horizon,
            warmup=warmup,
            overwrite=overwrite,
            progress=progress,
        )
    print_json(results.to_dict()) if json else show_results(results)
