"""The kinds of event in a log, and what each means."""

from enum import Enum, IntEnum, StrEnum, auto
from typing import Literal, NamedTuple

FORMAT_VERSION = 1


class Event(IntEnum):
    """The log holds the lower-case name. The number is only how engines pass it on."""

    ARRIVED = 0
    SERVICE_STARTED = 1
    SERVICE_ENDED = 2
    ABANDONED = 3
    SERVER_ON = 4
    SERVER_OFF = 5
    BLOCKED = 6
    WRAP_UP_STARTED = 7
    WRAP_UP_ENDED = 8
    EXITED = 9


class Status(StrEnum):
    """What a customer or a server is doing between two events. Both begin as absent."""

    ABSENT = auto()
    WAITING = auto()
    IDLE = auto()
    TALKING = auto()
    WRAPPING = auto()
    GONE = auto()


ABSENT, WAITING, IDLE, TALKING, WRAPPING, GONE = Status
Party = Literal["customer", "server"]


class Meaning(NamedTuple):
    words: str
    customer: tuple[Status, Status] | None = None
    server: tuple[Status, Status] | None = None
    """Each party's status before the event and after it, if the event concerns them."""


# A customer who is served at once waits for no time. So does a server between a call and what follows it.
MEANINGS = {
    Event.ARRIVED: Meaning("{customer} joined the queue.", customer=(ABSENT, WAITING)),
    Event.SERVICE_STARTED: Meaning("{server} took {call}.", (WAITING, TALKING), (IDLE, TALKING)),
    Event.SERVICE_ENDED: Meaning("{server} finished with {call}.", (TALKING, GONE), (TALKING, IDLE)),
    Event.ABANDONED: Meaning("{customer} gave up.", customer=(WAITING, GONE)),
    Event.SERVER_ON: Meaning("{server} came on duty.", server=(ABSENT, IDLE)),
    Event.SERVER_OFF: Meaning("{server} went off duty.", server=(IDLE, ABSENT)),
    Event.BLOCKED: Meaning("{customer} was blocked by a full queue.", customer=(WAITING, GONE)),
    Event.WRAP_UP_STARTED: Meaning("{server} began to wrap up a call.", server=(IDLE, WRAPPING)),
    Event.WRAP_UP_ENDED: Meaning("{server} finished wrapping up.", server=(WRAPPING, IDLE)),
    Event.EXITED: Meaning("{customer} left the queue unserved.", customer=(WAITING, GONE)),
}


def transitions(party: Party) -> dict[Event, tuple[Status, Status]]:
    """The kinds of event that concern a customer, or a server."""
    return {kind: getattr(meaning, party) for kind, meaning in MEANINGS.items() if getattr(meaning, party)}


def leading_to(party: Party, status: Status) -> tuple[Event, ...]:
    return tuple(kind for kind, (_, after) in transitions(party).items() if after is status)


DEPARTURES = leading_to("customer", GONE)
FREES_SERVER = leading_to("server", IDLE)


class Count(Enum):
    """The customers of a class, or the servers of a pool, who have one of some statuses."""

    QUEUE = "customer", (WAITING,)
    IDLE = "server", (Status.IDLE,)
    BUSY = "server", (TALKING, WRAPPING)
    ON_A_CALL = "server", (TALKING,)
    WRAP_UP = "server", (WRAPPING,)
    ON_DUTY = "server", (Status.IDLE, TALKING, WRAPPING)

    def __init__(self, party: Party, statuses: tuple[Status, ...]) -> None:
        self.column = "customer_class" if party == "customer" else "pool"
        self.steps = [0] * len(Event)
        """What each kind of event adds."""
        for kind, (before, after) in transitions(party).items():
            self.steps[kind] = (after in statuses) - (before in statuses)


EVENT_NAMES = [event.name.lower() for event in Event]
COLUMNS = ["seq", "time", "event", "customer", "server", "customer_class", "pool"]
FIRST_ATTEMPT = "first_attempt"
"""A further column, where customers may redial."""

RECORD_COLUMNS = {
    "source_id": str,
    "source_file": str,
    "source_line": int,
    "ending": str,
    "unknown": str,
    "unanswered_rings": int,
    "caller": str,
}
"""Further columns that imported records may have, on their arrivals."""
