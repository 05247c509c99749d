"""Overtime, and the customers who are dropped at closing time."""

import shutil

import polars as pl
import pytest
from support import ROOT, assert_same_figures, run_calls, small_files

import analysis
import sbr_abm
from analysis.figures.grid import Grid
from analysis.figures.stored_sums import read_summaries
from analysis.log.folder import RunFolder

with_and_without_log = pytest.mark.parametrize("log", [True, False])


def closed_at_ten(folder, at_close, log=True, **top):
    """Open until 10, and from 20 to 30. Two calls wait at 10, and the last call ends at 32."""
    calls = [(7, "a", 4), (8, "a", 4), (9, "a", 4), (29, "a", 3)]
    pools = {"p": ("a", [1, 0, 1]), "q": ("b", [1, 0, 1])}
    top = {"classes": {"a": {"answer_within": 1}}} | top
    return run_calls(folder, calls, pools, interval=10, at_close=at_close, options={"log": log}, **top)


@with_and_without_log
@pytest.mark.parametrize(("at_close", "overtime"), [("finish", 9 + 2), ("drop", 1 + 2), ("wait", 1 + 2)])
def test_overtime_is_the_time_on_calls_while_closed(tmp_path, monkeypatch, at_close, overtime, log):
    small_files(monkeypatch, 4)
    run = closed_at_ten(tmp_path, at_close, log)
    assert [each.overtime.value for each in (run, *run.pools.values())] == [overtime, overtime, 0]


@with_and_without_log
def test_overtime_includes_wrap_up_and_stops_when_the_centre_opens(tmp_path, log):
    staff = [{"pool": "p", "agent": "Ana", "spells": [[0, 10], [20, 30]]}]
    top = {
        "classes": {"a": {"wrap_up": {"distribution": "deterministic", "mean": 2}}},
        "interval": 10,
        "horizon": 30,
    }
    run = run_calls(
        tmp_path, [(9, "a", 12), (28, "a", 1)], {"p": ("a", 1)}, staff=staff, options={"log": log}, **top
    )
    assert run.overtime.value == 10 + 1


@with_and_without_log
def test_overtime_in_the_warm_up_is_left_out(tmp_path, log):
    assert closed_at_ten(tmp_path, "finish", log, warmup=15).overtime.value == 4 + 2


def test_a_centre_that_never_closes_has_no_overtime_figure(tmp_path):
    assert run_calls(tmp_path, [(9, "a", 4)], {"p": ("a", 1)}, horizon=10).overtime.value is None


def test_overtime_is_for_one_replication_with_or_without_a_log(tmp_path):
    """With a server for everyone, 10 are busy at each of two closings, and have a mean call to go."""
    scenario = {
        "interval": 20,
        "classes": {"a": {"calls": [200, 0, 200], "handle_time": 1}},
        "pools": {"p": {"serves": ["a"], "size": [40, 0, 40]}},
    }
    logged, summed = (
        sbr_abm.run(scenario, replications=100, engine="compiled", log=log, out=tmp_path / str(log))
        for log in (True, False)
    )
    assert_same_figures(analysis.analyze(logged.run), summed)
    assert logged.overtime.value == pytest.approx(20, abs=4 * (2 * 20 / 100) ** 0.5)


def test_sums_stored_without_overtime_leave_it_unknown_rather_than_zero(tmp_path):
    folder = RunFolder(shutil.copytree(ROOT / "tests/formats/1/summed", tmp_path / "run"), needs_log=False)
    tallies = read_summaries(folder, Grid.for_intervals(folder.centre, folder.manifest.replications))
    assert pl.Series(tallies["overtime"].ravel()).is_nan().all()
    assert analysis.analyze(folder.path).overtime.value is None


@with_and_without_log
@pytest.mark.parametrize("rule", ["offered", "answered", "drop-early", "credit-early"])
def test_the_dropped_count_against_the_service_level_under_every_rule(tmp_path, rule, log):
    found = closed_at_ten(tmp_path, "drop", log, service_level_rule=rule).classes["a"]
    assert (found.served, found.exited, found.abandoned, found.unfinished) == (2, 2, 0, 0)
    assert (found.service_level.value, found.delayed_fraction.value) == (0.5, 0.5)
    assert (found.mean_wait.value, found.asa.value) == ((2 + 1) / 4, 0)


@pytest.mark.slow
def test_the_terminal_and_the_report_tell_of_overtime_the_dropped_and_each_agent(tmp_path, sbr):
    staff = [
        {"pool": "p", "agent": "<b>Ana", "spells": [[0, 10], [20, 30]]},
        {"pool": "q", "spells": [[0, 10]]},
    ]
    run = closed_at_ten(tmp_path, "drop", staff=staff).run
    page = analysis.report(run).read_text(encoding="utf-8")
    for text in (sbr("analyze", run).out, page):
        assert "servers spent 3 s" in text and "2 customers dropped" in text
    assert "<td>&lt;b&gt;Ana</td>" in page
