"""What `schedule` returns. Times are in `time_unit` from the scenario's start."""

from analysis.common.record import Record
from sbr_abm.optimizing.optimized import OptimizedDay


class Pause(Record):
    start: float
    end: float


class WorkedShift(Record):
    shift: str
    pool: str
    start: float
    end: float
    breaks: list[Pause]
    paid_hours: float
    """Of one person."""
    cost: float
    """Likewise."""

    @property
    def spells(self) -> list[tuple[float, float]]:
        """The times on duty."""
        edges = [self.start, *(time for pause in self.breaks for time in (pause.start, pause.end)), self.end]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


class ScheduledShift(WorkedShift):
    count: int
    """The people who turn up."""


class Person(Record):
    agent: str
    pool: str
    listed: bool
    """Whether they are in the table of people. If there is a table, the others must yet be found."""
    paid_hours: float
    shifts: list[WorkedShift]


class ErlangCover(Record):
    """The cheapest of the same shifts for Erlang C's staff, with each class apart."""

    people: int
    paid_hours: float
    cost: float
    uncovered: list[str]


class Schedule(OptimizedDay):
    """`cost` is that of the paid hours, and `sizes` are the mean numbers on duty, rounded."""

    paid_hours: float
    fte: float
    uncovered: list[str]
    """The intervals that the allowed shifts leave short."""
    shifts: list[ScheduledShift]
    people: list[Person]
    """Empty without a [roster]."""
    erlang_cover: ErlangCover | None
    lower_bound: float | None
