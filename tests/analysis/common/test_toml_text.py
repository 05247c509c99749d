"""Scenario files are written for people to read."""

import tomllib
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

import sbr_abm
from analysis.common.toml_text import WIDTH, toml_text

NAMES = st.text(max_size=8)
VALUES = st.recursive(
    NAMES | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=30) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=30,
)


@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(st.dictionaries(NAMES, VALUES, max_size=3), NAMES, NAMES)
def test_any_keys_and_comments_read_back_as_they_were(keys, name, comment):
    document = {"staff": [keys, keys], "classes": {name: keys}, "routing": keys}
    assert tomllib.loads(toml_text(document, {(): comment, ("classes", name): comment})) == document


def test_a_plans_lists_fill_their_lines():
    calls = {"calls": [100 + k for k in range(96)], "handle_time": 60, "max_mean_wait": 20}
    scenario = {"interval": "15min", "classes": {"a": calls}, "pools": {"p": {"serves": ["a"]}}}
    plan = sbr_abm.plan(scenario, out="plan.toml")
    lines = Path("plan.toml").read_text().splitlines()
    assert len(lines) < 60 and max(map(len, lines)) <= WIDTH and 'serves = ["a"]' in lines
    assert list(sbr_abm.load_scenario("plan.toml").pools["p"].size.values) == plan.sizes["p"]
