from itertools import pairwise

import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from support import quick

from analysis.auditing.index import Index
from analysis.log.chunks import Chunk
from analysis.log.schema import EVENT_NAMES, Count

TYPES = {
    "replication": pl.Int32,
    "event": pl.Enum(EVENT_NAMES),
    "customer": pl.Int64,
    "customer_class": pl.Enum(["a", "b"]),
}
damaged_logs = st.lists(
    st.tuples(
        st.integers(0, 2),
        st.sampled_from(["arrived", "service_started", "abandoned", "server_on", None]),
        st.sampled_from([0, 1, 2, -1, 2**31 - 1, 2**31, 2**62, None]),
        st.sampled_from(["a", "b", None]),
    ),
    max_size=30,
).map(lambda rows: sorted(rows, key=lambda row: row[0]))


def index_of(rows):
    return Index(Chunk(pl.DataFrame(rows, TYPES, orient="row")))


@quick
@given(damaged_logs)
def test_a_queue_is_counted_afresh_in_each_replication(rows):
    steps, waiting, expected = {"arrived": 1, "service_started": -1, "abandoned": -1}, [0, 0, 0], []
    for replication, event, _, name in rows:
        waiting[replication] += steps.get(event, 0) if name == "a" else 0
        expected.append(waiting[replication] if event else None)
    assert index_of(rows).count(Count.QUEUE, 0).to_list() == expected


@quick
@given(damaged_logs)
def test_a_customers_events_follow_each_other_whatever_their_number(rows):
    own = {}
    for row, (replication, event, customer, _) in enumerate(rows):
        if event and customer is not None:
            own.setdefault((replication, customer), []).append(row)
    turns = index_of(rows).turns("customer", skip_unknown=True)
    pairs = {pair for pair, same in zip(pairwise(turns.rows), turns.goes_on[1:], strict=True) if same}
    assert pairs == {pair for each in own.values() for pair in pairwise(each)}
    assert set(turns.last_rows) == {each[-1] for each in own.values()}
