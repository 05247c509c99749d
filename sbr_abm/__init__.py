"""Staff a multi-skill centre, simulate it, and account for every customer.

Only the names in `__all__`, here and in `analysis`, are public.
"""

from typing import TYPE_CHECKING

from analysis.errors import InputError
from analysis.lazy import lazy_exports

if TYPE_CHECKING:
    from analysis import Results, analyze, audit, customers, explain, replay, report, state
    from sbr_abm.agents.agents import Customer, Server
    from sbr_abm.agents.model import CallCentre
    from sbr_abm.comparing.comparer import compare
    from sbr_abm.experiments.results import Comparison, Scaling
    from sbr_abm.experiments.running import run
    from sbr_abm.experiments.scaling import scale
    from sbr_abm.fitting.fitter import fit
    from sbr_abm.fitting.results import Fit
    from sbr_abm.ingest.importing import Imported, import_records
    from sbr_abm.optimizing.optimizer import optimize
    from sbr_abm.optimizing.results import OptimizedDay, OptimizedPlan
    from sbr_abm.planning.delivering import plan
    from sbr_abm.planning.one_queue import Erlang, erlang
    from sbr_abm.planning.results import DayPlan, Plan
    from sbr_abm.routing.policy import Policy
    from sbr_abm.scenario.bundled import example
    from sbr_abm.scenario.loading import load_scenario
    from sbr_abm.scenario.model import Scenario
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "CallCentre": "sbr_abm.agents.model",
            "Comparison": "sbr_abm.experiments.results",
            "Customer": "sbr_abm.agents.agents",
            "DayPlan": "sbr_abm.planning.results",
            "Erlang": "sbr_abm.planning.one_queue",
            "Fit": "sbr_abm.fitting.results",
            "Imported": "sbr_abm.ingest.importing",
            "OptimizedDay": "sbr_abm.optimizing.results",
            "OptimizedPlan": "sbr_abm.optimizing.results",
            "Plan": "sbr_abm.planning.results",
            "Policy": "sbr_abm.routing.policy",
            "Results": "analysis",
            "Scaling": "sbr_abm.experiments.results",
            "Scenario": "sbr_abm.scenario.model",
            "Server": "sbr_abm.agents.agents",
            "analyze": "analysis",
            "audit": "analysis",
            "compare": "sbr_abm.comparing.comparer",
            "customers": "analysis",
            "erlang": "sbr_abm.planning.one_queue",
            "example": "sbr_abm.scenario.bundled",
            "explain": "analysis",
            "fit": "sbr_abm.fitting.fitter",
            "import_records": "sbr_abm.ingest.importing",
            "load_scenario": "sbr_abm.scenario.loading",
            "optimize": "sbr_abm.optimizing.optimizer",
            "plan": "sbr_abm.planning.delivering",
            "replay": "analysis",
            "report": "analysis",
            "run": "sbr_abm.experiments.running",
            "scale": "sbr_abm.experiments.scaling",
            "state": "analysis",
        },
    )

__all__ = [
    "CallCentre",
    "Comparison",
    "Customer",
    "DayPlan",
    "Erlang",
    "Fit",
    "Imported",
    "InputError",
    "OptimizedDay",
    "OptimizedPlan",
    "Plan",
    "Policy",
    "Results",
    "Scaling",
    "Scenario",
    "Server",
    "analyze",
    "audit",
    "compare",
    "customers",
    "erlang",
    "example",
    "explain",
    "fit",
    "import_records",
    "load_scenario",
    "optimize",
    "plan",
    "replay",
    "report",
    "run",
    "scale",
    "state",
]
