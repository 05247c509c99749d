"""Where a scenario's times fall on the clock and the calendar."""

from dataclasses import dataclass
from datetime import date

from analysis.common.dates import Moment, second_of_day
from analysis.common.units import DAY, SECONDS
from sbr_abm.scenario.model import Scenario

DECIMALS = 3
"""Of a second. Rounding to them keeps a time in hours from falling just short of midnight."""


@dataclass(frozen=True)
class Calendar:
    """A scenario with no start begins at midnight."""

    unit: float
    """In seconds."""
    opening: int
    """The second of its first day at which it starts."""
    first_day: int
    """Since 1970. With no date, it is a day of the right name."""
    has_clock: bool
    has_weekday: bool
    has_date: bool

    @classmethod
    def of(cls, scenario: Scenario) -> "Calendar":
        start = Moment.parse(scenario.start or "")
        return cls(
            unit=SECONDS[scenario.time_unit],
            opening=second_of_day(start.clock) if start else 0,
            first_day=(start.origin.date() - date(1970, 1, 1)).days if start else 0,
            has_clock=bool(start),
            has_weekday=bool(start and (start.day or start.weekday is not None)),
            has_date=bool(start and start.day),
        )

    def second(self, time: float) -> float:
        """From the midnight that begins the first day."""
        return round(self.opening + time * self.unit, DECIMALS)

    def day(self, time: float) -> int:
        """The first is 0."""
        return int(self.second(time) // DAY)

    def time(self, second: float) -> float:
        return (second - self.opening) / self.unit
