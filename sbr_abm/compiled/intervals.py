"""What changes with the time of day. It mirrors `sbr_abm.agents.supervisor`."""

import math

import numpy as np

from analysis.log.schema import Event
from sbr_abm.compiled.jit import inlined
from sbr_abm.compiled.queues import leave_idle, leave_queue
from sbr_abm.compiled.serving import must_leave, record, set_duty
from sbr_abm.compiled.state import EngineState
from sbr_abm.recording.events import NOBODY


@inlined
def turn(state: EngineState) -> None:
    """Come to a moment at which an interval, a spell or a closure starts or ends. Staffing changes follow."""
    core, plan = state.core[0], state.plan
    k = np.int64(core["interval"])
    k += k + 1 < len(plan.starts) and plan.starts[k + 1] == core["now"]
    for i in range(len(state.queues)):
        state.queues[i]["ratio"] = plan.queue_ratios[k, i]
    for j in range(len(state.pools)):
        state.pools[j]["ratio"] = plan.idle_ratios[k, j]
    core["interval"] = k
    core["staffing_at"] = core["now"]
    core["next_to_change"] = NOBODY
    core["next_change"] += plan.duty_changes[core["next_change"]] == core["now"]
    next_start = plan.starts[k + 1] if k + 1 < len(plan.starts) else math.inf
    core["turn_at"] = min(next_start, plan.duty_changes[core["next_change"]])


@inlined
def _begin_changes(state: EngineState) -> None:
    core, plan = state.core[0], state.plan
    core["next_to_change"] = 0
    core["closure"] += plan.closures[core["closure"], 1] <= core["now"]
    core["closes_at"] = plan.closures[core["closure"], 0]
    for j in range(len(state.pools)):
        state.pools[j]["size"] = len(state.servers) if len(plan.spells) else plan.sizes[core["interval"], j]


@inlined
def _drop_one(state: EngineState) -> bool:
    """Whoever has waited longest leaves, if anybody waits."""
    slot = NOBODY
    for i in range(len(state.queues)):
        head = state.queues[i]["head"]
        if head != NOBODY and (
            slot == NOBODY or state.slots[head]["customer"] < state.slots[slot]["customer"]
        ):
            slot = head
    if slot != NOBODY:
        record(
            state,
            Event.EXITED,
            state.slots[slot]["customer"],
            NOBODY,
            state.slots[slot]["customer_class"],
            NOBODY,
        )
        leave_queue(state, slot)
    return slot != NOBODY


@inlined
def _send_one_home(state: EngineState, j: int) -> bool:
    """The longest idle of those who must leave, if there is one."""
    ahead, server = NOBODY, state.pools[j]["head"]
    for _ in range(state.pools[j]["length"]):
        if must_leave(state, server):
            leave_idle(state, server, ahead)
            set_duty(state, server, False)
            return True
        ahead, server = server, state.servers[server]["behind"]
    return False


@inlined
def _keep_to_sizes(state: EngineState) -> tuple[bool, int]:
    """Where a size rises, the lowest numbers come."""
    core = state.core[0]
    for server in range(core["next_to_change"], len(state.servers)):
        core["next_to_change"], j = server, state.servers[server]["pool"]
        pool = state.pools[j]
        if pool["on_duty"] > pool["size"] and _send_one_home(state, j):
            return True, NOBODY
        if pool["on_duty"] < pool["size"] and not state.servers[server]["on_duty"]:
            return True, server
    return False, NOBODY


@inlined
def _keep_to_spells(state: EngineState) -> tuple[bool, int]:
    core, spells = state.core[0], state.plan.spells
    for j in range(core["next_to_change"], len(state.pools)):
        if _send_one_home(state, j):
            return True, NOBODY
        core["next_to_change"] = j + 1
    while core["next_spell"] < len(spells) and spells[core["next_spell"]]["start"] <= core["now"]:
        spell = spells[core["next_spell"]]
        core["next_spell"] += 1
        state.servers[spell["server"]]["until"] = spell["end"]
        if not state.servers[spell["server"]]["on_duty"]:
            return True, int(spell["server"])
    return False, NOBODY


@inlined
def change_staff(state: EngineState) -> int:
    """Make one change: drop a customer, send a server home, or bring one on and return it."""
    core = state.core[0]
    if core["next_to_change"] == NOBODY:
        _begin_changes(state)
    if core["closes_at"] <= core["now"] and not core["finishes"] and _drop_one(state):
        return NOBODY
    changed, coming = _keep_to_spells(state) if len(state.plan.spells) else _keep_to_sizes(state)
    if coming != NOBODY:
        set_duty(state, coming, True)
    if not changed:
        core["staffing_at"] = math.inf
    return coming
