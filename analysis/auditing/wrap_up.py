"""Wrap-up, checked against the class of the call that it follows."""

import polars as pl

from analysis.auditing.findings import Findings
from analysis.auditing.index import Index
from analysis.common.by_interval import ByInterval
from analysis.log.expressions import is_event
from analysis.log.folder import RunFolder
from analysis.log.schema import Event

MOST_GAMMA_CV = 3
"""A gamma time that varies more than this is sometimes too small to tell from 0."""


def _may_be_zero(time: ByInterval) -> bool:
    shape = time.shape or {}
    is_wild = shape.get("distribution") == "gamma" and time.cv > MOST_GAMMA_CV
    return is_wild or 0 in (*time.values, *shape.get("values", ()))


class WrapUps:
    """A wrap-up of no length is not logged, so one is demanded only where it cannot have been that short."""

    def __init__(self, run: RunFolder) -> None:
        classes = run.centre.classes
        self.never = [name for name, c in classes.items() if not c.wrap_up]
        self.always = [name for name, c in classes.items() if not _may_be_zero(c.wrap_up)]
        self.last = run.types.to_frame()
        """The last event of the chunk before."""

    def check(self, index: Index, findings: Findings) -> None:
        events = pl.concat([self.last, index.chunk.events[index.chunk.repeated :]])
        self.last = events.tail(1)
        if not self.always and not index.has(Event.WRAP_UP_STARTED):
            return
        ended = is_event(Event.SERVICE_ENDED)
        wraps = is_event(Event.WRAP_UP_STARTED)
        name = "customer_class"
        findings.flag(
            "one-at-a-time",
            events.with_columns(call_class=pl.when(ended).then(name).shift()),
            wraps & pl.col("call_class").is_in(self.never),
            "Calls of class {call_class} have no wrap-up.",
        )
        findings.flag(
            "one-at-a-time",
            events,
            ended & pl.col(name).is_in(self.always) & ~wraps.shift(-1),
            "No wrap-up follows, though calls of class {customer_class} always have one.",
        )
