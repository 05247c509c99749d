"""Expected calls from counted ones."""

import numpy as np

from analysis.figures.tallies import Floats


def steadied(counts: Floats, is_open: np.ndarray, replications: int) -> Floats:
    """A count is its expectation plus luck, and a simulation adds luck again, so take out some of the first.

    Neighbouring open intervals exchange part of their difference, which keeps the total. The part is a
    third, the best for pure luck, times the share of those differences that luck can explain.
    """
    steps = np.diff(counts) * (is_open[:-1] & is_open[1:])
    luck = np.sum((counts[:-1] + counts[1:]) * (is_open[:-1] & is_open[1:])) / replications
    flows = steps * min(1.0, luck / np.sum(steps**2)) / 3 if steps.any() else steps
    return np.asarray(counts + np.append(flows, 0) - np.append(0, flows))
