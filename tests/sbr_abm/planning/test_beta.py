"""Staffing at a chosen β, against λ + β√λ worked out by hand."""

import math

import pytest

import sbr_abm
from sbr_abm import InputError, load_scenario, plan

ONE_QUEUE = {
    "horizon": 10,
    "classes": {"a": {"arrival_rate": 100}},
    "pools": {"x": {"serves": ["a"], "service_rate": 2}},
}


@pytest.mark.parametrize(("beta", "generalists"), [(0, 75), (1, 88), (-0.5, 69), (0.05933, 76)])
def test_example_1_gets_the_capacity_that_beta_asks_for(beta, generalists):
    """Its 50 specialists serve 75 calls a minute of the 150, and √150 is 12.25."""
    found = plan("n-model", beta=beta)
    assert (found.cost, found.beta) == (50 + generalists, beta)
    assert 1.5 * found.sizes["specialists"] + found.sizes["generalists"] >= 150 + beta * math.sqrt(150)
    assert any("need β = 0.05933" in warning for warning in found.warnings) == (beta < 0.059)


@pytest.mark.parametrize("name", ["best-effort", "v-model", "mean-wait", "n-model", "designated"])
def test_the_beta_that_the_targets_need_gives_their_plan(name):
    usual = plan(name)
    chosen = plan(name, beta=usual.beta)
    assert chosen.cost == usual.cost
    assert chosen.queue_ratios == pytest.approx(usual.queue_ratios, abs=1e-6)


def test_no_target_is_needed_and_the_saved_plan_runs(sbr):
    assert plan(ONE_QUEUE, beta=2, out="planned.toml").sizes == {"x": 60}
    assert sbr("run", "planned.toml", "--json").json["mean_servers"] == {"x": 60}
    assert sbr("plan", "n-model", "--beta", "-0.5", "--json").json["sizes"]["generalists"] == 69


def test_a_design_and_a_growing_centre_keep_to_it():
    assert sum(plan("three-languages", beta=0.1).sizes.values()) == math.ceil(180 * (1 / 3 + 0.1 / 3**0.5))
    study = sbr_abm.scale(load_scenario(ONE_QUEUE, beta=2), factors=[1, 4], replications=2)
    assert [step.sizes["x"] for step in study.steps] == [60, 220]


def test_each_interval_of_a_day_is_staffed_for_its_offered_load():
    day = ONE_QUEUE | {"horizon": 3000, "interval": 1000, "classes": {"a": {"arrival_rate": [50, 200, 0]}}}
    found = plan(day, beta=1)
    assert found.sizes["x"][:2] == [math.ceil(load + math.sqrt(load / 2)) for load in found.offered_load[:2]]


@pytest.mark.parametrize(
    ("scenario", "beta", "message"),
    [
        (ONE_QUEUE, 0, "never give up"),
        ("n-model", -13, "no capacity at all"),
        ("n-model", math.nan, "beta"),
        ("n-model", "much", "beta"),
        (ONE_QUEUE | {"pools": {"x": {"serves": ["a"], "service_rate": 2, "size": 60}}}, 1, "size is given"),
    ],
)
def test_a_beta_that_cannot_be_met_is_refused(scenario, beta, message):
    with pytest.raises(InputError, match=message):
        plan(scenario, beta=beta)


def test_nothing_that_was_staffed_for_the_targets_passes_for_that_beta():
    day = plan("whole-day", beta=0.5)
    assert set(day.beta) == {0.5}
    assert day.separate_teams is plan("best-effort", beta=0.5).separate_teams is None
    for search in (sbr_abm.optimize, sbr_abm.schedule):
        with pytest.raises(InputError, match="beta: it fixes the spare capacity"):
            search(load_scenario("whole-day", beta=0.5))
