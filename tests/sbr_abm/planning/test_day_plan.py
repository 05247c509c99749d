"""Days that open, close, rise and fall, against exact results and simulation."""

import math

import numpy as np
import polars as pl
import pytest
from support import ROOT

import analysis
from sbr_abm import load_scenario, plan, run
from sbr_abm.planning.erlang_formulas import SingleQueue
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.queue_chain import Chain, QueueState, Rates
from sbr_abm.planning.queue_day import QueueDay

CASES = ROOT / "tests/cases/forecasts"
LEVEL = {"service_level": 0.8, "answer_within": 20}
STEEP = [60, 120, 20, 0, 90, 40]
IN_TIME, WAIT = pl.col("answered_in_time").mean(), pl.col("wait").mean()


def one_queue(calls, pool=None, top=None, **own):
    return {
        "interval": 900,
        "classes": {"a": {"calls": calls, "handle_time": 450} | own},
        "pools": {"p": {"serves": ["a"]} | (pool or {})},
    } | (top or {})


def simulated(scenario, figure, replications=300):
    run(scenario, out="run", engine="compiled", replications=replications, seed=1)
    by_interval = analysis.customers("run").group_by(interval=pl.col("arrival") // 900).agg(figure)
    return by_interval.sort("interval")[:, 1].to_numpy()


def test_with_servers_to_spare_the_number_busy_rises_as_theory_says():
    end, mean = Chain(math.inf).advance(QueueState.empty(), 60, Rates(10, 0.5, 0), 3)
    assert end.chance @ end.busy == pytest.approx(20 * (1 - math.exp(-1.5)), rel=1e-4)
    assert mean.chance @ mean.busy == pytest.approx(20 * (1 - (1 - math.exp(-1.5)) / 1.5), rel=1e-4)


def test_after_a_cut_calls_finish_and_the_queue_stands_still():
    end, _ = Chain(math.inf).advance(
        QueueState(np.array([5]), np.array([3]), np.ones(1)), 0, Rates(0, 1, 0), 1
    )
    assert (end.chance @ end.busy, end.mean_queue) == pytest.approx((5 / math.e, 3), rel=1e-4)


@pytest.mark.parametrize("rule", ["offered", "answered", "drop-early", "credit-early"])
def test_a_long_level_day_settles_to_erlang_a(rule):
    top = {"service_level_rule": rule, "short_abandon": 8}
    day = PlanningDay(load_scenario(one_queue([40] * 8, top=top, handle_time=200, patience=60, **LEVEL)))
    queue = QueueDay(day, 0, 0, np.full(8, 10))
    exact = SingleQueue(40 / 900, 200, queue.plan()[5], 60)
    assert queue.service_level(5) == pytest.approx(exact.service_level(20, rule, 8), abs=1e-3)
    assert queue.mean_wait(5) == pytest.approx(exact.mean_wait, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("own", [{}, {"patience": 120, "wrap_up": 200}])
def test_one_queue_delivers_its_service_level_in_every_interval_of_a_steep_day(own):
    # The upper bound allows for whole servers: here one is worth about 4 points.
    levels = simulated(one_queue(STEEP, **LEVEL, **own), IN_TIME, 600)
    assert levels.min() >= 0.77 and levels.max() <= 0.87


@pytest.mark.slow
def test_a_mean_wait_is_met_for_those_who_call_just_before_a_cut():
    waits = simulated(one_queue(STEEP, max_mean_wait=30), WAIT, 600)
    assert waits.min() >= 18 and waits.max() <= 34


def test_shared_pools_are_not_staffed_thinly_at_opening():
    own = {"calls": [75] * 3, "handle_time": 450} | LEVEL
    scenario = {"interval": 900, "classes": {"a": own, "b": own}, "pools": {"p": {"serves": ["a", "b"]}}}
    assert simulated(scenario, IN_TIME, 100).min() >= 0.77


def test_nobody_waits_overnight_or_for_one_last_server():
    sizes = plan(CASES / "s1_overnight_wait.toml").sizes["sales_team"]
    assert np.count_nonzero(sizes) == 8
    waits = simulated(CASES / "s1_overnight_wait.toml", WAIT, 200)
    assert 13 <= waits.mean() <= 42 and waits.max() <= 42


@pytest.mark.parametrize(("case", "hours"), [("s3_min_size_closed", 56), ("s3_size_closed", 72)])
def test_closed_hours_have_no_staff(case, hours):
    found = plan(CASES / f"{case}.toml")
    assert (found.agent_hours, found.warnings) == (hours, [])


@pytest.mark.parametrize(("at_close", "kept"), [("finish", 0), ("drop", 0), ("wait", 1)])
def test_a_server_is_kept_after_closing_only_if_the_queue_would_wait(at_close, kept):
    assert plan(one_queue([30, 0, 0, 30], top={"at_close": at_close}, **LEVEL)).sizes["p"][1:3] == [kept, 0]


def test_a_server_is_kept_for_a_class_that_closes_before_the_centre():
    scenario = one_queue([30, 0], **LEVEL)
    scenario["classes"]["b"] = {"calls": [30, 30], "handle_time": 60} | LEVEL
    scenario["pools"]["q"] = {"serves": ["b"]}
    assert plan(scenario).sizes["p"][1] == 1


def test_calls_that_end_after_closing_do_not_make_a_day_unstable():
    assert plan(one_queue([100, 0, 0, 100, 0], handle_time=1800, **LEVEL)).warnings == []


def test_a_max_size_that_allows_only_the_mean_load_gives_a_plan_and_a_warning():
    found = plan(one_queue([150], {"max_size": 52}, **LEVEL))
    assert found.sizes["p"] == [52] and "Raise a max_size" in found.warnings[0]


def test_a_queue_too_large_to_follow_is_staffed_for_most_of_its_rise():
    found = plan(one_queue([20_000] * 4, **LEVEL))
    # 80% of the way through the first interval, the load is 10,000 × (1 − e^−1.6).
    assert 7981 < found.sizes["p"][0] < 8700 and "rougher" in found.warnings[0]


@pytest.mark.parametrize(
    ("at_close", "patience", "stranded"),
    [("wait", None, 1), ("wait", 60, 0), ("finish", None, 0), ("drop", None, 0)],
)
@pytest.mark.parametrize("by_spells", [False, True])
def test_only_callers_who_would_wait_overnight_are_warned_of(at_close, patience, stranded, by_spells):
    staff = {"staff": [{"pool": "p", "count": 9, "spells": [[0, 900], [1800, 3000]]}]} if by_spells else {}
    scenario = one_queue([5, 0, 5], {"size": [9, 0, 9]}, {"at_close": at_close} | staff, patience=patience)
    assert ["wait until" in warning for warning in plan(scenario).warnings] == [True] * stranded


@pytest.mark.parametrize(
    ("pool", "top"),
    [
        ({"size": [9, 0, 9]}, {}),
        ({}, {"staff": [{"pool": "p", "count": 9, "spells": [[0, 1000], [1100, 2700]]}]}),
    ],
)
def test_the_first_interval_with_calls_and_nobody_on_duty_is_named(pool, top):
    found = plan(one_queue([5, 5, 5], pool, top, patience=60))
    [warning] = found.warnings
    assert f"interval at {found.intervals[1]}." in warning
