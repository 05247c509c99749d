"""The scenario's public attributes: a list by interval is also a plain number, as users' code expects.

No other code reads that number. It calls `explicit`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from analysis.common.by_interval import ByInterval


class Varying(float):
    """As a number, the average. `shape` holds the other keys of a distribution, whose mean this is."""

    values: tuple[float, ...] = ()
    shape: Mapping[str, Any] | None = None

    @classmethod
    def of(cls, mean: float | Sequence[float], shape: Mapping[str, Any] | None = None) -> "Varying":
        values = tuple(mean) if isinstance(mean, Sequence) else ()
        made = cls(sum(values) / len(values) if values else mean)  # type: ignore[arg-type]
        made.values, made.shape = values, shape
        return made


class VaryingCount(int):
    """As a number, the largest."""

    values: tuple[int, ...] = ()

    @classmethod
    def of(cls, values: Iterable[int]) -> "VaryingCount":
        listed = tuple(map(int, values))
        made = cls(max(listed))
        made.values = listed
        return made


def explicit(value: float | None) -> ByInterval:
    listed = getattr(value, "values", ())
    number = int(value) if isinstance(value, int) else float(value or 0.0)
    return ByInterval(listed or (number,), bool(listed), getattr(value, "shape", None))


def written(value: float) -> Any:
    """As in a scenario file."""
    own = explicit(value)
    plain = list(own.values) if own.is_list else own.values[0]
    if not own.shape:
        return plain
    return {**own.shape, "mean": plain} if own else dict(own.shape)
