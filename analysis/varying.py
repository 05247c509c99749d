"""Numbers that change by interval. Each is also a plain number, so code for a steady centre can use it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any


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


def listed_values(value: object) -> tuple[float, ...]:
    return value.values if isinstance(value, Varying | VaryingCount) else ()


def by_interval(value: float, count: int) -> list[float]:
    """Past the end of a list, its last value holds."""
    values = listed_values(value) or (value,)
    return [*values[:count], *[values[-1]] * (count - len(values))]


def written(value: float) -> Any:
    """As in a scenario file."""
    plain = list(listed_values(value)) or (int(value) if isinstance(value, int) else float(value))
    if isinstance(value, Varying) and value.shape:
        return {**value.shape, "mean": plain} if plain else dict(value.shape)
    return plain


def read_back(raw: Any) -> float:
    """From `written`, less any shape."""
    raw = raw.get("mean", 0.0) if isinstance(raw, Mapping) else raw
    values = raw if isinstance(raw, list) and raw else [raw]
    if not all(isinstance(value, int | float) for value in values):
        raise ValueError("it is not a number, nor a list of them")
    return Varying.of(raw) if isinstance(raw, list) else float(raw)


def read_count(raw: Any) -> int:
    number = read_back(raw)
    return VaryingCount.of(raw) if listed_values(number) else int(number)
