"""`compare` and `scale`."""

import numpy as np
import pytest
from scipy import stats
from support import assert_agrees

import sbr_abm
from analysis.figures.estimates import difference
from references.exact import one_queue
from sbr_abm.studies.scale import scaled


def find(variant, metric, group):
    return next(f for f in variant.figures if (f.metric, f.customer_class) == (metric, group))


def test_a_paired_interval_is_that_of_the_paired_t_test():
    ours, theirs = np.random.default_rng(0).random((2, 12))
    found, expected = difference((ours, np.ones(12)), (theirs, np.ones(12))), stats.ttest_rel(ours, theirs)
    assert (found.low, found.high) == pytest.approx(tuple(expected.confidence_interval()))


def test_one_more_server_changes_the_service_level_as_erlang_c_says():
    scenarios = [one_queue("100/30min", 180, n, "500h", answer_within=20) for n in (13, 14)]
    fewer, more = sbr_abm.compare(scenarios, warmup="1h").variants
    change, alone = (
        find(more, "service_level", "calls").difference,
        find(fewer, "service_level", "calls").estimate,
    )
    assert_agrees(change, 0.88835 - 0.79559)
    assert change.high - change.low < 0.6 * (alone.high - alone.low)


def test_policies_that_cannot_differ_meet_exactly_the_same_customers():
    found = sbr_abm.compare(one_queue(5, 1, 6, 100), policies=["fqr", "fcfs", sbr_abm.Policy()], workers=1)
    assert [v.name for v in found.variants] == ["fqr", "fcfs", "Policy"]
    for variant in found.variants[1:]:
        assert set(find(variant, "mean_wait", "calls").difference.to_dict().values()) == {0}


def test_scaling_follows_assumption_2_1():
    larger = scaled(sbr_abm.load_scenario("n-model"), 4)
    support = larger.classes["support"]
    assert (support.arrival_rate, support.max_abandoned, support.patience) == (400, 0.015, 0.5)
    assert larger.pools["specialists"].max_size == 200
    french = scaled(sbr_abm.load_scenario("three-languages"), 4).classes["french"]
    assert (french.answer_within, french.service_level, french.min_designated) == (5, 0.8, 0.8)


def test_a_scaling_study_shows_the_gaps_closing(sbr, visit):
    found = sbr("scale", "n-model", "--factors", "1,16", "--horizon", 100, "--json").json
    small, large = found["steps"]
    assert small["sizes"] == {"specialists": 50, "generalists": 76}
    assert small["excess_cost"] == pytest.approx((126 - 125.73) / 150**0.5, abs=1e-3)
    assert large["queue_gap"]["high"] < small["queue_gap"]["low"] / 2
    assert visit(found["page"]).locator("figure svg").count() == 3


def test_a_comparison_is_a_table_and_a_page(sbr, visit):
    ended = sbr("compare", "n-model", "--policies", "fqr,priority", "--horizon", 50, "--out", "page.html")
    assert "priority" in ended.out and " *" in ended.out
    assert "priority" in visit("page.html").locator("figure svg").first.text_content()
    assert "already exists" in sbr("compare", "n-model", "--out", "page.html").err
