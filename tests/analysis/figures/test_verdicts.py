"""A verdict is given only where the run supports it."""

import math
import re

import numpy as np
import pytest
from scipy import signal, stats

import analysis
import sbr_abm
from analysis.figures.estimates import Clustered, Samples, ratio
from analysis.figures.metrics import Metrics
from analysis.figures.one_queue import Callers, OneQueue
from analysis.figures.targets import Target, judge
from references.exact import VERDICT_CASES, eight_hours, exact_figures
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.job import Job
from sbr_abm.running.workers import Workers

FAST = {"engine": "compiled", "log": False}


def too_often(count, runs, chance=0.025):
    """More often than an honest method would be, but for once in a thousand tests."""
    return count > stats.binom.ppf(0.999, runs, chance)


@pytest.mark.parametrize("name", VERDICT_CASES)
def test_a_target_at_the_exact_value_is_seldom_called_met_or_missed(name):
    servers, patience, metrics = VERDICT_CASES[name]
    scenario = resolved(sbr_abm.load_scenario(eight_hours(servers, patience)))
    jobs = [Job(scenario, seed) for seed in range(100)]
    runs = [Metrics(job.sample(1, Workers(), None), job.centre) for job in jobs]
    for metric in metrics:
        target = Target("calls", metric, exact_figures(servers, patience)[metric])
        verdicts = [judge(target, run).verdict for run in runs]
        assert not too_often(verdicts.count("met"), 100) and not too_often(verdicts.count("missed"), 100)


def test_a_clear_case_is_still_decided_by_one_run():
    exact = exact_figures(30, 3)["abandoned_fraction"]
    for factor, verdict in ((2.5, "met"), (0.4, "missed")):
        scenario = eight_hours(30, 3, max_abandoned=factor * exact)
        assert sbr_abm.run(scenario, **FAST).targets[0].verdict == verdict


def test_the_noise_of_one_server_is_that_of_the_published_formulas():
    """Whitt (1989): with mean ρ / (1 − ρ), the number present stays correlated for (1 + ρ) / (1 − ρ)².

    Daley (1968): n·Var(mean of n waits) → ρ(2 + 5ρ − 4ρ² + ρ³) / (1 − ρ)⁴. The model has each arrival's
    expected wait in place of the actual one, which is the same only in heavy traffic.
    """
    rho = 0.99
    queue = OneQueue((Callers(rho, math.inf, 1, 0, 0),), 1, 1, room=math.inf, variability=1, span=1e12)
    assert queue.relaxation_time == pytest.approx((1 + rho) / (1 - rho) ** 2, rel=1e-4)
    variance = rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4
    assert queue.waiting.cluster == pytest.approx(variance / (rho / (1 - rho)), rel=1 - rho)


def centre(classes, size, **top):
    pools = {"p": {"serves": list(classes), "handle_time": 3, "size": size}}
    return {"time_unit": "minute", "horizon": 480, "warmup": 30, "classes": classes, "pools": pools} | top


