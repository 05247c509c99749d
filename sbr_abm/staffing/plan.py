"""`plan`: sizes and ratios by formula."""

from sbr_abm.delivering.deliver import Outputs, checked_outputs, deliver
from sbr_abm.planning.formula_plan import formula_plan
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scenario.loading import ScenarioSource, load_scenario


def plan(
    scenario: ScenarioSource,
    *,
    formula_rate: str | None = None,
    day: str | None = None,
    out: Outputs = None,
    overwrite: bool = False,
    beta: float | None = None,
) -> Plan | DayPlan:
    """Plan whichever sizes and ratios the scenario leaves open: a `DayPlan` if it has intervals.

    `formula_rate` is the pool whose service rate the formulas use: "fastest", as printed, or "slowest".
    `beta` staffs for a capacity of λ + β√λ, whatever the targets need.
    `day` chooses one from a forecast. `out` is one file or several, each in the format that its ending names.
    """
    loaded = load_scenario(scenario, formula_rate=formula_rate, beta=beta, day=day)
    paths = checked_outputs(out, loaded, overwrite)
    chosen = formula_plan(loaded)
    deliver(chosen, loaded, paths, "Planned by formula, and not confirmed by simulation.")
    return chosen
