"""A sink that keeps a replication's sums."""

import copy

import numpy as np
from numpy.typing import NDArray

from analysis.figures.grid import NUDGE, Grid
from analysis.figures.overtime import closed_edges
from analysis.figures.tallies import Tallies
from analysis.figures.terms import answer_limits, early_limits, overall
from analysis.log.centre import Centre, tabulated
from sbr_abm.compiled import counting
from sbr_abm.compiled.state import Records, copied
from sbr_abm.recording.events import NOBODY, Events

FIRST_VISITS = 1 << 15


def _stretches(grid: Grid, starts: list[float], closings: np.ndarray) -> Records:
    """Those before and after the grid have its spare last cell."""
    edges = np.array(grid.edges())
    ends = np.unique([*edges, *starts[1:], *closings, np.inf])
    begins = np.append(-np.inf, ends[:-1])
    stretches = np.zeros(len(ends), counting.STRETCH)
    # As in the grid, a time that is on an edge but for rounding is in the later cell.
    nudged = ends - NUDGE * grid.width * np.isin(ends, edges[1:-1])
    stretches["end"] = ends
    stretches["limit"] = np.minimum.accumulate(nudged[::-1])[::-1]
    stretches["cell"] = (np.searchsorted(edges, begins, "right") - 1) % (grid.count + 1)
    stretches["interval"] = np.searchsorted(starts[1:], begins, "right")
    stretches["is_closed"] = np.searchsorted(closings, begins, "right") % 2
    return stretches


def _scratch(rows: int) -> counting.Scratch:
    return counting.Scratch(*np.empty((len(counting.Scratch._fields), rows), np.uint32))


class Counter:
    def __init__(self, centre: Centre, grid: Grid, path: bool = True) -> None:
        """Without `path` it is faster, and sums only what targets need: outcomes and waits."""
        classes = len(centre.classes)
        pools = len(centre.pools)
        cells = grid.count + 1
        clock, terms = np.zeros(1, counting.CLOCK), np.zeros(classes, counting.TERMS)
        clock["last_customer"] = NOBODY
        terms["in_time"] = answer_limits(centre)
        terms["early"] = early_limits(centre)
        terms["in_time_overall"], terms["early_overall"] = (
            limits(overall(centre)) for limits in (answer_limits, early_limits)
        )
        terms["rate"] = [c.arrival_rate or 0.0 for c in centre.classes.values()]
        self.path = path
        starts = centre.interval_starts() if path else [0.0]
        routing = centre.routing
        ratios = [*map(routing.queue_ratios.get, centre.classes), *map(routing.idle_ratios.get, centre.pools)]
        self.sums = counting.Sums(
            clock=clock,
            stretches=_stretches(grid, starts, closed_edges(centre) if path else np.empty(0)),
            terms=terms,
            visits=np.empty(0, counting.VISIT),
            waiting=np.zeros(classes + 1, np.int64),
            of_classes=np.zeros((classes + 1, counting.KINDS), counting.SEEN),
            of_pools=np.zeros((pools + 1, counting.KINDS), counting.SEEN),
            levels=np.zeros(classes + 3 * pools),
            ratios=tabulated(ratios, len(starts)),
            shares=np.zeros(classes + pools, counting.SHARE),
            lines=np.zeros(classes + pools),
            classes=np.zeros((cells, classes), counting.CLASS_CELL),
            pools=np.zeros((cells, pools), counting.POOL_CELL),
            centre=np.zeros(cells, counting.CENTRE_CELL),
            prompt=np.zeros((cells, classes, pools)),
            served_by=np.zeros((cells, classes, pools)),
            scratch=_scratch(1),
        )

    def copy(self) -> "Counter":
        other = copy.copy(self)
        other.sums = counting.Sums(*map(copied, self.sums[:-1]), _scratch(1))  # type: ignore[call-arg, arg-type]
        return other

    def __call__(self, events: Events) -> None:
        clock = self.sums.clock[0]
        if events.rows >= len(self.sums.scratch.keys):
            self.sums = self.sums._replace(scratch=_scratch(events.rows + 64))
        while clock["newest"] - clock["oldest"] + events.rows > len(visits := self.sums.visits):
            # Each entry is then at both of the places that its number could have in the larger ring.
            larger = np.tile(visits, 2) if len(visits) else np.empty(FIRST_VISITS, counting.VISIT)
            self.sums = self.sums._replace(visits=larger)
        counting.count(self.sums, events, self.path, False)

    def last_waits(self) -> NDArray[np.uint32]:
        """The keys of those that ended in the last batch. They need the `path`."""
        return self.sums.scratch.keys[: self.sums.clock[0]["keys"]].copy()

    def tallies(self) -> Tallies:
        sums = self.sums
        counting.count(sums, Events.empty(), self.path, True)
        own = sums.classes
        prompt = sums.prompt.sum(axis=2)
        served_by = sums.served_by + sums.prompt
        for name in ("in_time", "in_time_overall"):
            own[name] += prompt * (sums.terms[name] >= 0)
        own["served"] = served_by.sum(axis=2)
        own["delayed"] = own["arrivals"] - prompt
        own["unfinished"] = (
            own["arrivals"] - own["served"] - own["abandoned"] - own["blocked"] - own["exited"]
        )
        found = {
            name: part[name] for part in (own, sums.pools, sums.centre) for name in part.dtype.names or ()
        }
        return Tallies({name: cells[None, :-1] for name, cells in (found | {"served_by": served_by}).items()})
