"""Intervals, shifts, wrap-up, blocking, redials and distributions."""

import math
import statistics

import ciw
import numpy as np
import polars as pl
import pytest
from scipy import stats
from support import FIXED, assert_agrees, assert_replay_shows_the_state, events, rewrite_log, run_calls

import analysis
import sbr_abm
from references.exact import one_queue

FAST = {"engine": "compiled", "log": False}


@pytest.fixture(params=["agents", "compiled"])
def day(request, tmp_path):
    def run(calls, sizes, interval, **top):
        results = run_calls(
            tmp_path, calls, {"p": ("a", sizes)}, interval=interval, options={"engine": request.param}, **top
        )
        assert analysis.audit(results.run).violations == []
        return results, analysis.customers(results.run)

    return run


def test_a_call_waits_for_the_first_shift(day):
    assert day([(5, "a", 1)], [0, 1], 10)[1]["wait"].to_list() == [5]


def test_after_a_cut_the_busy_finish_and_the_last_of_them_stays(day):
    results, customers = day([(0, "a", 5), (0, "a", 6), (0, "a", 7), (1, "a", 1)], [3, 1], 4)
    assert customers["departure"].to_list() == [5, 6, 7, 8]
    assert events(results).filter(event="server_off").select("time", "server").rows() == [
        (5, 0),
        (6, 1),
        (8, 2),
    ]


def test_on_a_cut_the_idle_leave_first(day):
    results, _ = day([(1, "a", 9)], [3, 1, 1], 4)
    assert events(results).filter(event="server_off").select("time", "server").rows()[:2] == [(4, 1), (4, 2)]


def test_a_server_in_two_intervals_is_one_server(day):
    assert day([(9, "a", 5), (10.5, "a", 5)], [1, 1], 10)[1]["service_start"].to_list() == [9, 14]


def test_a_closed_interval_has_no_occupancy(day):
    results, _ = day([(1, "a", 4), (22, "a", 5)], [2, 0, 1], 10)
    assert results.pools["p"].occupancy.value == pytest.approx(9 / 30)
    assert analysis.intervals(results.run, 10).drop_nulls("customer_class")["occupancy"].to_list() == [
        0.2,
        None,
        0.5,
    ]


def test_occupancy_is_busy_time_over_time_on_duty(day):
    results, _ = day([(0, "a", 3), (0, "a", 1), (5, "a", 0), (5, "a", 0), (5, "a", 4)], [2, 3], 5)
    assert results.pools["p"].occupancy.value == pytest.approx(8 / 25)


def test_wrap_up_keeps_a_server_busy_but_is_no_part_of_the_call(day):
    results, customers = day(
        [(0, "a", 2), (1, "a", 2), (2.5, "a", 1)], [1], 10, classes={"a": {"wrap_up": FIXED}}
    )
    assert customers.select("service_start", "handle_time").rows() == [(0, 2), (3, 2), (6, 1)]
    assert (results.pools["p"].occupancy.value, results.pools["p"].wrap_up.value) == pytest.approx((0.8, 0.3))
    assert analysis.state(results.run, 2.7).wrapping_up == {"p": 1}
    assert "1 was in wrap-up" in analysis.explain(results.run, 2).text[1]


def test_a_full_queue_blocks_and_that_counts_against_the_service_level(day):
    calls, limits = [(k, "a", 5) for k in range(4)], {"a": {"max_queue": 1, "answer_within": 99}}
    results, customers = day(calls, [1], 10, classes=limits, service_level_rule="answered")
    assert customers["outcome"].to_list() == ["served", "served", "blocked", "blocked"]
    assert (results.overall.blocked, results.overall.service_level.value) == (2, 0.5)
    assert "They were blocked, as their queue was full." in analysis.explain(results.run, 2).text


def test_a_balk_is_an_abandonment_with_no_wait_and_only_when_nobody_is_free(day):
    _, customers = day([(0, "a", 5), (1, "a", 5)], [1], 10, classes={"a": {"balk": 1}})
    assert customers.select("outcome", "wait").rows() == [("served", 0), ("abandoned", 0)]


