"""Following calls through the events of an Asterisk queue_log, as apps/app_queue.c writes them."""

from collections import defaultdict
from dataclasses import dataclass, fields
from operator import attrgetter

import polars as pl

from sbr_abm.importing.records import ASIDE, CALLS, LONGEST, as_calls

SLACK = 2
"""Seconds by which a wait and two timestamps may disagree."""
REJOIN = 30
"""Seconds within which a call that is put back in its queue has kept waiting: time for an announcement."""
ENDS = {
    "COMPLETEAGENT": None,
    "COMPLETECALLER": None,
    "TRANSFER": "transferred",
    "BLINDTRANSFER": "transferred",
    "ATTENDEDTRANSFER": "transferred",
}
EXITS = {
    "ABANDON": None,
    "EXITWITHTIMEOUT": "timed out",
    "EXITEMPTY": "no agents",
    "EXITWITHKEY": "pressed a key",
    "WITHDRAW": "withdrawn",
    "SYSCOMPAT": "dropped",
}
"""Each event's ending."""
RINGS = {"RINGNOANSWER": 1, "AGENTDUMP": 1, "RINGCANCELED": 0}
"""The unanswered rings that each counts for."""
EVENTS = {"ENTERQUEUE", "CONNECT", *ENDS, *EXITS, *RINGS}
WAIT_AT = {"CONNECT": 0, "COMPLETEAGENT": 0, "COMPLETECALLER": 0, "EXITWITHKEY": 3}
"""Where the wait stands among the parameters, if not third. Any talk time follows it."""
REPEATED = "the call already has that outcome, or another"


@dataclass(slots=True)
class Line:
    row: int
    time: float
    call: str
    queue: str
    agent: str
    event: str
    wait: float | None
    talk: float | None


@dataclass(slots=True)
class Visit:
    row: int
    """Of its first line."""
    arrival: float
    joined: float
    """When it last joined the queue, which is what Asterisk's waits count from."""
    outcome: str = "unfinished"
    wait: float | None = None
    handle_time: float | None = None
    agent: str | None = None
    ending: str | None = None
    unanswered_rings: int = 0

    @property
    def left(self) -> float:
        """When its wait ended."""
        return self.arrival + (self.wait or 0)


class Visits:
    """Each public method takes a line, and returns the reason if it cannot be used."""

    def __init__(self) -> None:
        self.all: list[Visit] = []
        self.waiting: dict[str, dict[str, Visit]] = defaultdict(dict)
        self.latest: dict[str, dict[str, Visit]] = defaultdict(dict)
        """Both by queue, then by call."""
        self.talking: dict[tuple[str, str], Visit] = {}
        self.served: set[str] = set()
        self.exited: dict[str, Visit] = {}
        """The calls that have joined no queue since they were sent out of one."""

    def enter(self, line: Line) -> str | None:
        visit = self.exited.pop(line.call, None)
        if visit and visit is self.latest[line.queue].get(line.call) and line.time - visit.left <= REJOIN:
            visit.joined = line.time
            visit.outcome = "unfinished"
            visit.wait = None
            visit.ending = None
        else:
            visit = self._begin(line, line.time)
        self.waiting[line.queue][line.call] = visit
        return None

    def ring(self, line: Line) -> str | None:
        if (visit := self.waiting[line.queue].get(line.call)) is None:
            return "it is a ring for a call that is not known to be waiting"
        visit.unanswered_rings += RINGS[line.event]
        return None

    def connect(self, line: Line) -> str | None:
        if (visit := self._leave_queue(line, line.time)) is None:
            return REPEATED
        visit.outcome = "served"
        visit.agent = line.agent
        self.served.add(line.call)
        self.talking[line.queue, line.agent] = visit
        return None

    def end(self, line: Line) -> str | None:
        talk = line.talk
        own = self.latest[line.queue].get(line.call)
        visit = own if own and own.outcome == "served" and own.handle_time is None else None
        if visit is None:
            if talk is None:
                return REPEATED if own else "it ends a call that the file does not begin, and gives no times"
            # A transfer can change the id of a call in progress.
            visit = self.talking.get((line.queue, line.agent))
            if not (visit and visit.handle_time is None and abs(visit.left + talk - line.time) <= SLACK):
                if (visit := self._leave_queue(line, line.time - talk)) is None:
                    return REPEATED
                visit.outcome = "served"
                visit.agent = line.agent
            self.served.add(line.call)
        visit.handle_time = max(0.0, line.time - visit.left) if talk is None else talk
        visit.ending = ENDS[line.event]
        return None

    def exit(self, line: Line) -> str | None:
        ending = EXITS[line.event]
        if (visit := self._leave_queue(line, line.time)) is None:
            # Where one departure is logged twice, the event that gives its cause outranks ABANDON.
            visit = self.latest[line.queue][line.call]
            if not (ending and visit.outcome == "abandoned" and abs(line.time - visit.left) <= SLACK):
                return REPEATED
        visit.outcome = "exited" if ending else "abandoned"
        visit.ending = ending
        if ending:
            self.exited[line.call] = visit
        return None

    def _begin(self, line: Line, arrival: float) -> Visit:
        self.all.append(visit := Visit(line.row, arrival, arrival))
        self.latest[line.queue][line.call] = visit
        return visit

    def _leave_queue(self, line: Line, until: float) -> Visit | None:
        """The visit whose wait ended then. It may have begun before the file did, or under another id."""
        waiting = self.waiting[line.queue]
        wait = line.wait
        if (visit := waiting.pop(line.call, None)) is None:
            joined = until - (wait or 0)
            earlier = self.latest[line.queue].get(line.call)
            if earlier and (wait is None or abs(earlier.joined - joined) <= SLACK):
                return None
            # After an attended transfer, a call joins the next queue under a new id and leaves under the old.
            if wait is not None and waiting and line.call in self.served:
                other = min(waiting, key=lambda call: abs(waiting[call].joined - joined))
                if abs(waiting[other].joined - joined) <= SLACK:
                    visit = self.latest[line.queue][line.call] = waiting.pop(other)
            if visit is None:
                visit = self._begin(line, joined)
                visit.wait = wait
                return visit
        visit.wait = visit.joined - visit.arrival + (max(0.0, until - visit.joined) if wait is None else wait)
        return visit


