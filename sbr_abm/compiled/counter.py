"""A sink that keeps a replication's sums in place of its events."""

import copy

import numpy as np

from analysis.figures.grid import Grid
from analysis.figures.overtime import closed_edges
from analysis.figures.tallies import Tallies
from analysis.figures.terms import answer_limits, early_limits, overall
from analysis.log.centre import Centre, tabulated
from sbr_abm.compiled import counting
from sbr_abm.compiled.state import copied
from sbr_abm.recording.events import NOBODY, Events

FIRST_VISITS = 1 << 15
NEVER = np.array([np.inf])


class Counter:
    def __init__(self, centre: Centre, grid: Grid, path: bool = True) -> None:
        """Without `path` it is faster, and sums only what targets need: outcomes and waits."""
        classes, pools, cells = len(centre.classes), len(centre.pools), grid.count + 1
        clock, terms = np.zeros(1, counting.CLOCK), np.zeros(classes, counting.TERMS)
        clock["cell"], clock["closes"], clock["just_arrived"] = NOBODY, grid.start, NOBODY
        clock["origin"], clock["width"] = grid.origin, grid.width
        terms["in_time"], terms["early"] = answer_limits(centre), early_limits(centre)
        terms["in_time_overall"], terms["early_overall"] = (
            limits(overall(centre)) for limits in (answer_limits, early_limits)
        )
        terms["rate"] = [c.arrival_rate or 0.0 for c in centre.classes.values()]
        self.path, starts, routing = path, centre.interval_starts() if path else [0.0], centre.routing
        ratios = [
            *map(routing.queue_ratios.get, centre.classes),
            *map(routing.idle_ratios.get, centre.pools),
        ]
        self.sums = counting.Sums(
            clock=clock,
            edges=np.array(grid.edges()),
            terms=terms,
            visits=np.empty(0, counting.VISIT),
            queues=np.zeros(classes, counting.LEVEL),
            busy=np.zeros(pools, counting.LEVEL),
            duty=np.zeros(pools, counting.LEVEL),
            wrapping=np.zeros(pools, counting.LEVEL),
            turns=np.array([*starts, np.inf]),
            closings=closed_edges(centre) if path else NEVER,
            ratios=tabulated(ratios, len(starts)),
            classes=np.zeros((cells, classes), counting.CLASS_CELL),
            pools=np.zeros((cells, pools), counting.POOL_CELL),
            centre=np.zeros(cells, counting.CENTRE_CELL),
            served_by=np.zeros((cells, classes, pools)),
            rows=np.empty(0, np.uint32),
            lengths=np.empty(0, np.uint32),
        )

    def copy(self) -> "Counter":
        other = copy.copy(self)
        other.sums = counting.Sums(*map(copied, self.sums))
        return other

    def __call__(self, events: Events) -> None:
        clock = self.sums.clock[0]
        if not len(self.sums.visits):
            self.sums = self.sums._replace(visits=np.empty(FIRST_VISITS, counting.VISIT))
        if events.rows >= len(self.sums.rows):
            rows, lengths = np.empty((2, 2 * events.rows + 1), np.uint32)
            self.sums = self.sums._replace(rows=rows, lengths=lengths)
        while clock["newest"] - clock["oldest"] + events.rows > len(self.sums.visits):
            # Each entry is then at both of the places that its number could have in the larger ring.
            self.sums = self.sums._replace(visits=np.tile(self.sums.visits, 2))
        counting.count(self.sums, events, self.path, False)

    def tallies(self) -> Tallies:
        sums = self.sums
        counting.count(sums, Events.empty(), self.path, True)
        own = sums.classes
        own["served"] = sums.served_by.sum(axis=2)
        own["unfinished"] = (
            own["arrivals"] - own["served"] - own["abandoned"] - own["blocked"] - own["exited"]
        )
        own["delayed"] += own["arrivals"] - own["served"]
        found = {
            name: part[name] for part in (own, sums.pools, sums.centre) for name in part.dtype.names or ()
        }
        return Tallies(
            {name: cells[None, :-1] for name, cells in (found | {"served_by": sums.served_by}).items()}
        )
