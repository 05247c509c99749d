"""The routing settings that `--tune-routing` searches.

Each is one whole number, which sets one key for a group of skills that the centre's structure picks out. That
keeps a switch's table short, and the search small.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.common.units import SECONDS
from analysis.log.clock import ROUND_SECONDS
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario.layout import Layout

Key = Literal["reserves", "priorities", "pool_orders", "head_starts"]

UNEQUAL = 1.3
"""A pool gets a reserve only if its classes' ease differs by this factor."""
SLOW = 1.2
"""A pool that is so much slower at a class than its best pool is may be kept from that class."""
MOST_ORDER = 4
MOST_RESERVE = 20
MOST_HEAD_START = 60
"""They keep the search small."""
UNITS_IN_A_TARGET = 10
"""A head start moves by about this part of the usual target. A finer step would be lost in the noise."""


@dataclass(frozen=True, eq=False)
class Setting:
    key: Key
    where: NDArray[np.bool_]
    """By class and pool or, for a head start, by class."""
    most: int
    start: int = 0
    unit: float = 1

    @property
    def is_coarse(self) -> bool:
        """Whether one more or less can change a class's service out of recognition."""
        return self.key != "head_starts"


def with_settings(layout: Layout, settings: Sequence[Setting], values: Floats) -> Layout:
    if not settings:
        return layout
    tables = {key: getattr(layout, key).copy() for key in {"reserves", *(each.key for each in settings)}}
    for setting, value in zip(settings, values.tolist(), strict=True):
        if value:
            tables[setting.key][setting.where] += round(value) * setting.unit
    # A reserve as large as its pool would only take the skill away.
    tables["reserves"] = np.minimum(tables["reserves"], np.maximum(layout.sizes.max(axis=0) - 1, 0))
    return replace(layout, **tables)


def _ease(network: Network, layout: Layout) -> Floats:
    """How little each class needs servers kept for it: those who come free within its target's time.

    The sizes are yet to be found, so each class's load is taken as spread evenly over its pools.
    """
    edges = network.edges
    loads = np.where(edges, network.arrival_rates[:, None] * network.handle_times, 0)
    sizes = (loads / np.maximum(edges.sum(axis=1, keepdims=True), 1)).sum(axis=0)
    freed = (sizes / np.where(edges, network.handle_times, np.inf)).sum(axis=1)
    strictness = [-math.log(1 - (c.service_level or 1 - 1 / math.e)) for c in network.classes]
    return np.asarray((1 + freed * layout.wait_targets) / strictness)


def _of_pools(network: Network, layout: Layout, sizes: Floats) -> Iterator[Setting]:
    edges = network.edges
    ease = _ease(network, layout)
    is_ranked = layout.policy == "ranked"
    breadths = np.unique(edges.sum(axis=0))
    for j in range(len(sizes)):
        own = edges & (np.arange(len(sizes)) == j)
        if is_ranked and (has_choice := own & (edges.sum(axis=1) > 1)[:, None]).any():
            # Narrow pools are tried first, which keeps the flexible servers free.
            start = int(np.searchsorted(breadths, own.sum()) * min(1, MOST_ORDER / len(breadths)))
            yield Setting("pool_orders", has_choice, MOST_ORDER, start)
        served = ease[edges[:, j]]
        if sizes[j] and len(served) and served.max() > UNEQUAL * served.min():
            easier = own & (ease > math.sqrt(served.min() * served.max()))[:, None]
            yield Setting("reserves", easier, MOST_RESERVE)


def _of_slow_skills(network: Network, layout: Layout, sizes: Floats) -> Iterator[Setting]:
    times = np.where(network.edges & (sizes > 0), network.handle_times, np.inf)
    slow = np.isfinite(times) & (times > SLOW * times.min(axis=1, keepdims=True))
    if layout.policy == "ranked" and slow.any():
        yield Setting("pool_orders", slow, MOST_ORDER, start=MOST_ORDER)
    for j in np.flatnonzero(slow.any(axis=0)):
        own = slow & (np.arange(len(sizes)) == j)
        yield Setting("reserves", own, MOST_ORDER)
        if layout.policy == "ranked":
            yield Setting("priorities", own, 1, start=1)


def _head_starts(network: Network, layout: Layout) -> Iterator[Setting]:
    """In round units. The hardest classes start with the most."""
    seconds = SECONDS[network.scenario.time_unit]
    ease = _ease(network, layout)
    target = float(np.median(layout.wait_targets)) * seconds or 1.0
    wanted = target / UNITS_IN_A_TARGET
    unit = max((each for each in ROUND_SECONDS if each <= wanted * (1 + EPSILON)), default=wanted)
    shared = network.edges[:, network.edges.sum(axis=0) > 1].any(axis=1)
    for i in np.flatnonzero(shared):
        start = round(target / unit * (1 - ease[i] / ease[shared].max()) ** 2)
        yield Setting("head_starts", np.arange(len(ease)) == i, MOST_HEAD_START, start, unit / seconds)


def tunable(network: Network, layout: Layout, sizes: Floats) -> list[Setting]:
    """For the layout's policy, in a centre with about these sizes."""
    settings = [*_of_pools(network, layout, sizes), *_of_slow_skills(network, layout, sizes)]
    if layout.policy == "ranked":
        settings += _head_starts(network, layout)
    return settings


def cleared(layout: Layout, policy: str) -> Layout:
    """Under this policy, with none of the five keys set."""
    keys = ("delays", "reserves", "priorities", "pool_orders", "head_starts")
    return replace(layout, policy=policy, **{key: np.zeros_like(getattr(layout, key)) for key in keys})
