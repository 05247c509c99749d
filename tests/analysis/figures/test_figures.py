"""The figures' definitions, on cases small enough for paper."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support import run_calls

import analysis
import sbr_abm
from analysis.log import chunks
from references.exact import one_queue
from sbr_abm.recording import writer

ONE = {"all": ("a", 1)}


def test_the_system_drains_after_the_horizon(tmp_path):
    results = run_calls(tmp_path, [(t, "a", 10) for t in (1, 2, 3)], ONE, horizon=5)
    assert analysis.customers(results.run)["wait"].to_list() == [0, 9, 18]
    assert (results.overall.served, results.overall.mean_wait.value) == (3, 9)
    assert results.pools["all"].occupancy.value == pytest.approx(4 / 5)
    assert results.diagnostics.littles_law["a"].mean_queue.value == pytest.approx((3 + 2) / 5)


def test_a_customer_counts_by_the_time_of_arrival(tmp_path):
    results = run_calls(tmp_path, [(98, "a", 3), (99, "a", 1), (100, "a", 1)], ONE, horizon=200, warmup=100)
    assert (results.overall.arrivals, results.overall.mean_wait.value) == (1, 2)
    assert analysis.analyze(results.run, warmup=0).overall.arrivals == 3


def test_a_class_with_no_calls_and_a_pool_with_no_servers_have_null_figures():
    scenario = one_queue(1, 1, 2, 50)
    scenario["classes"]["quiet"] = {"arrival_rate": 0, "service_level": 0.8, "answer_within": 1}
    scenario["pools"]["closed"] = {"serves": ["calls", "quiet"], "handle_time": 1, "size": 0}
    results = sbr_abm.run(scenario)
    quiet = results.classes["quiet"]
    assert (quiet.arrivals, quiet.mean_wait.value, quiet.service_level.value) == (0, None, None)
    assert results.pools["closed"].occupancy.value is None
    assert results.targets[0].verdict == "undecided"


def test_a_centre_where_nothing_happens_still_has_results():
    assert sbr_abm.run(one_queue(0, 1, 0, 10), replications=2).overall.arrivals == 0


def test_those_who_can_never_be_served_are_unfinished_and_miss_their_targets(tmp_path):
    pools = {"open": ("a", 1), "closed": ("b", 0)}
    with pytest.warns(RuntimeWarning, match='unstable: no server can take "b"'):
        results = run_calls(
            tmp_path, [(1, "a", 1), (2, "b", 1), (3, "b", 1, 2)], pools, horizon=10, max_mean_wait=99
        )
    assert (results.overall.served, results.overall.abandoned, results.overall.unfinished) == (1, 1, 1)
    assert (results.overall.mean_wait.value, results.targets[0].verdict) == (None, "missed")
    assert results.diagnostics.littles_law["b"].mean_queue.value == pytest.approx((8 + 2) / 10)


def waited(outcomes):
    """Calls that wait just so long, each behind a call of another class."""
    for k, (name, wait, served) in enumerate(outcomes):
        yield (1000 * k, "busy", wait if served else 500)
        yield (1000 * k, name, 1, None if served else wait)


def test_the_four_service_level_rules(tmp_path):
    outcomes = (
        [(20, True)] * 860 + [(21, True)] * 140 + [(5, False)] * 10 + [(20, False)] * 10 + [(40, False)] * 40
    )
    run = run_calls(tmp_path, waited(("a", *each) for each in outcomes), {"all": (["a", "busy"], 1)}).run
    for rule, short_abandon, percent in [
        ("offered", None, 81.13),
        ("answered", None, 86.00),
        ("drop-early", None, 82.69),
        ("credit-early", None, 83.02),
        ("drop-early", "5s", 81.90),
        ("credit-early", "5s", 82.08),
    ]:
        results = analysis.analyze(
            run, answer_within="20s", service_level_rule=rule, short_abandon=short_abandon
        )
        assert 100 * results.classes["a"].service_level.value == pytest.approx(percent, abs=0.005)


def test_the_overall_service_level_is_a_ratio_of_sums(tmp_path):
    outcomes = [("a", 1, True)] * 725 + [("a", 30, True)] * 367 + [("b", 1, True), ("b", 30, True)] * 37
    classes = {name: {"answer_within": 20} for name in "ab"}
    results = run_calls(tmp_path, waited(outcomes), {"all": (["a", "b", "busy"], 1)}, classes=classes)
    assert results.overall.service_level.value == pytest.approx(0.6535, abs=5e-5)


def test_a_wait_exactly_at_the_threshold_is_in_time_despite_rounding(tmp_path):
    results = run_calls(
        tmp_path, [(0.1, "a", 0.2), (0.1, "a", 1)], ONE, classes={"a": {"answer_within": 0.2}}
    )
    assert results.overall.service_level.value == 1


def test_waits_count_those_who_abandon_and_the_asa_does_not(tmp_path):
    results = run_calls(tmp_path, [(0, "a", 10), (1, "a", 1, 3), (2, "a", 1), (4, "a", 1, 0)], ONE)
    overall = results.overall
    assert (overall.mean_wait.value, overall.asa.value) == (11 / 4, 8 / 2)
    assert (overall.delayed_fraction.value, overall.abandoned_fraction.value) == (3 / 4, 2 / 4)
    waits = analysis.wait_distribution(results.run)
    assert waits["wait", "ecdf", "tail"].rows() == [(0, 0.5, 0.5), (3, 0.75, 0.25), (8, 1, 0)]
    assert (results.wait_quantiles["a"]["p50"], results.wait_quantiles["a"]["p80"]) == (0, 8)


def test_the_gaps_and_counts_follow_the_sample_path(tmp_path):
    calls = [(2, "a", 8), (4, "a", 20), (6, "b", 1), (8, "a", 1)]
    routing = {"queue_ratios": {"a": 0.25, "b": 0.75}, "idle_ratios": {"both": 1}}
    classes = {"a": {"designated_pool": "own"}}
    pools = {"own": ("a", 1), "both": ("ab", 1)}
    results = run_calls(tmp_path, calls, pools, routing=routing, classes=classes, horizon=10)
    assert analysis.counts(results.run).drop("replication").rows()[:5] == [
        (0, 0, 0, 0, 0, 1, 1, 0, 0, 0),
        (2, 0, 0, 1, 0, 0, 1, 1, 0, 0),
        (4, 0, 0, 1, 1, 0, 0, 1, 1, 0),
        (6, 0, 1, 1, 1, 0, 0, 1, 1, 0),
        (8, 1, 1, 1, 1, 0, 0, 1, 1, 0),
    ]
    assert results.collapse.queue_gap.value == pytest.approx((2 * 0.5 + 2 * 1) / (2 * 1 + 2 * 2))
    assert results.collapse.idle_gap.value == pytest.approx((2 * 2) / (2 * 2 + 2 * 1))
    assert results.diagnostics.queue_ratios["a"].realised.value == pytest.approx(1 / 3)
    assert results.classes["a"].designated_fraction.value == pytest.approx(2 / 3)
    assert results.diagnostics.littles_law["a"].path_gap.value == pytest.approx(abs(1 - 0.3 * 2))


def test_across_replications_the_interval_is_students():
    results = sbr_abm.run(one_queue(3, 1, 4, 40), replications=8)
    ends = pl.col("service_start", "departure").clip(upper_bound=40)
    spans = analysis.customers(results.run).with_columns(ends).group_by("replication")
    busy = spans.agg(busy=(pl.col("departure") - pl.col("service_start")).sum() / 160)["busy"].to_numpy()
    found = results.pools["agents"].occupancy
    assert (found.low, found.high) == pytest.approx(stats.ttest_1samp(busy, 0).confidence_interval())


def test_a_few_lucky_customers_do_not_prove_a_target_met(tmp_path):
    classes = {"a": {"service_level": 0.8, "answer_within": 1}}
    [target] = run_calls(tmp_path, [(t, "a", 1) for t in (0, 5, 9)], ONE, classes=classes).targets
    assert (target.estimate.value, target.verdict) == (1, "undecided")
    assert target.estimate.low <= stats.binomtest(3, 3).proportion_ci().low


def numbers(document):
    if isinstance(document, dict | list):
        values = document.values() if isinstance(document, dict) else document
        return [number for value in values for number in numbers(value)]
    return [] if isinstance(document, str) else [np.nan if document is None else document]


@pytest.mark.parametrize("replications", [1, 3])
def test_results_do_not_depend_on_how_the_log_is_cut_into_files(monkeypatch, replications):
    options = {"horizon": 8, "warmup": 2, "replications": replications}
    whole = sbr_abm.run("n-model", **options)
    monkeypatch.setattr(writer, "FILE_ROWS", 333)
    monkeypatch.setattr(chunks, "SHORT_REPLICATION", 0)
    pieces = sbr_abm.run("n-model", **options)
    np.testing.assert_allclose(numbers(pieces.to_dict()), numbers(whole.to_dict()), rtol=1e-9, atol=1e-12)
    for table in (analysis.customers, analysis.counts):
        assert table(pieces.run).equals(table(whole.run))
