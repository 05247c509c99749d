"""Everything that can be learnt from a run folder alone. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from analysis.errors import InputError
from analysis.lazy import lazy_exports

if TYPE_CHECKING:
    from analysis.analyzing import analyze, wait_distribution
    from analysis.auditing import audit
    from analysis.count_table import counts
    from analysis.customer_table import customers
    from analysis.explaining import explain
    from analysis.exporting import export
    from analysis.interval_table import intervals
    from analysis.pages.replaying import replay
    from analysis.pages.reporting import charts, report
    from analysis.results import Results
    from analysis.snapshot import State, state
    from analysis.stories.results import Story
    from analysis.witness.results import Audit
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Audit": "analysis.witness.results",
            "Results": "analysis.results",
            "State": "analysis.snapshot",
            "Story": "analysis.stories.results",
            "analyze": "analysis.analyzing",
            "audit": "analysis.auditing",
            "charts": "analysis.pages.reporting",
            "counts": "analysis.count_table",
            "customers": "analysis.customer_table",
            "explain": "analysis.explaining",
            "export": "analysis.exporting",
            "intervals": "analysis.interval_table",
            "replay": "analysis.pages.replaying",
            "report": "analysis.pages.reporting",
            "state": "analysis.snapshot",
            "wait_distribution": "analysis.analyzing",
        },
    )

__all__ = [
    "Audit",
    "InputError",
    "Results",
    "State",
    "Story",
    "analyze",
    "audit",
    "charts",
    "counts",
    "customers",
    "explain",
    "export",
    "intervals",
    "replay",
    "report",
    "state",
    "wait_distribution",
]
