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


EVENT_NAMES = [event.name.lower() for event in Event]
COLUMNS = ["seq", "time", "event", "customer", "server", "customer_class", "pool"]