def test_each_redial_is_linked_to_the_first_attempt(day):
    habits = {"a": {"patience": FIXED, "redial": 0.99, "redial_after": FIXED}}
    results, customers = day([(0, "a", 5.5), (1, "a", 1)], [1], 10, classes=habits)
    assert customers.select("arrival", "first_attempt", "outcome").rows()[1:] == [
        (1, None, "abandoned"),
        (3, 1, "abandoned"),
        (5, 1, "served"),
    ]
    assert results.overall.redials == 2
    assert "first called as customer 1" in analysis.explain(results.run, 3).text[1]


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("life", {"event": "blocked"}, {"event": "abandoned"}),
        ("life", {"event": "abandoned"}, {"event": "blocked"}),
        ("life", {"first_attempt": 1}, {"first_attempt": 0}),
        ("one-at-a-time", {"event": "wrap_up_started", "time": 6.0}, {"time": 6.5}),
        ("duty", {"event": "server_on", "time": 10.0}, {"time": 11.0}),
    ],
)
def test_the_audit_finds_tampering_with_a_days_events(tmp_path, rule, old, new):
    habits = {
        "a": {"patience": FIXED, "redial": 0.99, "redial_after": FIXED, "max_queue": 1, "wrap_up": FIXED}
    }
    run = run_calls(
        tmp_path, [(0, "a", 6), (1, "a", 1), (1.5, "a", 1)], {"p": ("a", [1, 2])}, interval=10, classes=habits
    )
    seq = events(run).filter(**old)["seq"][0]
    rewrite_log(
        run,
        lambda log: log.with_columns(
            pl.when(seq=seq).then(pl.lit(v)).otherwise(k).alias(k) for k, v in new.items()
        ),
    )
    assert {(rule, seq), (rule, seq - 1)} & {(v.rule, v.seq) for v in analysis.audit(run.run).violations}


def test_nobody_arrives_in_an_interval_with_no_rate():
    run = sbr_abm.run(one_queue([10, 0, 30], 0.01, 1, None, top={"interval": 100}), engine="compiled").run
    first, closed, last = analysis.intervals(run, 100).drop_nulls("customer_class")["arrivals"]
    assert closed == 0 and abs(first - 1000) < 4 * 1000**0.5 and abs(last - 3000) < 4 * 3000**0.5


def test_each_days_volume_has_the_given_spread():
    scenario = one_queue("400/d", 1, 1, "600d", top={"volume_cv": 0.2, "start": "2026-03-03"})
    days = analysis.intervals(sbr_abm.run(scenario, engine="compiled").run, "1d").drop_nulls(
        "customer_class"
    )["arrivals"]
    spread = math.sqrt(0.2**2 + 1 / 400)
    assert days.mean() == pytest.approx(400, rel=4 * spread / 600**0.5)
    assert days.std() / 400 == pytest.approx(spread, rel=4 / 1200**0.5)


SHAPES = {
    "lognormal": ({"sd": 3}, stats.lognorm(math.sqrt(math.log(3.25)), scale=2 / math.sqrt(3.25))),
    "gamma": ({"cv": 0.5}, stats.gamma(4, scale=0.5)),
    "weibull": ({"cv": math.sqrt(4 / math.pi - 1)}, stats.weibull_min(2, scale=4 / math.sqrt(math.pi))),
    "deterministic": ({}, stats.rv_discrete(values=([2], [1]))),
    "empirical": ({"values": [1, 5], "weights": [3, 1]}, stats.rv_discrete(values=([1, 5], [0.75, 0.25]))),
}


@pytest.mark.parametrize("name", SHAPES)
def test_one_server_agrees_with_pollaczek_khinchine(name):
    spread, exact = SHAPES[name]
    scenario = one_queue(0.3, None, 1, 2e6)
    scenario["classes"]["calls"]["handle_time"] = {"distribution": name, "mean": 2} | spread
    assert_agrees(sbr_abm.run(scenario, **FAST).overall.mean_wait, 0.3 * exact.moment(2) / (2 * (1 - 0.6)))


@pytest.mark.parametrize("name", ["lognormal", "gamma", "weibull"])
def test_patience_has_its_distribution(name):
    spread, exact = SHAPES[name]
    run = sbr_abm.run(
        one_queue(1, 1, 0, 20_000, patience={"distribution": name, "mean": 2} | spread), engine="compiled"
    )
    assert stats.kstest(analysis.customers(run.run)["wait"], exact.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("shape", "loads"),
    [("deterministic", [75, 100 + 150, 300 - 225]), ("gamma", None)],
)
def test_with_servers_to_spare_the_busy_are_the_offered_load(shape, loads):
    """With calls of exactly half an interval, three quarters of an interval's load falls within it."""
    scenario = one_queue([20, 60, 0], None, 1000, None, top={"interval": 10})
    scenario["classes"]["calls"]["handle_time"] = {"distribution": shape, "mean": 5} | (
        {} if loads else {"cv": 2}
    )
    planned = sbr_abm.plan(scenario).offered_load
    assert loads is None or planned == pytest.approx(loads)
    run = sbr_abm.run(scenario, replications=200, engine="compiled").run
    rows = analysis.intervals(run, 10).drop_nulls("customer_class")
    assert (
        np.abs(rows["occupancy"].to_numpy() * 1000 - planned) < 4 * np.sqrt(np.array(planned) / 200)
    ).all()


