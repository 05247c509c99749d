"""The state behind chosen events of a chunk."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from analysis.explaining.story import Found
from analysis.figures.count_table import counts_after
from analysis.figures.terms import ROUNDING
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk

Life = Mapping[str, Any]
"""A row of the table of customers."""
OVERALL_LEVEL = "overall_service_level"
"""That over all customers, where its threshold is not the class's own."""


def found_at(chunk: Chunk, centre: Centre, rows: pl.Series) -> list[Found]:
    """What the arrivals at these rows found."""
    states = counts_after(chunk, centre, rows).with_columns(chunk.events["customer_class"].gather(rows))
    return [
        Found(
            waiting={
                name: state[f"queue:{name}"] - (name == state["customer_class"]) for name in centre.classes
            },
            idle={name: state[f"idle:{name}"] for name in centre.pools},
            busy={name: state[f"busy:{name}"] for name in centre.pools},
            wrapping_up={name: state.get(f"wrap_up:{name}", 0) for name in centre.pools},
        )
        for state in states.iter_rows(named=True)
    ]


def _in_time(life: Life, centre: Centre, within: float) -> bool | None:
    """None where the service level's rule leaves the customer out."""
    wait = life["wait"]
    if life["outcome"] != "abandoned":
        return life["outcome"] == "served" and wait is not None and wait <= within * ROUNDING
    early = within if centre.short_abandon is None else centre.short_abandon
    left_early = wait is not None and wait <= early * ROUNDING
    by_rule = {"answered": None, "drop-early": None if left_early else False, "credit-early": left_early}
    return by_rule.get(centre.service_level_rule, False)


def targets_met(life: Life, centre: Centre) -> dict[str, bool | None]:
    """How this one customer stands against each target of their class."""
    c, wait = centre.classes[life["customer_class"]], life["wait"]
    met: dict[str, bool | None] = {}
    if c.answer_within is not None:
        met["service_level"] = _in_time(life, centre, c.answer_within)
    if centre.service_level and centre.answer_within is not None and centre.answer_within != c.answer_within:
        met[OVERALL_LEVEL] = _in_time(life, centre, centre.answer_within)
    if c.max_abandoned is not None:
        met["abandoned_fraction"] = life["outcome"] != "abandoned"
    if (limit := c.max_mean_wait or centre.max_mean_wait) is not None:
        met["mean_wait"] = wait is not None and wait <= limit * ROUNDING
    if c.min_designated is not None:
        met["designated_fraction"] = life["pool"] == c.designated_pool
    if centre.has_unknowns and wait is None:
        unknown = {"mean_wait"} | ({"service_level"} if life["outcome"] != "abandoned" else set())
        met |= {metric: None for metric in met if metric in unknown or life["outcome"] == "unfinished"}
    return met
