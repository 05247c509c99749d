"""Where a day's staff leave customers with nobody to serve them."""

import math

import numpy as np

from analysis.common.errors import quoted
from analysis.log.clock import Clock
from analysis.log.duty import Span, closures, interval_spans, joined, time_covered
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.stability import instability

SLIVER = 1e-6
"""As a share of an interval. A shorter time is only rounding."""


def _on_duty(day: PlanningDay, sizes: Floats, pools: np.ndarray, reserves: np.ndarray) -> list[Span]:
    """The times at which one of these pools has more servers than its reserve."""
    if not day.centre.servers:
        # The last sizes hold after the horizon, unless a list goes on to others.
        given = [pool.size for pool in day.centre.pools.values()]
        last = [size.values[-1] if size.is_list else n for size, n in zip(given, sizes[-1], strict=True)]
        staffed = (pools & (np.vstack([sizes, last]) > reserves)).any(axis=1)
        return interval_spans([*day.edges, math.inf], staffed)
    spans: list[Span] = []
    for j in np.flatnonzero(pools):
        name = day.average.pool_names[j]
        spells = [spell for duty in day.centre.servers if duty.pool == name for spell in duty.spells]
        starts, ends = np.sort(np.array(spells).reshape(-1, 2), axis=0).T
        # More than r are on duty from the (n + r)th start until the nth end.
        pairs = zip(starts[reserves[j] :].tolist(), ends.tolist(), strict=False)
        spans += [(start, end) for start, end in pairs if start < end]
    return joined(spans)


def _gaps(day: PlanningDay, sizes: Floats, i: int, closing_times: set[float]) -> list[str]:
    network = day.average
    has_calls = day.rates[:, i] > 0
    clock = Clock(day.centre)
    served = _on_duty(day, sizes, network.skills[i], network.reserves[i])
    if not served:
        return []  # The class is called unstable.
    name = quoted(network.class_names[i])
    warnings = []
    bare = np.flatnonzero(has_calls & (time_covered(served, day.edges) < day.lengths * (1 - SLIVER)))
    if len(bare):
        others = f", and in {len(bare) - 1:,} more" if len(bare) > 1 else ""
        warnings.append(
            f"{name} has calls but no server on duty for some or all of the interval at "
            f"{day.labels[bare[0]]}{others}. Staff a pool that serves it then."
        )
    call_ends = np.array([end for _, end in interval_spans(day.edges.tolist(), has_calls)])
    returns = [*(start for start, _ in served[1:]), math.inf]
    for (_, end), back in zip(served, returns, strict=True):
        stops_with_calls = (np.abs(call_ends - end) < SLIVER * day.lengths[0]).any()
        if network.patient[i] and stops_with_calls and end not in closing_times:
            fate = f"wait until {clock.show(back, 0)}" if back < math.inf else "are unfinished"
            remedy = ', or set at_close = "finish"' if day.scenario.at_close == "wait" else ""
            warnings.append(
                f"Nobody serves {name} from {clock.show(end, 0)}, so any left in its queue {fate}. "
                f"Keep a server on after its calls stop{remedy}."
            )
            break
    return warnings


def shortages(day: PlanningDay, sizes: Floats) -> list[str]:
    """One interval may be overloaded, and the next catch up, so capacity is judged over the whole day."""
    everyone = np.ones(sizes.shape[1], bool)
    closed = closures(
        interval_spans(day.edges.tolist(), day.rates.sum(axis=1) > 0),
        _on_duty(day, sizes, everyone, np.zeros(len(everyone), int)),
    )
    closing_times = set() if day.scenario.at_close == "wait" else {start for start, _ in closed}
    return [
        *instability(day.whole, day.lengths @ sizes / day.lengths.sum()),
        *(warning for i in range(day.rates.shape[1]) for warning in _gaps(day, sizes, i, closing_times)),
    ]
