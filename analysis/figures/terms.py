"""The terms on which a run is judged. All of them can be changed after the run."""

from typing import Any, get_args

import polars as pl

from analysis.common.errors import InputError, about, no_such
from analysis.common.units import time_option
from analysis.figures.rules import not_virtual
from analysis.log.centre import Centre, ServiceLevelRule
from analysis.log.expressions import lookup

# A wait is a difference of two floats, so one that is exactly at a threshold may miss it by rounding.
ROUNDING = 1 + 1e-9
USUAL_THRESHOLD = "20s"


def on_terms(
    centre: Centre,
    answer_within: float | str | None = None,
    service_level_rule: str | None = None,
    short_abandon: float | str | None = None,
    warmup: float | str | None = None,
) -> Centre:
    """The centre with the given terms in place of its own."""
    unit = centre.time_unit
    changes: dict[str, Any] = {}
    if answer_within is not None:
        threshold = {"answer_within": time_option("answer-within", answer_within, unit)}
        changes["classes"] = {name: c.model_copy(update=threshold) for name, c in centre.classes.items()}
        changes |= {} if centre.answer_within is None else threshold
    if service_level_rule is not None:
        with about("service-level-rule"):
            not_virtual(service_level_rule)
        if service_level_rule not in (rules := get_args(ServiceLevelRule)):
            raise InputError(f"service-level-rule: {no_such('rule', service_level_rule, rules)}")
        changes["service_level_rule"] = service_level_rule
    if short_abandon is not None:
        changes["short_abandon"] = time_option("short-abandon", short_abandon, unit)
    if warmup is not None:
        changes["warmup"] = time_option("warmup", warmup, unit)
        if changes["warmup"] >= centre.horizon:
            raise InputError(
                f"warmup: it covers the whole run of {centre.horizon:g} {unit}s. Use a shorter one."
            )
    return centre.model_copy(update=changes)


def overall(centre: Centre) -> Centre:
    """With every class measured at the threshold of the service level over all customers."""
    threshold = {"answer_within": centre.answer_within}
    return centre.model_copy(
        update={"classes": {name: c.model_copy(update=threshold) for name, c in centre.classes.items()}}
    )


def answer_limits(centre: Centre) -> list[float | None]:
    """For each class, the longest wait that is answered in time."""
    return [None if c.answer_within is None else c.answer_within * ROUNDING for c in centre.classes.values()]


def early_limits(centre: Centre) -> list[float | None]:
    """For each class, the longest wait after which giving up is early."""
    if centre.short_abandon is None:
        return answer_limits(centre)
    return [centre.short_abandon * ROUNDING] * len(centre.classes)


def by_class(values: list[float | None]) -> pl.Expr:
    return lookup("customer_class", values)


def is_counted(centre: Centre) -> pl.Expr:
    return pl.col("arrival").is_between(centre.warmup, centre.horizon, closed="left")


def answered_in_time(centre: Centre) -> pl.Expr:
    """Null for a class with no `answer_within`."""
    served_wait = pl.when(pl.col("outcome") == "served").then("wait").otherwise(float("inf"))
    return served_wait <= by_class(answer_limits(centre))


def left_early(centre: Centre) -> pl.Expr:
    return (pl.col("outcome") == "abandoned") & (pl.col("wait") <= by_class(early_limits(centre)))
