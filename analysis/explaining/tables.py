"""One moment's state as tables."""

from typing import Any

from analysis.common.table import Table
from analysis.explaining.state import State
from analysis.log.centre import Centre


def count_tables(state: State) -> list[Table]:
    pools = [(pool, busy, state.wrapping_up[pool], state.idle[pool]) for pool, busy in state.busy.items()]
    return [
        Table.of_rows("Queues", {"class": "text", "waiting": "count"}, state.queues.items()),
        Table.of_rows(
            "Pools", {"pool": "text", "busy": "count", "of them in wrap-up": "count", "idle": "count"}, pools
        ),
    ]


def presence_tables(state: State, centre: Centre) -> list[Table]:
    """Who is waiting, and who is serving whom."""
    unit = state.time_unit
    customer, server = centre.nouns.customer, centre.nouns.server
    names: dict[Any, str] = {} if centre.is_modelled else centre.agents
    waiting = [(w.customer_class, w.customer, w.waited) for w in state.waiting]
    serving = [
        (s.pool, s.customer_class, names.get(s.server, s.server), s.customer, state.time - s.since)
        for s in state.serving
    ]
    return [
        Table.of_rows("Waiting", {"class": "text", customer: "id", "so far": unit}, waiting),
        Table.of_rows(
            "Serving",
            {"pool": "text", "class": "text", server: "id", customer: "id", "so far": unit},
            serving,
        ),
    ]
