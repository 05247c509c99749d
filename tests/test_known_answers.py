"""Long seeded runs against exact and published results."""

import pytest
from support import assert_agrees, one_queue, real_data

import analysis
import sbr_abm
from analysis.results import Estimate

M_MODEL = {
    "horizon": 20_000,
    "warmup": 20,
    "classes": {"one": {"arrival_rate": 6, "patience": 2}, "two": {"arrival_rate": 4, "patience": 1}},
    "pools": {
        "one": {"serves": "one", "service_rate": 1, "size": 5},
        "two": {"serves": "two", "service_rate": 1, "size": 3},
        "both": {"serves": ["one", "two"], "service_rate": 0.8, "size": 3},
    },
    "routing": {"queue_ratios": {"one": 0.3, "two": 0.7}, "idle_ratios": {"both": 1}},
}


def assert_table(results, *, occupancy, own_pool, queue_gap, **by_class):
    classes, pools = list(results.classes.values()), list(results.pools)
    for metric, exact in by_class.items():
        for found, value in zip(classes, exact, strict=True):
            assert_agrees(getattr(found, metric), value)
    for k, value in enumerate(own_pool):
        assert_agrees(classes[k].served_by[pools[k]], value)
    for pool, value in zip(pools, occupancy, strict=True):
        assert_agrees(results.pools[pool].occupancy, value)
    assert_agrees(results.collapse.queue_gap, queue_gap)


def test_example_1_agrees_with_its_markov_chain_and_misses_its_second_target():
    results = sbr_abm.run("n-model", horizon=20_000, warmup=10)
    assert_table(
        results,
        abandoned_fraction=(0.025171, 0.052444),
        mean_wait=(0.012586, 0.052444),
        delayed_fraction=(0.402908, 0.523515),
        own_pool=(0.727794,),
        occupancy=(0.970393, 0.948438),
        queue_gap=0.26452,
    )
    assert [(t.customer_class, t.verdict) for t in results.targets] == [
        ("support", "met"),
        ("sales", "missed"),
    ]


def test_the_m_model_agrees_with_its_markov_chain():
    assert_table(
        sbr_abm.run(M_MODEL),
        abandoned_fraction=(0.079962, 0.174991),
        mean_wait=(0.159924, 0.174991),
        delayed_fraction=(0.523697, 0.541786),
        own_pool=(0.710503, 0.618375),
        occupancy=(0.852604, 0.824501, 0.868226),
        queue_gap=0.79653,
    )


def test_one_queue_agrees_with_erlang_c():
    results = sbr_abm.run(one_queue("100/30min", 180, 14, "1500h", answer_within=20, top={"warmup": "1h"}))
    assert_agrees(results.overall.delayed_fraction, 0.17413)
    assert_agrees(results.overall.asa, 7.836)
    assert_agrees(results.overall.service_level, 0.88835)


def contact_centers(**customer_class):
    """The model published with ContactCenters (Université de Montréal), over 200 days."""
    top = {"time_unit": "minute", "service_level_rule": "drop-early"}
    return sbr_abm.run(
        one_queue(4.2, 2, 12, 480, answer_within="20s", top=top, **customer_class), replications=200
    )


def test_patient_callers_agree_with_contact_centers():
    assert_agrees(contact_centers().overall.service_level, 0.902, 0.002)


def test_impatient_callers_agree_with_contact_centers():
    results = contact_centers(patience=1).overall
    per_day = Estimate(**{key: value * results.arrivals / 200 for key, value in results.abandoned_fraction})
    assert_agrees(per_day, 58.6, 0.95)
    # These two are published with no interval, to three decimals.
    assert_agrees(results.service_level, 0.968, 0.0005)
    assert_agrees(results.asa, 0.024, 0.0005)


def test_the_queue_gap_closes_as_the_centre_grows():
    for scale, horizon, gap in [(1, 400, 0.26), (10, 80, 0.105)]:
        scenario = sbr_abm.load_scenario(
            "n-model",
            classes={"support": {"arrival_rate": 100 * scale}, "sales": {"arrival_rate": 50 * scale}},
            pools={
                "specialists": {"size": 50 * scale, "max_size": 50 * scale},
                "generalists": {"size": 75 * scale},
            },
        )
        results = sbr_abm.run(scenario, horizon=horizon * 3, warmup=10)
        assert_agrees(results.collapse.queue_gap, gap, 0.005)


def test_every_call_of_the_banks_day_is_accounted_for():
    classes = ["PS", "NW", "NE", "TT", "IN", "PE"]
    trace = real_data("bank_day_trace.csv")
    scenario = {
        "trace": str(trace),
        "horizon": "17h",
        "classes": {name: {} for name in classes},
        "pools": {"agents": {"serves": classes, "size": 8}},
    }
    results = sbr_abm.run(scenario)
    assert results.overall.arrivals == results.overall.served + results.overall.abandoned == 1788
    calls = [line.split(",") for line in trace.read_text().splitlines()[1:]]
    for call, row in zip(calls, analysis.customers(results.run).rows(named=True), strict=True):
        assert (float(call[0]), call[1]) == (row["arrival"], row["customer_class"])
        if row["outcome"] == "abandoned":
            assert row["wait"] == pytest.approx(float(call[3]))
        elif call[2]:
            assert row["handle_time"] == pytest.approx(float(call[2]))
