"""`audit`, which may also hold a run to a scenario: `analysis` cannot read one itself."""

from typing import TYPE_CHECKING

from analysis.auditing.audit import audit_folder
from analysis.auditing.findings import Audit
from analysis.common.progress import Progress
from analysis.log.centre import RATIOS_USED, Centre
from analysis.log.folder import RunPath

if TYPE_CHECKING:
    from sbr_abm.scenario.loading import ScenarioSource


def _settings(source: "ScenarioSource") -> Centre:
    # A plain audit does not pay for loading the planner.
    from sbr_abm.planning.formula_plan import resolved
    from sbr_abm.scenario.layout import as_logged
    from sbr_abm.scenario.loading import load_scenario

    scenario = load_scenario(source)
    return as_logged(resolved(scenario) if scenario.routing.policy in RATIOS_USED else scenario)


def audit(
    run: RunPath, *, against: "ScenarioSource | None" = None, progress: Progress | None = None
) -> Audit:
    """Check the files and every event, and find who bore the cost. `passed` says whether all is well.

    With `against`, also name the calls that were not routed as that scenario says. They leave `passed` alone.
    """
    return audit_folder(run, None if against is None else _settings(against), progress)
