"""The kinds of event in a log."""

from enum import IntEnum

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


EVENT_NAMES = [event.name.lower() for event in Event]
COLUMNS = ["seq", "time", "event", "customer", "server", "customer_class", "pool"]
FIRST_ATTEMPT = "first_attempt"
"""A further column, where customers may redial."""

# What each kind of event adds to a count. A customer served at once passes through the queue in no time.
QUEUE_STEPS = {
    Event.ARRIVED: 1,
    Event.SERVICE_STARTED: -1,
    Event.ABANDONED: -1,
    Event.BLOCKED: -1,
    Event.EXITED: -1,
}
WRAP_UP_STEPS = {Event.WRAP_UP_STARTED: 1, Event.WRAP_UP_ENDED: -1}
BUSY_STEPS = {Event.SERVICE_STARTED: 1, Event.SERVICE_ENDED: -1} | WRAP_UP_STEPS
DUTY_STEPS = {Event.SERVER_ON: 1, Event.SERVER_OFF: -1}
IDLE_STEPS = {kind: DUTY_STEPS.get(kind, 0) - BUSY_STEPS.get(kind, 0) for kind in Event}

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
