"""`fit`, and `compare` on a run's own calls."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import assert_agrees, run_calls

import analysis
import sbr_abm
from references.exact import one_queue
from sbr_abm.fitting.classes import smoothed
from sbr_abm.fitting.times import fit_patience, kaplan_meier
from sbr_abm.scenario.varying import Varying, explicit
from sbr_abm.workload.shapes import beyond


def figure(variant, metric):
    return [f for f in variant.figures if f.metric == metric][-1]


def test_kaplan_meier_agrees_with_scipy():
    random = np.random.default_rng(0)
    waits, gave_up = random.integers(1, 30, 200).astype(float), random.random(200) < 0.3
    times, willing = kaplan_meier(waits, gave_up)
    assert willing == pytest.approx(
        stats.ecdf(stats.CensoredData.right_censored(waits, ~gave_up)).sf.evaluate(times)
    )


def test_patience_that_is_not_exponential_is_recovered_where_it_is_seen():
    random = np.random.default_rng(0)
    patience, offered = 100 * random.weibull(2, 20_000), random.exponential(80, 20_000)
    keys = fit_patience(np.minimum(patience, offered), patience < offered).keys
    values, weights = np.array(keys["values"]), np.array(keys["weights"])
    for time in (30, 60, 120):
        assert weights[values > time].sum() == pytest.approx(np.exp(-((time / 100) ** 2)), abs=0.03)


def test_fit_recovers_example_1():
    run = sbr_abm.run("n-model", engine="compiled")
    found = sbr_abm.fit(run.run, "fitted.toml", replications=10)
    for name, rate, patience in (("support", 100, 0.5), ("sales", 50, 1)):
        assert_agrees(found.classes[name].arrival_rate, rate)
        assert_agrees(found.classes[name].patience.mean, patience)
        assert_agrees(found.classes[name].handle_time_by_pool["generalists"], 1)
    assert_agrees(found.classes["support"].handle_time_by_pool["specialists"], 1 / 1.5)
    assert {name: set(sizes) for name, sizes in found.sizes.items()} == {
        "specialists": {50},
        "generalists": {76},
    }
    assert_agrees(
        run.overall.abandoned_fraction,
        figure(found.comparison.variants[1], "abandoned_fraction").estimate.value,
    )
    assert sbr_abm.run("fitted.toml", engine="compiled", log=False).status == "complete"


def test_fit_recovers_a_day_from_its_exported_records():
    scenario = one_queue([0.5, 1.5, 1], None, [35, 90, 60], None, patience=120, top={"interval": "2h"})
    scenario["classes"]["calls"]["handle_time"] = {"distribution": "lognormal", "mean": 60, "cv": 0.5}
    analysis.export(analysis.customers(sbr_abm.run(scenario, engine="compiled").run), "calls.csv")
    found = sbr_abm.fit(sbr_abm.import_records("calls.csv").run, "fitted.toml", interval="2h", replications=2)
    fitted = sbr_abm.load_scenario("fitted.toml").classes["calls"]
    assert fitted.calls.values == pytest.approx([3600, 10_800, 7200], abs=4 * 10_800**0.5)
    assert (fitted.handle_time.shape["distribution"], found.sizes) == ("lognormal", {"agents": [35, 90, 60]})
    assert fitted.handle_time.shape["cv"] == pytest.approx(0.5, abs=0.02)
    assert_agrees(found.classes["calls"].handle_time.mean, 60)
    assert_agrees(found.classes["calls"].patience.mean, 120)


def test_steadying_keeps_the_total_and_closed_hours_and_a_real_step():
    counts = np.array([0, 8, 12, 9, 11, 0.0])
    steady = smoothed(counts, counts > 0, 1)
    assert (steady.sum(), steady[0], steady[-1]) == (pytest.approx(40), 0, 0) and steady[1:5].std() < 0.8
    assert smoothed(np.array([100.0, 1000]), np.array([True, True]), 1) == pytest.approx([100, 1000], abs=0.5)


def test_a_served_customers_patience_is_drawn_beyond_their_wait():

    patience = explicit(Varying.of(20.0, {"distribution": "empirical", "values": [10, 20, 30]}))
    drawn = beyond(patience, np.full(4000, 15.0), np.random.default_rng(0))
    assert set(drawn) == {20, 30} and drawn.mean() == pytest.approx(25, abs=4 * 5 / 4000**0.5)


def test_a_what_if_replays_the_real_calls(tmp_path, sbr):
    """In turn, b waits 9 and a 10. By priority they wait 12 and 8; with two servers, 0 and 1."""
    calls = [(0, "a", 10), (1, "b", 2), (2, "a", 3), (1799, "a", 0.5)]
    run = run_calls(tmp_path, calls, {"p": ("ab", 1)}, routing={"policy": "fcfs"}).run
    found = sbr_abm.compare(run, policies=["priority"], replications=3)
    waits = {v.name: figure(v, "mean_wait").estimate.value for v in found.variants}
    assert waits == pytest.approx({"fcfs": 19 / 4, "priority": 20 / 4, "records": 19 / 4})
    more = sbr_abm.compare(run, staff=["+1"], replications=3).variants[1]
    assert (more.name, figure(more, "mean_wait").estimate.value) == ("staff +1", pytest.approx(1 / 4))
    assert "Write +2" in sbr("compare", run, "--staff", "lots").err


def test_with_the_same_staff_and_policy_the_same_customers_give_up():
    run = sbr_abm.run("n-model", horizon=60, engine="compiled")
    same, _, records = sbr_abm.compare(run.run, policies=["fcfs"], replications=2).variants
    assert figure(same, "abandoned_fraction").estimate.value == pytest.approx(
        figure(records, "abandoned_fraction").estimate.value
    )


def test_fit_never_replaces_a_file_unasked(sbr):
    run = sbr_abm.run("n-model", horizon=5, engine="compiled").run
    Path("mine.toml").write_text("mine")
    assert "already exists" in sbr("fit", run, "--out", "mine.toml").err


def test_a_fit_copies_every_key_that_it_does_not_estimate():
    centre = one_queue(2, 1, 3, 300) | {"at_close": "wait", "short_abandon": 0.1}
    centre["classes"]["calls"] |= {"max_queue": 7, "max_mean_wait": 2, "balk": 0.1}
    twin = sbr_abm.load_scenario(sbr_abm.fit(sbr_abm.run(centre).run, interval=100, replications=2).file)
    calls = twin.classes["calls"]
    assert (twin.at_close, twin.short_abandon, calls.max_queue, calls.max_mean_wait) == ("wait", 0.1, 7, 2)
    assert calls.balk is None, "those who balk are in the estimate of patience"
