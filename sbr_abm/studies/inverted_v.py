"""A centre's inverted-V model: the same pools, with all calls in one queue (the paper's section 2.2)."""

from typing import NamedTuple

from immutabledict import immutabledict

from analysis.common.errors import InputError, quoted
from analysis.common.units import format_time
from analysis.log.centre import Centre
from sbr_abm.agents.behaviour import Behaviour
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.model import Scenario, amended
from sbr_abm.scenario.varying import Varying, explicit

LABEL = "inverted V"
NOTE = (
    "The inverted-V model has the same pools and the same calls, in one queue. The first to come is served "
    "first, by the fastest idle server."
)


class InvertedV(NamedTuple):
    scenario: Scenario
    """Its classes are only labels. They stay, so that it meets the very same customers."""
    note: str


def _handle_time(centre: Centre, pool: str) -> float:
    first, *others = (centre.handle_time(name, pool) for name in centre.pools[pool].serves)
    if any(other.values != first.values for other in others):
        raise InputError(
            f"The centre has no inverted-V model, as the handle time of pool {quoted(pool)} depends on the "
            "class. Give each pool one handle time."
        )
    return Varying.of(first.values if first.is_list else first.values[0])


def _needs_mean_patience(centre: Centre) -> bool:
    """Whether equation 27 is needed and applies: to steady, exponential patience, under queue ratios."""
    patiences = [c.patience for c in centre.classes.values()]
    shapes = {(each.shape or {}).get("distribution", "exponential") for each in patiences}
    is_steady = not any(each.is_list for each in (*patiences, *centre.routing.queue_ratios.values()))
    differs = len({each.values for each in patiences}) > 1
    return differs and is_steady and shapes == {"exponential"} and "queue" in centre.ratios_used


def _mean_patience_rate(planned: Scenario) -> float:
    """Equation 27: each class counts by its share of the queue."""
    ratios = planned.routing.queue_ratios or {}
    return sum(explicit(ratios.get(name)).mean * c.patience_rate for name, c in planned.classes.items())


def inverted_v_of(planned: Scenario, own: Behaviour) -> InvertedV:
    """From a scenario with every size and ratio written in."""
    centre = as_logged(planned)
    pools = {
        name: {
            "serves": tuple(planned.classes),
            "handle_time": immutabledict(dict.fromkeys(planned.classes, _handle_time(centre, name))),
            **dict.fromkeys(("service_rate", "priority", "delay", "reserve")),
        }
        for name in planned.pools
    }
    routing = planned.routing.model_copy(update={"policy": "fastest-server-first"})
    model = amended(planned, pools=pools, routing=routing)
    notes = [NOTE]
    if any(c.max_queue is not None for c in planned.classes.values()):
        notes.append("A max_queue still counts only its own class.")
    if own.customer_type:
        notes.append(f"For {own.customer_type.__name__}, `self.queue` still holds only its own class.")
    if own.policy is None and _needs_mean_patience(centre):
        rate = _mean_patience_rate(planned)
        mean = 1 / rate if rate else None
        model = amended(model, classes={name: {"patience": mean} for name in planned.classes})
        patience = (
            f"a mean patience of {format_time(mean, planned.time_unit)}" if mean else "endless patience"
        )
        notes.append(f"All have {patience}, from the classes' mix in the planned queue.")
    elif any(c.patience for c in planned.classes.values()):
        notes.append("Each class keeps its own patience.")
    return InvertedV(model, " ".join(notes))
