"""What a policy chooses among: queues of customers, and pools of servers."""

from collections import OrderedDict, deque
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sbr_abm.agents.agents import Customer, Server


@dataclass(eq=False, slots=True)
class Queue:
    """The waiting customers of one class, in order of arrival."""

    name: str
    index: int
    _target: float = field(repr=False)
    _room: int = field(repr=False)
    ratio: float = 0.0
    _pools: list["Pool"] = field(default_factory=list, repr=False)
    _waiting: OrderedDict[int, "Customer"] = field(default_factory=OrderedDict, repr=False)

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def head(self) -> "Customer":
        return next(iter(self._waiting.values()))


@dataclass(eq=False, slots=True)
class Pool:
    name: str
    index: int
    _designated: list[bool] = field(repr=False)
    ratio: float = 0.0
    size: int = 0
    """As planned for the present interval."""
    _on_duty: int = field(default=0, repr=False)
    _handle_times: list[float] = field(default_factory=list, repr=False)
    _queues: list[Queue] = field(default_factory=list, repr=False)
    _idle: deque["Server"] = field(default_factory=deque, repr=False)

    @property
    def idle(self) -> int:
        return len(self._idle)
