"""What the user has chosen, which all parts of the page follow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from analysis.figures.customer_table import Filters


class Who(NamedTuple):
    replication: int
    customer: int


@dataclass(frozen=True)
class Selection:
    replication: int | None = None
    interval: tuple[float, float] | None = None
    customer_class: str | None = None
    outcome: str | None = None
    server: int | None = None
    min_wait: str = ""
    search: str = ""
    sort: str = "-wait"

    @property
    def cleared(self) -> "Selection":
        return Selection(self.replication, sort=self.sort)

    @property
    def filters(self) -> Filters:
        start, stop = self.interval or (None, None)
        return Filters(
            customer_class=self.customer_class,
            outcome=self.outcome,
            server=self.server,
            min_wait=self.min_wait or None,
            start=start,
            stop=stop,
        )


Change = Callable[..., None]
"""Takes new values for some of the selection's fields."""
