"""Long seeded runs against exact and published results."""

import pytest
from support import assert_agrees, real_data

import analysis
import sbr_abm
from references.exact import (
    CONTACT_CENTERS,
    ERLANG_C,
    MARKOV_CHAINS,
    contact_centers,
    markov_figures,
    per_day,
)


@pytest.mark.parametrize(("name", "engine"), [("N model", "compiled"), ("M model", "agents")])
def test_a_model_agrees_with_its_markov_chain(name, engine):
    scenario, figures = MARKOV_CHAINS[name]
    results = sbr_abm.run(scenario, horizon=20_000, warmup=20, engine=engine)
    for _, found, exact in markov_figures(results, figures):
        assert_agrees(found, exact)


@pytest.mark.slow
def test_a_long_run_of_example_1_misses_its_second_target():
    results = sbr_abm.run("n-model", replications=200, engine="compiled", log=False)
    assert [(t.customer_class, t.verdict) for t in results.targets] == [
        ("support", "met"),
        ("sales", "missed"),
    ]


def test_one_queue_agrees_with_erlang_c():
    scenario, figures = ERLANG_C
    overall = sbr_abm.run(scenario, engine="compiled").overall
    for metric, exact in figures.items():
        assert_agrees(getattr(overall, metric), exact)


@pytest.mark.parametrize(("changes", "figures"), CONTACT_CENTERS.values(), ids=CONTACT_CENTERS)
def test_a_thousand_days_agree_with_contact_centers(changes, figures):
    results = sbr_abm.run(contact_centers(**changes), replications=1000, engine="compiled", log=False)
    for metric, (published, margin) in figures.items():
        assert_agrees(per_day(results, metric), published, margin)


def test_the_queue_gap_closes_as_the_centre_grows():
    for scale, horizon, gap in [(1, 400, 0.26), (10, 80, 0.105), (100, 80, 0.036)]:
        scenario = sbr_abm.load_scenario(
            "n-model",
            classes={"support": {"arrival_rate": 100 * scale}, "sales": {"arrival_rate": 50 * scale}},
            pools={
                "specialists": {"size": 50 * scale, "max_size": 50 * scale},
                "generalists": {"size": 75 * scale},
            },
        )
        results = sbr_abm.run(scenario, horizon=horizon * 3, warmup=10, engine="compiled", log=False)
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