def _parsed(lines: pl.DataFrame) -> pl.DataFrame:
    """With what the parameters say. Older versions write fewer of them."""
    event = pl.col("event")
    parameters = pl.col("parameters")
    # This kind of transfer names two channels where the others name one thing.
    linked = (event == "ATTENDEDTRANSFER") & pl.col("data").str.starts_with("LINK|")
    position = event.replace_strict(WAIT_AT, default=2, return_dtype=pl.Int32) + linked

    def length(at: pl.Expr) -> pl.Expr:
        seconds = parameters.list.get(at, null_on_oob=True).cast(pl.Float64, strict=False)
        return pl.when(seconds.is_between(0, LONGEST)).then(seconds)

    return (
        lines.lazy()
        .with_columns(parameters=pl.col("data").str.split("|"))
        .with_columns(
            wait=length(position),
            talk=pl.when(event.is_in(list(ENDS))).then(length(position + 1)),
            caller=pl.when(event == "ENTERQUEUE").then(parameters.list.get(1, null_on_oob=True)),
        )
        .drop("parameters")
        .with_row_index("row")
        .collect()
    )


def follow(lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The calls, and the lines that fit none."""
    lines = _parsed(lines.filter(pl.col("event").is_in(list(EVENTS))))
    visits = Visits()
    steps = {"ENTERQUEUE": visits.enter, "CONNECT": visits.connect}
    for events, step in ((ENDS, visits.end), (EXITS, visits.exit), (RINGS, visits.ring)):
        steps |= dict.fromkeys(events, step)
    unused = {
        line.row: reason
        for part in lines.iter_slices()
        for line in map(Line, *(part[field.name].to_list() for field in fields(Line)))
        if (reason := steps[line.event](line))
    }
    known = ("arrival", "outcome", "wait", "handle_time", "agent", "ending", "unanswered_rings")
    calls = lines[pl.Series([visit.row for visit in visits.all], dtype=pl.UInt32)].select(
        *(pl.Series(name, list(map(attrgetter(name), visits.all)), CALLS[name]) for name in known),
        source_file="file",
        source_line="line",
        source_id="call",
        customer_class="spelling",
        caller=pl.col("caller").replace("", None),
    )
    aside = lines[pl.Series(list(unused), dtype=pl.UInt32)].select(
        "file", "line", reason=pl.Series(list(unused.values()), dtype=pl.String)
    )
    return as_calls(calls), aside.cast(ASIDE)
