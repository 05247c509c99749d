"""How many replications make every target's interval narrow enough."""

import math
import warnings

from analysis.results import Results
from sbr_abm.scenario import limits

FEWEST = 10
MOST_GROWTH = 8


def replications_needed(results: Results, precision: float) -> int:
    """The next total to try, or the present one if it will do or cannot be helped."""
    done = results.replications
    excess = max(
        (
            max(t.estimate.high - t.estimate.value, t.estimate.value - t.estimate.low)
            / (precision * t.target)
            for t in results.targets
            if t.target
            and t.estimate.value is not None
            and t.estimate.low is not None
            and t.estimate.high is not None
        ),
        default=0.0,
    )
    if excess <= 1:
        return done
    needed = math.ceil(done * excess**2 * 1.1)
    most = min(limits.REPLICATIONS, limits.CUSTOMERS_IN_RUN * done // max(1, results.overall.arrivals))
    if needed > most:
        warnings.warn(
            f"The precision was not reached: it needs about {needed:,} replications, which is past the limit "
            f"of {most:,}. Use a longer horizon, or ask for less.",
            RuntimeWarning,
            stacklevel=4,
        )
        return done
    return min(needed, MOST_GROWTH * done)