@pytest.mark.filterwarnings("ignore:Pickle.*itertools:DeprecationWarning")  # Ciw copies a cycle.
def test_a_day_agrees_with_ciw():
    """Ciw replaces every server at a change of shift, so the staff here is constant."""
    rates, abandoned = [4.0, 12.0, 2.0], []
    for seed in range(150):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.PoissonIntervals(rates, [10.0, 20.0, 30.0], 30.0)],
            service_distributions=[ciw.dists.Gamma(4, 0.25)],
            reneging_time_distributions=[ciw.dists.Deterministic(0.5)],
            number_of_servers=[8],
            queue_capacities=[6],
        )
        (simulation := ciw.Simulation(network)).simulate_until_max_time(60)
        abandoned.append([record.record_type for record in simulation.get_all_records()])
    scenario = one_queue(
        rates, None, 8, None, top={"interval": 10}, max_queue=6, patience=FIXED | {"mean": 0.5}
    )
    scenario["classes"]["calls"]["handle_time"] = {"distribution": "gamma", "mean": 1, "cv": 0.5}
    ours = sbr_abm.run(scenario, replications=1000, **FAST).overall
    for kind, found in (("renege", ours.abandoned_fraction), ("rejection", ours.blocked_fraction)):
        shares = [day.count(kind) / 180 for day in abandoned]
        assert_agrees(found, statistics.fmean(shares), 2 * statistics.stdev(shares) / 150**0.5)


@pytest.mark.slow
def test_a_day_reads_in_clock_time_everywhere(sbr, visit):
    run = sbr_abm.run("whole-day", engine="compiled").run
    assert "Tue 09:30" in sbr("analyze", run, "--by", "30min").out
    assert analysis.state(run, "09:30").time == analysis.state(run, "Tue 9:30 am").time == 5400
    assert "arrived at Tue 08:0" in analysis.explain(run, 0).text[0]
    assert "Tue 08:0009:00" in visit(analysis.report(run)).locator("#staff").text_content()
    page = visit(analysis.replay(run, start="9:00", stop="12:00"))
    assert_replay_shows_the_state(page, run, [3600, 5400, 9000.5, 14_400])
    assert page.locator("#pools .wrapping").count() == sum(analysis.state(run, 14_400).wrapping_up.values())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interval": None}, "classes.calls.arrival_rate: it is a list, but there is no interval"),
        ({"pools": {"agents": {"size": [1, 2, 3]}}}, "pools.agents.size: it has 3 values"),
        ({"pools": {"agents": {"size": [1, -2]}}}, r"pools.agents.size\[2\]: .* is negative"),
        ({"start": "noon"}, "start: cannot read"),
        ({"classes": {"calls": {"calls": [1, 2]}}}, "both calls and arrival_rate"),
        ({"classes": {"calls": {"redial": 0.5}}}, "go together"),
        ({"classes": {"calls": {"patience": {"distribution": "gama", "mean": 1}}}}, 'Did you mean "gamma"'),
        ({"classes": {"calls": {"patience": {"distribution": "gamma", "mean": 1}}}}, "it needs one spread"),
        ({"classes": {"calls": {"patience": {"distribution": "gamma", "maen": 1}}}}, 'Did you mean "mean"'),
        ({"routing": {"queue_ratios": {"calls": [1, 0.5]}}}, "in interval 2"),
        ({"horizon": 1e7}, "intervals is past the limit"),
    ],
)
def test_a_faulty_day_gets_a_message(changes, message):
    scenario = one_queue([1, 2], 1, 3, None, top={"interval": 10}) | {
        k: v for k, v in changes.items() if v is None
    }
    with pytest.raises(sbr_abm.InputError, match=message):
        sbr_abm.load_scenario({k: v for k, v in scenario.items() if v is not None}, **changes)
