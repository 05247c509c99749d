"""`erlang`: one queue, from one line."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, get_args

from analysis.common.errors import InputError, about, no_such
from analysis.common.record import Record
from analysis.common.result import Result, flat, frame_of
from analysis.common.table import Table
from analysis.common.units import share_option
from analysis.figures.given_targets import parse_service_level
from analysis.figures.rules import VIRTUAL
from analysis.log.centre import ServiceLevelRule
from sbr_abm.planning.erlang_formulas import MOST_LINES, SingleQueue, erlang_b
from sbr_abm.planning.plans import with_shrinkage
from sbr_abm.planning.separate import team_size
from sbr_abm.planning.shares import has_wait_target
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import load_scenario
from sbr_abm.scenario.messages import FaultsError
from sbr_abm.scenario.model import Scenario

if TYPE_CHECKING:
    import polars as pl

NEARBY = 2
"""So many agents more and fewer are shown beside the answer."""
USUAL_SECONDS = 20
"""The time of the usual target, 80/20."""
RULES = (*get_args(ServiceLevelRule), VIRTUAL)
Given = float | str | None


class Staffing(Record):
    """Times are in seconds. A wait is None where the queue grows without end."""

    agents: int
    rostered: int
    stable: bool
    service_level: float | None
    asa: float | None
    mean_wait: float | None
    delayed_fraction: float
    abandoned_fraction: float
    occupancy: float | None
    lines: int | None = None
    """The fewest that meet `max_blocked`, where it is given and some number does."""
    blocked_fraction: float | None = None


class Erlang(Staffing, Result):
    model: str
    interval: float
    offered_load: float
    answer_within: float
    service_level_rule: str = "offered"
    max_blocked: float | None = None
    meets_targets: bool | None
    nearby: list[Staffing]

    def _headline(self) -> str:
        count = f"{self.lines:,} lines" if self.model == "Erlang B" else f"{self.agents:,} agents"
        verdict = {True: ", which meets the targets", False: ", which misses the targets", None: ""}
        return f"{self.model}: {count} for {self.offered_load:,.4g} erlangs{verdict[self.meets_targets]}"

    def _parts(self) -> Iterator[Table | str]:
        from sbr_abm.planning.tables import erlang_table

        yield erlang_table(self)

    def to_frame(self) -> "pl.DataFrame":
        """A row for the answer, and for each of its neighbours."""
        return frame_of(list(map(flat, self.nearby)))


def _staffing(agents: int, scenario: Scenario, max_blocked: float | None) -> Staffing:
    c = scenario.classes["calls"]
    queue = SingleQueue(c.arrival_rate, c.handle_time or 0.0, agents, c.patience)
    has_calls = c.arrival_rate > 0
    within = c.answer_within or 0.0
    fewest = None if max_blocked is None else queue.lines_for(max_blocked)
    lines, blocked = fewest or (None, None)
    lost = queue.abandoned_within(math.inf) if has_calls else 0.0
    return Staffing(
        agents=agents,
        rostered=with_shrinkage(agents, scenario.shrinkage),
        stable=queue.stable or not has_calls,
        service_level=queue.service_level(within, scenario.service_level_rule) if has_calls else None,
        asa=queue.asa if has_calls and math.isfinite(queue.asa) else None,
        mean_wait=queue.mean_wait if has_calls and math.isfinite(queue.mean_wait) else None,
        delayed_fraction=queue.delayed_fraction if has_calls else 0.0,
        abandoned_fraction=lost,
        occupancy=min(1.0, queue.load * (1 - lost) / agents) if agents else None,
        lines=lines,
        blocked_fraction=blocked,
    )


def _lines_alone(lines: int, load: float, scenario: Scenario) -> Staffing:
    """Erlang B: whoever gets a line is answered at once, so there is an agent for each."""
    blocked = erlang_b(lines, load) if load else 0.0
    return Staffing(
        agents=lines,
        rostered=with_shrinkage(lines, scenario.shrinkage),
        stable=True,
        service_level=1 - blocked if load else None,
        asa=0.0 if load and lines else None,
        mean_wait=0.0 if load else None,
        delayed_fraction=0.0,
        abandoned_fraction=0.0,
        occupancy=load * (1 - blocked) / lines if lines else None,
        lines=lines,
        blocked_fraction=blocked,
    )


def erlang(
    *,
    calls: float | str,
    handle_time: float | str,
    interval: float | str = "30min",
    service_level: str | None = None,
    agents: int | None = None,
    patience: Given = None,
    answer_within: Given = None,
    max_mean_wait: Given = None,
    max_abandoned: Given = None,
    max_occupancy: Given = None,
    shrinkage: Given = None,
    service_level_rule: str | None = None,
    max_blocked: Given = None,
) -> Erlang:
    """The fewest agents who meet the targets, or what `agents` deliver. Bare times are in seconds.

    `max_blocked` also sizes the lines for those agents or, with no agents and no other target, by Erlang B.
    """
    rule = "offered" if service_level_rule is None else service_level_rule
    if rule not in RULES:
        raise InputError(f"service-level-rule: {no_such('rule', rule, RULES)}")
    blocking = None if max_blocked is None else share_option("max-blocked", max_blocked)
    if blocking is not None and not 0 < blocking < 1:
        raise InputError("max-blocked: it must be above 0 and below 100%. Use a share such as 1%.")
    own = {
        "handle_time": handle_time,
        "patience": patience,
        "max_mean_wait": max_mean_wait,
        "max_abandoned": max_abandoned,
    }
    own |= {"calls": calls, "answer_within": USUAL_SECONDS if answer_within is None else answer_within}
    if service_level is not None:
        with about("service-level"):
            own |= parse_service_level(service_level, "second")
    if max_abandoned is not None and patience is None:
        raise InputError("max-abandoned: the class never abandons. Add a patience, or drop the target.")
    document = {
        "interval": interval,
        "horizon": interval,
        "classes": {"calls": own},
        "pools": {"agents": {"serves": "calls"}},
    }
    try:
        scenario = load_scenario(document, max_occupancy=max_occupancy, shrinkage=shrinkage)
    except FaultsError as error:
        flags = {place.rpartition(".")[2].replace("_", "-"): cause for place, cause in error.faults}
        raise InputError("\n".join(f"{flag}: {flags[flag]}" for flag in flags if flag != "horizon")) from None
    # No scenario file may have the virtual rule, so it is set once the rest has been checked.
    scenario = scenario.model_copy(update={"service_level_rule": rule})
    c = scenario.classes["calls"]
    load = c.arrival_rate * (c.handle_time or 0.0)
    limits.enforce("calls", load, limits.SERVERS, "erlangs", "Check the units.")
    needed = None
    if has_wait_target(c) or scenario.max_occupancy:
        needed = team_size(c, c.handle_time or 0.0, scenario)
    if agents is not None or needed is not None:
        count = limits.whole_number("agents", needed if agents is None else agents, 0, 2 * limits.SERVERS)
        model = "Erlang A" if c.patience else "Erlang C"
        row = partial(_staffing, scenario=scenario, max_blocked=blocking)
    elif blocking is not None:
        unqueued = SingleQueue(c.arrival_rate, c.handle_time or 0.0, MOST_LINES)
        count, _ = unqueued.lines_for(blocking) or (0, 0)
        model = "Erlang B"
        row = partial(_lines_alone, load=load, scenario=scenario)
        needed = count
    else:
        raise InputError(
            "erlang: it needs a target or a staff. Add --service-level 80/20, --agents N or --max-blocked 1%."
        )
    return Erlang(
        **dict(row(count)),
        model=model,
        service_level_rule=rule,
        max_blocked=blocking,
        interval=scenario.horizon,
        offered_load=load,
        answer_within=c.answer_within or 0.0,
        meets_targets=None if needed is None else count >= needed,
        nearby=[row(n) for n in range(max(0, count - NEARBY), count + NEARBY + 1)],
    )
