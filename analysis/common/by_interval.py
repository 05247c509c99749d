"""A setting that may change by interval. It is no number, so nobody takes its average by accident."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ByInterval:
    values: tuple[float, ...] = (0.0,)
    is_list: bool = False
    """If not, its one value holds throughout."""
    shape: Mapping[str, Any] | None = None
    """The other keys of a distribution, whose mean this is."""

    @classmethod
    def read(cls, written: Any) -> "ByInterval":
        """From a number, a list or a distribution's table, as a manifest has it."""
        shape = written if isinstance(written, Mapping) else None
        mean = written if shape is None else shape.get("mean", 0.0)
        values = mean if isinstance(mean, list) and mean else [mean]
        try:
            found = cls(tuple(values), isinstance(mean, list), shape)
            if all(0 <= value < math.inf for value in (*values, found.cv)):
                return found
        except (TypeError, ZeroDivisionError):
            pass
        raise ValueError("it is not a number of 0 or more, a list of them, or a distribution")

    def __bool__(self) -> bool:
        return any(self.values)

    def over(self, intervals: int) -> list[float]:
        """Past the end of a list, its last value holds."""
        return [*self.values[:intervals], *self.values[-1:] * (intervals - len(self.values))]

    def counts_over(self, intervals: int) -> list[float]:
        """Past the end of a list of calls, none come."""
        return ByInterval((*self.values, 0.0) if self.is_list else self.values).over(intervals)

    @property
    def mean(self) -> float:
        return sum(self.values) / len(self.values)

    @property
    def cv(self) -> float:
        """A time's standard deviation over its mean."""
        shape = self.shape or {}
        if "values" not in shape:
            return float(shape.get("cv", shape.get("distribution") != "deterministic"))
        values = shape["values"]
        weights = shape.get("weights") or None
        first, second = (statistics.fmean([v**power for v in values], weights) for power in (1, 2))
        return math.sqrt(max(second / first**2 - 1, 0.0))


ZERO = ByInterval()
