"""Where customers wait for a server, and where servers wait for a customer."""

from collections import OrderedDict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server


@dataclass(eq=False, slots=True)
class Queue:
    """The waiting customers of one class, in order of arrival."""

    name: str
    index: int
    room: int = field(repr=False)
    ratio: float = 0.0
    waiting: OrderedDict[int, "Customer"] = field(default_factory=OrderedDict, repr=False)
    """By their numbers."""

    def __len__(self) -> int:
        return len(self.waiting)

    def __iter__(self) -> Iterator["Customer"]:
        return iter(self.waiting.values())

    @property
    def head(self) -> "Customer":
        return next(iter(self.waiting.values()))

    @property
    def is_full(self) -> bool:
        return len(self.waiting) >= self.room


@dataclass(eq=False, slots=True)
class Pool:
    """Servers with the same skills."""

    name: str
    index: int
    queues: list[Queue] = field(repr=False)
    """Those that it serves."""
    ratio: float = 0.0
    size: int = 0
    """As planned for the present interval."""
    on_duty: int = field(default=0, repr=False)
    most_on_duty: int = field(default=0, repr=False)
    handle_times: list[float] = field(default_factory=list, repr=False)
    """The present means, by the index of the queue."""
    idle_servers: deque["Server"] = field(default_factory=deque, repr=False)
    """The longest idle first."""

    @property
    def idle(self) -> int:
        return len(self.idle_servers)

    @property
    def busy(self) -> int:
        return self.on_duty - self.idle
