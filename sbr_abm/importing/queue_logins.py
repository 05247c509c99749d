"""Who was logged in and not paused, from the events of an Asterisk queue_log."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from analysis.common.errors import listed
from analysis.figures.wording import plural
from sbr_abm.importing.queue_visits import ENDS, RINGS
from sbr_abm.importing.records import DUTY
from sbr_abm.tables.headings import masked

LOGINS = ("AGENTLOGIN", "AGENTCALLBACKLOGIN")
LOGOFFS = ("AGENTLOGOFF", "AGENTCALLBACKLOGOFF")
JOINS = ("ADDMEMBER", *LOGINS)
LEAVES = ("REMOVEMEMBER", *LOGOFFS)
PAUSES = ("PAUSE", "PAUSEALL")
UNPAUSES = ("UNPAUSE", "UNPAUSEALL")
CHANGES = (*JOINS, *LEAVES, *PAUSES, *UNPAUSES)
RESTART = "QUEUESTART"
EVENTS = {*CHANGES, RESTART}
ANSWERS = ("CONNECT", *ENDS)
EVERY_QUEUE = "none"
UNEVEN = 60
"""Seconds by which an agent's times in two queues may differ before it is worth a warning."""


class MemberEvent(NamedTuple):
    time: float
    queue: str
    event: str
    data: str


def _spells(steps: list[MemberEvent], start: float, end: float) -> Iterator[tuple[float, float]]:
    """When one agent could be rung from one queue.

    A member whose first step needs them to be logged in was so from the start. A restart drops members unless
    Asterisk is set to keep them, which it does without a word: only their next step tells which happened.
    """
    events = [step.event for step in steps]
    joined = next((event in LEAVES for event in events if event in JOINS + LEAVES), True)
    paused = next((event in UNPAUSES for event in events if event in CHANGES), False)
    since = start if joined and not paused else None
    restart = None
    for time, _, event, data in steps:
        if event == RESTART:
            restart = restart or time
            continue
        if restart and since is not None and event in JOINS:
            yield since, restart
            since = None
        restart = None
        if event in JOINS:
            joined = True
            paused = event == "ADDMEMBER" and data.startswith("PAUSED")
        elif event in LEAVES:
            joined = False
        elif event in CHANGES:
            paused = event in PAUSES
        if joined and not paused:
            since = time if since is None else since
        elif since is not None:
            yield since, time
            since = None
    if since is not None:
        yield since, restart or end


def _queues(steps: list[MemberEvent], answered: set[str]) -> set[str]:
    """Those in which an agent counts as on duty. A pool serves only the classes that it was seen to serve."""
    joined = {step.queue for step in steps if step.event in JOINS + LEAVES} - {EVERY_QUEUE}
    named = {step.queue for step in steps if step.event in CHANGES}
    if answered:
        return answered & named if joined else answered
    return named - {EVERY_QUEUE} or named


def _steps(lines: pl.DataFrame) -> dict[str, list[MemberEvent]]:
    """Of each agent with logins or pauses: those, every restart, and the first sign of them after each."""
    event = pl.col("event")
    changes = event.is_in(CHANGES)
    restarts = event == RESTART
    signs = event.is_in(["CONNECT", *RINGS]) & (restarts.cum_sum() > 0)
    first_signs = signs & pl.struct("agent", "queue", signs, boot=restarts.cum_sum()).is_first_distinct()
    steps: dict[str, list[MemberEvent]] = {
        agent: [] for agent in lines.filter(changes)["agent"].unique().sort()
    }
    for agent, *fields in (
        lines.filter(changes | restarts | first_signs).select("agent", *MemberEvent._fields).rows()
    ):
        step = MemberEvent(*fields)
        for own in steps.values() if step.event == RESTART else [steps.get(agent, [])]:
            own.append(step)
    return steps


def on_duty(lines: pl.DataFrame, start: float, end: float) -> tuple[pl.DataFrame, list[str]]:
    """Each agent's spells in each of their queues, which may overlap, and warnings about them."""
    answered = defaultdict[str, set[str]](set)
    for agent, queue in lines.filter(pl.col("event").is_in(ANSWERS)).select("agent", "queue").unique().rows():
        answered[agent].add(queue)
    duty = list[tuple[str, float, float]]()
    uneven = []
    for agent, steps in _steps(lines).items():
        totals = []
        for queue in sorted(_queues(steps, answered[agent])):
            spells = list(_spells([s for s in steps if s.queue in (queue, EVERY_QUEUE)], start, end))
            duty += [(agent, *spell) for spell in spells]
            totals.append(sum(off - on for on, off in spells))
        if answered[agent] and totals and max(totals) - min(totals) > UNEVEN:
            uneven.append(masked(agent))
    notes = []
    restarts = lines.filter(pl.col("event") == RESTART, pl.col("time") > start).height
    if duty and restarts:
        notes.append(
            f"Asterisk restarted {plural(restarts, 'time')}. Agents are off duty from a restart until they "
            "are added again, unless the log shows that they were still members."
        )
    if uneven:
        notes.append(
            f"Some agents were at times paused in, or out of, only some of their queues: {listed(uneven)}. "
            "They count as on duty then, so the audit may call them free for a queue that skips them."
        )
    return pl.DataFrame(duty, DUTY, orient="row"), notes
