"""Values that may be a list with one for each interval, and times that may have a distribution."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from analysis.common.errors import InputError
from sbr_abm.scenario import limits
from sbr_abm.scenario.values import Amount, ByName, PositiveTime, Rate, Section, Servers, Share, Time
from sbr_abm.scenario.varying import Varying, VaryingCount, explicit, written

SPREADS = (0.01, 10.0)
"""The least and the most coefficient of variation that can be drawn well."""


@cache
def _adapter(kind: Any, many: bool) -> TypeAdapter[Any]:
    return TypeAdapter(tuple[kind, ...] if many else kind)


def _one_or_each(kind: Any, combine: Callable[[Any], Any] = Varying.of) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple):
            return _adapter(kind, False).validate_python(value)
        if not 0 < len(value) <= limits.INTERVALS:
            raise InputError(f"a list needs 1 to {limits.INTERVALS:,} values, one for each interval.")
        return combine(_adapter(kind, True).validate_python(value))

    return read


_WRITTEN = PlainSerializer(written)
Times = Annotated[float, PlainValidator(_one_or_each(PositiveTime)), _WRITTEN]
Rates = Annotated[float, PlainValidator(_one_or_each(Rate)), _WRITTEN]
Amounts = Annotated[float, PlainValidator(_one_or_each(Amount)), _WRITTEN]
Shares = Annotated[float, PlainValidator(_one_or_each(Share)), _WRITTEN]
Sizes = Annotated[int, PlainValidator(_one_or_each(Servers, VaryingCount.of)), _WRITTEN]


class Distribution(Section):
    distribution: Literal["exponential", "lognormal", "gamma", "weibull", "deterministic", "empirical"]
    mean: Times | None = None
    sd: Time | None = None
    cv: Amount | None = None
    values: tuple[Time, ...] | None = None
    weights: tuple[Amount, ...] | None = None

    def as_number(self) -> Varying:
        """With a mean of 0 if it gives only a shape."""
        kind = self.distribution
        wanted = {"empirical": ("values", "weights"), "exponential": (), "deterministic": ()}.get(
            kind, ("sd", "cv")
        )
        for key in ("sd", "cv", "values", "weights"):
            if getattr(self, key) is not None and key not in wanted:
                raise InputError(f"the {kind} distribution has no {key}. Remove it, or choose another.")
        shape: dict[str, Any] = {"distribution": kind}
        mean = self.mean or 0.0
        if kind == "empirical":
            own = self._empirical_mean()
            mean = mean or own
            shape = shape | self.model_dump(mode="json", include=set(wanted), exclude_none=True)
        elif wanted:
            shape["cv"] = self._spread()
        return Varying.of(mean.values if isinstance(mean, Varying) else mean, shape)

    def _spread(self) -> float:
        if (self.sd is None) == (self.cv is None) or (self.sd is not None and not self.mean):
            raise InputError(
                'it needs one spread. Give mean and sd, such as sd = "120s", or cv, which is sd ÷ mean.'
            )
        cv = self.cv if self.cv is not None else (self.sd or 0.0) / explicit(self.mean).mean
        if not SPREADS[0] <= cv <= SPREADS[1]:
            raise InputError(
                f"sd ÷ mean is {cv:g}, past the limits of {SPREADS[0]:g} to {SPREADS[1]:g}. Check the units, "
                'or use "deterministic" for no spread.'
            )
        return cv

    def _empirical_mean(self) -> float:
        values = self.values or ()
        weights = self.weights or (1.0,) * len(values)
        if len(weights) != len(values) or not (
            total := math.fsum(v * w for v, w in zip(values, weights, strict=True))
        ):
            raise InputError("it needs values, not all 0, and as many weights if it has any. Add them.")
        return total / math.fsum(weights)


def _drawn(needs_mean: bool) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return _one_or_each(PositiveTime)(value)
        number = Distribution.model_validate(value).as_number()
        if needs_mean and not number:
            raise InputError('it has no mean. Add one, such as mean = "3min".')
        return number

    return read


def _pool_times(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return _one_or_each(PositiveTime)(value)
    if "distribution" in value and not isinstance(value["distribution"], int | float):
        raise InputError("a distribution belongs to a class. Move it there, and give the pool only a mean.")
    return _adapter(ByName[Times], False).validate_python(value)


def _write_pool_times(value: Any) -> Any:
    return (
        {name: written(each) for name, each in value.items()}
        if isinstance(value, Mapping)
        else written(value)
    )


DrawnTime = Annotated[float, PlainValidator(_drawn(needs_mean=True)), _WRITTEN]
HandleTime = Annotated[float, PlainValidator(_drawn(needs_mean=False)), _WRITTEN]
PoolTimes = Annotated[
    float | Mapping[str, float], PlainValidator(_pool_times), PlainSerializer(_write_pool_times)
]
