"""The keys that a fitted scenario takes from its run as they are: all but those that it works out."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from sbr_abm.scenario.model import CustomerClass, Scenario, ServerPool

_OF_THE_STRETCH = {"horizon", "warmup", "interval", "start"}
_ARRIVALS = {"arrival_rate", "calls", "volume_cv", "trace", "redial", "redial_after"}
_TIMES = {"handle_time", "service_rate", "wrap_up", "patience", "balk"}
_STAFF = {"staff", "serves", "size", "min_designated", "designated_pool"}
_ROUTING = {"routing", "head_start", "pool_order"}
NOT_COPIED = {"classes", "pools", *_OF_THE_STRETCH, *_ARRIVALS, *_TIMES, *_STAFF, *_ROUTING}
"""Each is estimated, or is part of an estimate: a redial is one more call, and a balk a patience of 0."""


def copied(part: BaseModel, section: type[Scenario | CustomerClass | ServerPool]) -> dict[str, Any]:
    """Those keys of a part of a run that this section of a scenario has too."""
    return part.model_dump(include=set(section.model_fields) - NOT_COPIED, exclude_none=True)


def without_keys(keys: Mapping[str, Any], *unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key not in unwanted}
