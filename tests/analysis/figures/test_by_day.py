"""Figures and verdicts by day, and by any other period."""

from datetime import datetime, timedelta

import polars as pl
import pytest
from support import run_calls, small_files

import analysis
import sbr_abm
from analysis.figures import periods
from sbr_abm.planning.erlang_formulas import SingleQueue

TARGET = {"service_level": 0.8, "answer_within": "20s"}


@pytest.fixture(scope="module")
def weekend(tmp_path_factory):
    """From Thursday noon to Saturday noon. Saturday is quiet, and has too few servers."""
    scenario = {
        "start": "2027-01-07 12:00",
        "interval": "30min",
        "classes": {
            "a": {"calls": [100] * 72 + [20] * 24, "handle_time": "3min", "patience": "3min"} | TARGET
        },
        "pools": {"p": {"serves": ["a"], "size": [15] * 72 + [2] * 24}},
    }
    return sbr_abm.run(scenario, replications=6, engine="compiled", out=tmp_path_factory.mktemp("r") / "run")


def own(run, by, **terms):
    return analysis.intervals(run, by, **terms).drop_nulls("customer_class")


def test_a_run_that_meets_its_target_names_the_day_that_misses(weekend, sbr):
    assert [target.verdict for target in weekend.targets] == ["met"]
    days = [(day.day, day.verdict) for day in weekend.days]
    assert days == [("Thu 7 Jan", "met"), ("Fri 8 Jan", "met"), ("Sat 9 Jan", "missed")]
    saturday = weekend.days[2].targets[0].estimate
    assert saturday.low < SingleQueue(20 / 1800, 180, 2, 180).service_level(20) < saturday.high
    assert "missed on Sat 9 Jan" in sbr("analyze", weekend.run).out


@pytest.mark.parametrize("by", ["day", "1d", "24h"])
def test_days_begin_at_midnight_and_have_the_calls_of_one_replication(weekend, by):
    rows = own(weekend.run, by)
    assert rows["interval"].to_list() == ["Thu 12:00", "Fri 00:00", "Sat 00:00"]
    assert rows["calls"].to_list() == pytest.approx([2400, 4800, 480], rel=0.08)
    assert rows["calls"].to_list() == pytest.approx([day.calls for day in weekend.days])
    assert rows["arrivals"].sum() == weekend.overall.arrivals
    assert rows["server_hours"].to_list() == pytest.approx([180, 360, 24], abs=1)
    assert rows["verdict"].to_list() == rows["service_level_verdict"].to_list() == ["met", "met", "missed"]


def test_a_rows_verdict_is_the_worst_of_its_targets(weekend):
    rows = own(weekend.run, "day", targets=["max_abandoned=0.1%"])
    assert rows.select("service_level_verdict", "abandoned_fraction_verdict", "verdict").row(0) == (
        "met",
        "missed",
        "missed",
    )
    assert rows["mean_wait_verdict"].null_count() == 3


def test_joining_replications_to_save_memory_loses_no_customer(weekend, monkeypatch):
    monkeypatch.setattr(periods, "MOST_SUMS", 1)
    joined = analysis.analyze(weekend.run).days
    for ours, theirs in zip(joined, weekend.days, strict=True):
        assert (ours.calls, ours.targets[0].estimate.value) == pytest.approx(
            (theirs.calls, theirs.targets[0].estimate.value)
        )


@pytest.mark.slow
def test_the_report_maps_each_of_the_scenarios_own_intervals(weekend):
    cells = analysis.charts(weekend.run)["days"].to_dict()
    [values] = cells["datasets"].values()
    places = [(cell["day"], cell["from"]) for cell in values]
    assert places == [divmod(12 + k / 2, 24) for k in range(96)]
    levels = own(weekend.run, "30min")["service_level"].to_list()
    assert [cell["service_level"] for cell in values] == pytest.approx(levels, abs=1e-5)
    assert "missed on Sat 9 Jan" in analysis.report(weekend.run).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("start", "by", "first"),
    [
        ("08:30", "1h", ["08:30", "09:00", "10:00"]),
        ("08:15", "30min", ["08:15", "08:45", "09:15"]),
        ("08:15", "1h", ["08:15", "09:15", "10:15"]),
        ("08:15", "20min", ["08:15", "08:20", "08:40"]),
        ("22:15", "day", ["22:15", "day 2 00:00"]),
    ],
)
def test_rows_fall_on_round_times_unless_they_can_follow_the_scenarios_intervals(tmp_path, start, by, first):
    run = run_calls(tmp_path, [(1, "a", 1)], {"p": ("a", 1)}, start=start, interval="30min", horizon="3h")
    assert own(run.run, by)["interval"].to_list()[:3] == first


def test_days_of_records_begin_at_midnight_after_the_clocks_change(tmp_path, monkeypatch):
    small_files(monkeypatch, 50)
    hours = [datetime(2027, 3, 27, 0, 30) + timedelta(hours=k) for k in range(72) if k != 26]
    lines = [f"{time},a,5,60,answered" for time in hours]
    (tmp_path / "calls.csv").write_text("\n".join(["arrival,queue,wait,handle_time,outcome", *lines]))
    sbr_abm.import_records(tmp_path / "calls.csv", out=tmp_path / "run", timezone="Europe/Paris")
    rows = own(tmp_path / "run", "day")
    assert rows["arrivals"].to_list() == [24, 23, 24]
    assert rows["interval"].to_list()[1:] == ["Sun 00:00", "Mon 00:00"]
    days = analysis.analyze(tmp_path / "run", targets=["50/1"]).days
    assert [(day.calls, day.verdict) for day in days] == [(24, "missed"), (23, "missed"), (24, "missed")]


@pytest.mark.parametrize("replications", [1, 5])
def test_rows_that_are_exactly_on_target_seldom_get_a_verdict(tmp_path, replications):
    exact = SingleQueue(100 / 1800, 180, 12, 180).service_level(20)
    own_keys = {"calls": [100] * 200, "handle_time": "3min", "patience": "3min"}
    scenario = {
        "interval": "30min",
        "warmup": "1h",
        "classes": {"a": own_keys | TARGET | {"service_level": exact}},
        "pools": {"p": {"serves": ["a"], "size": 12}},
    }
    run = sbr_abm.run(scenario, replications=replications, engine="compiled", out=tmp_path / "run")
    rows = own(run.run, "30min")
    # Of 198 rows, 5% is 10, with a standard deviation of 3.
    assert rows.height == 198 and rows.filter(pl.col("verdict") != "undecided").height <= 10 + 3 * 3
