"""The staff seen in each interval."""

import numpy as np
from numpy.typing import NDArray

from sbr_abm.fitting.observing import Observed
from sbr_abm.planning.generalized_m import apportion


def seen_sizes(seen: Observed) -> NDArray[np.int64]:
    """By interval and pool: the mean number on duty, with the total rounded before it is shared out."""
    lengths = np.diff(seen.grid.edges())[:, None] * seen.replications
    duty, busy = seen.tallies["duty_time"] / lengths, seen.tallies["busy_time"] / lengths
    if not duty.any():
        duty = _most_at_once(seen)
    # Whoever took the calls that name no agent was there for at least as long as those calls.
    present = np.maximum(duty, busy)
    sizes = np.array([apportion(round(row.sum()), row) if row.any() else row for row in present])
    skills = np.array(
        [[name in pool.serves for pool in seen.centre.pools.values()] for name in seen.centre.classes]
    )
    for k, i in np.argwhere(seen.tallies["served"] > 0):
        if not sizes[k, skills[i]].any():
            sizes[k, np.argmax(skills[i] * (present[k] + 1e-9))] += 1
    return sizes.astype(np.int64)


def _most_at_once(seen: Observed) -> NDArray[np.float64]:
    """With no agents on record, the most calls in progress at once in each interval."""
    most = np.zeros((seen.grid.count, len(seen.centre.pools)))
    calls = seen.calls.drop_nulls("handle_time").filter(replication=seen.calls["replication"][0])
    for j, pool in enumerate(seen.centre.pools):
        own = calls.filter(pool=pool)
        starts = (own["arrival"] + own["wait"].fill_null(0)).to_numpy()
        ends, ordered = np.sort(starts + own["handle_time"].to_numpy()), np.sort(starts)
        at_once = np.arange(1, len(ordered) + 1) - np.searchsorted(ends, ordered, "right")
        np.maximum.at(most[:, j], np.searchsorted(seen.grid.edges()[1:-1], ordered, "right"), at_once)
    return most
