"""Spells of duty, and the times for which a centre is closed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

AtClose = Literal["finish", "drop", "wait"]
Span = tuple[float, float]
"""From its start up to, but not including, its end."""


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with any that touch or overlap made one."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = (found[-1][0], max(found[-1][1], end))
        else:
            found.append((start, end))
    return found


def time_covered(spans: Sequence[Span], edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """Between each two edges, summed over the spans."""
    starts, ends = np.sort(np.array(spans, dtype=float).reshape(-1, 2).clip(edges[0], edges[-1]), axis=0).T

    def since(times: NDArray[np.float64]) -> NDArray[np.float64]:
        passed = np.searchsorted(times, edges)
        return np.asarray(passed * edges - np.append(0, times.cumsum())[passed])

    return np.diff(since(starts) - since(ends))


def interval_spans(edges: Sequence[float], chosen: Iterable[bool]) -> list[Span]:
    return joined((edges[k], edges[k + 1]) for k, is_chosen in enumerate(chosen) if is_chosen)


def level_spans(edges: NDArray[np.float64], counts: NDArray[np.float64]) -> Iterator[list[Span]]:
    """The times with a count of at least one, then at least two, and so on. Counts hold between edges."""
    for level in range(int(counts.max(initial=0))):
        changes = np.flatnonzero(np.diff(counts > level, prepend=False, append=False))
        yield [(start, end) for start, end in edges[changes].reshape(-1, 2).tolist()]


def without(spans: Iterable[Span], cuts: Iterable[Span]) -> list[Span]:
    """What is left of the first spans."""
    whole = joined(spans)
    outside = zip(
        [-math.inf, *(end for _, end in whole)], [*(start for start, _ in whole), math.inf], strict=True
    )
    return [(before[1], after[0]) for before, after in pairwise(joined([*outside, *cuts]))]


def closures(calls: Iterable[Span], staff: Iterable[Span]) -> list[Span]:
    """The times with neither calls expected nor staff. The last has no end."""
    return without([(0.0, math.inf)], [*calls, *staff])
