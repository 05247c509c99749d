"""Each redial, checked against the same caller's attempt before it."""

import numpy as np
import polars as pl

from analysis.auditing.findings import Findings
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import is_event
from analysis.log.schema import FIRST_ATTEMPT, Event

NOT_DUE = 0


class RedialCheck:
    """A caller is known by the number of their first attempt, and may redial once each time they give up."""

    def __init__(self, centre: Centre, most_customers: int) -> None:
        self.classes = [name for name, c in centre.classes.items() if c.redial]
        callers = most_customers if self.classes else 0
        self.due = np.zeros(callers + 1, np.min_scalar_type(len(centre.classes)))
        """By caller, from earlier chunks: the class in which they may redial, counted from 1."""

    def check(self, events: pl.DataFrame, chunk: Chunk, findings: Findings) -> None:
        if not self.classes:
            return
        attempts = chunk.lives.select("replication", "customer", own_first=FIRST_ATTEMPT)
        redial = pl.col(FIRST_ATTEMPT).is_not_null()
        caller = pl.col("caller_number")
        own_class = pl.col("customer_class").to_physical().cast(pl.Int32) + 1
        steps = (
            events.filter("new", redial | is_event(Event.ABANDONED))
            .join(attempts, on=["replication", "customer"], how="left")
            .with_columns(
                caller_number=pl.coalesce(FIRST_ATTEMPT, "own_first", "customer"),
                due=pl.when(~redial, pl.col("customer_class").is_in(self.classes))
                .then(own_class)
                .otherwise(NOT_DUE),
            )
            .sort("replication", caller, "row")
        )
        known = caller.is_between(0, len(self.due) - 1)
        carried = self.due[steps.select(pl.when(known).then(caller).otherwise(0)).to_series().to_numpy()]
        same = (caller == caller.shift()) & (pl.col("replication") == pl.col("replication").shift())
        before = pl.when(same).then(pl.col("due").shift()).when(known).then(pl.Series(carried))
        findings.flag(
            "life",
            steps,
            redial & ~(is_event(Event.ARRIVED) & before.eq_missing(own_class)),
            "It cannot be a redial by customer {first_attempt}, whose last call was not one of this class "
            "that gave up and may redial.",
        )
        if not chunk.final:
            last = steps.filter(known & caller.is_last_distinct())
            self.due[last["caller_number"].to_numpy()] = last["due"].to_numpy()
        else:
            self.due = np.zeros(len(self.due), self.due.dtype)