UNUSUAL = {
    "a few very long calls": centre(
        {"a": {"arrival_rate": 10, "handle_time": 1}, "b": {"arrival_rate": 0.1, "handle_time": 60}}, 22
    ),
    "a few impatient callers": centre(
        {"a": {"arrival_rate": 10}, "b": {"arrival_rate": 0.3, "patience": 0.1}}, 32
    ),
    "redials": centre({"a": {"arrival_rate": 10, "patience": 1, "redial": 0.95, "redial_after": 20}}, 31),
    "a day with one busy hour": centre(
        {"a": {"arrival_rate": [5] * 7 + [10] * 2 + [5] * 7}}, [30] * 7 + [34] * 2 + [30] * 7, interval=30
    ),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_single_runs_of_unusual_centres_cover_the_mean_of_many(name):
    scenario = resolved(sbr_abm.load_scenario(UNUSUAL[name]))
    jobs = [Job(scenario, seed) for seed in range(150)]
    runs = [Metrics(job.sample(1, Workers(), None), job.centre, "a") for job in jobs]
    mean = sum(run.sum("wait").sum() for run in runs) / sum(run.count("arrivals") for run in runs)
    found = [run.estimate("mean_wait") for run in runs]
    assert not too_often(sum(each.high < mean for each in found), 150)
    assert not too_often(sum(each.low > mean for each in found), 150)


SERVICE = {"arrival_rate": 10, "service_level": 0.5, "answer_within": "20s"}


@pytest.mark.parametrize(
    ("scenario", "verdict"),
    [
        (centre({"a": SERVICE | {"balk": 0.5}}, 29), "met"),
        (centre({"a": SERVICE | {"patience": 3}}, 10), "missed"),
        (centre({"a": SERVICE}, 25), "missed"),
        (
            centre(
                {"a": SERVICE | {"arrival_rate": 1}, "b": {"arrival_rate": 9.5}},
                31,
                routing={"policy": "priority"},
            ),
            "met",
        ),
    ],
    ids=["balking keeps it stable", "hopeless", "unstable", "first in an unstable queue"],
)
def test_an_overloaded_centre_still_gets_the_plain_verdict(scenario, verdict):
    assert sbr_abm.run(scenario, **FAST).targets[0].verdict == verdict


def test_however_few_the_recorded_calls_they_get_a_verdict(tmp_path):
    (tmp_path / "few.csv").write_text(
        "arrival,wait,handle time\n" + "".join(f"{600 * k},0,60\n" for k in range(4))
    )
    run = sbr_abm.import_records("few.csv", targets=["max_mean_wait=1s"]).run
    assert analysis.analyze(run).targets[0].verdict == "met"


def test_correlated_batches_widen_the_interval_until_it_covers():
    noise = np.random.default_rng(0).normal(size=(1000, 120))
    batches = 100 + signal.lfilter([1], [1, -0.5], noise)[:, -20:]

    def misses(samples):
        found = (ratio(each, np.ones(20), samples=samples) for each in batches)
        return sum(not each.low <= 100 <= each.high for each in found)

    assert misses(Samples.BATCHES) < 0.6 * misses(Samples.INDEPENDENT)


def test_with_no_hits_the_interval_is_the_exact_binomial_one():
    found = Clustered(0.0, customers=30, is_share=True, seen=0, freedom=1e9, expected=1).estimate()
    assert found.high == pytest.approx(stats.binomtest(0, 30).proportion_ci().high)


def test_where_nobody_waited_the_mean_wait_is_not_known_to_be_zero():
    wait = sbr_abm.run(eight_hours(60, 3), **FAST).overall.mean_wait
    assert wait.value == wait.low == 0 < wait.high < 1 / 60


def test_an_undecided_target_says_why_and_how_long_to_run(sbr):
    scenario = eight_hours(35, None, max_mean_wait=1.5 * exact_figures(35, None)["mean_wait"])
    results = sbr_abm.run(scenario, engine="compiled")
    [target] = results.targets
    assert target.verdict == "undecided" and target.replications_needed > 1
    assert f"about {target.replications_needed} replications" in target.why_undecided
    assert target.why_undecided in " ".join(sbr("analyze", results.run).out.split())
    assert target.why_undecided in analysis.report(results.run).read_text(encoding="utf-8")


def test_no_number_of_replications_makes_up_for_a_short_warmup():
    """With 31 servers the long-run wait is 144 s, but the first hours after an empty start see far less."""
    scenario = eight_hours(31, None, max_mean_wait="120s") | {"horizon": 240, "warmup": 10}
    results = sbr_abm.run(scenario, replications=400, **FAST)
    assert results.overall.mean_wait.value < 110 / 60 and results.targets[0].verdict == "undecided"
    assert "warm-up of about" in results.targets[0].why_undecided
    with pytest.warns(RuntimeWarning, match="precision was not reached.*warm-up"):
        assert sbr_abm.run(scenario, precision="5%", **FAST).replications == 10


def test_one_day_cannot_show_how_volume_varies_between_days():
    scenario = eight_hours(40, 3, max_abandoned=0.05) | {"volume_cv": 0.3}
    [target] = sbr_abm.run(scenario, **FAST).targets
    assert (target.verdict, target.estimate.low) == ("undecided", None) and "days" in target.why_undecided


@pytest.mark.parametrize(
    ("scenario", "words"),
    [(eight_hours(31, None), "cap of half the horizon"), ("whole-day", "only a steady")],
)
def test_an_automatic_warmup_says_when_it_cannot_be_trusted(scenario, words):
    with pytest.warns(RuntimeWarning, match=re.escape(words)):
        sbr_abm.run(scenario, warmup="auto", **FAST)


def test_waits_that_never_vary_have_an_interval_of_no_width():
    found = Clustered.of(np.full(2, 6.0), np.full(2, 3.0), False, Samples.INDEPENDENT, expected=0).estimate()
    assert (found.low, found.value, found.high) == (2, 2, 2)
