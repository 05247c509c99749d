"""Events find their customer, whatever the numbers are."""

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.log.chunks import Chunk
from analysis.log.schema import DEPARTURES, EVENT_NAMES, Event

NUMBERS = st.sampled_from([None, -(2**63), -1, 0, 1, 2, 3, 40, 41, 2**63 - 1])
KINDS = st.sampled_from([Event.ARRIVED, Event.SERVICE_STARTED, *DEPARTURES])
ROWS = st.lists(st.tuples(st.sampled_from([0, 3]), KINDS, NUMBERS), max_size=40)


def chunk_of(rows):
    types = {"replication": pl.Int32, "event": pl.Enum(EVENT_NAMES), "customer": pl.Int64}
    events = pl.DataFrame([(k, kind.name.lower(), who) for k, kind, who in rows], types, orient="row")
    seq = pl.int_range(pl.len())
    return Chunk(events.with_columns(seq=seq, time=seq / 2, server=0, customer_class=0, pool=0))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(ROWS)
def test_an_arrival_gets_the_first_start_and_departure_with_its_number_in_its_replication(rows):
    rows.sort(key=lambda row: row[0])

    def first(k, who, kinds):
        own = [(k, kind, who) for kind in kinds if who is not None]
        return next((at for at, row in enumerate(rows) if row in own), None)

    chunk = chunk_of(rows)
    assert chunk.lives.select("arrival_row", "start_row", "departure_row").rows() == [
        (at, first(k, who, [Event.SERVICE_STARTED]), first(k, who, DEPARTURES))
        for at, (k, kind, who) in enumerate(rows)
        if kind == Event.ARRIVED
    ]
    assert chunk.still_open()["seq"].to_list() == [
        at for at, (k, _, who) in enumerate(rows) if who is not None and first(k, who, DEPARTURES) is None
    ]
