"""Everything that can be learnt from a run folder alone. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING

from analysis.errors import InputError
from analysis.lazy import lazy_exports

if TYPE_CHECKING:
    from analysis.analyzing import analyze, wait_distribution
    from analysis.count_table import counts
    from analysis.customer_table import customers
    from analysis.results import Results
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Results": "analysis.results",
            "analyze": "analysis.analyzing",
            "counts": "analysis.count_table",
            "customers": "analysis.customer_table",
            "wait_distribution": "analysis.analyzing",
        },
    )

__all__ = ["InputError", "Results", "analyze", "counts", "customers", "wait_distribution"]
