"""Every result as a line, as tables and as a frame."""

import pickle
import shutil
import tempfile
from pathlib import Path

import polars as pl
import pytest
from support import ROOT, traced

import analysis
import sbr_abm
from analysis.common.record import Record

INPUTS = ROOT / "tests" / "promises" / "38249cf" / "inputs"
QUICK = {"replications": 2, "workers": 1}
SEARCH = {"budget": "300k", "workers": 1}


def steady(**options):
    return sbr_abm.run("steady.toml", engine="compiled", **options)


def records():
    return sbr_abm.import_records("export.csv", "records")


MAKERS = {
    "Results": steady,
    "Audit": lambda: analysis.audit(steady().run),
    "Story": lambda: analysis.explain(steady().run, 200),
    "State": lambda: analysis.state(steady().run, "1h"),
    "Erlang": lambda: sbr_abm.erlang(calls=100, handle_time="3min", service_level="80/20"),
    "Plan": lambda: sbr_abm.plan("open.toml"),
    "DayPlan": lambda: sbr_abm.plan("whole-day"),
    "OptimizedPlan": lambda: sbr_abm.optimize("open.toml", **SEARCH),
    "OptimizedDay": lambda: sbr_abm.optimize("open-day.toml", **SEARCH),
    "Schedule": lambda: sbr_abm.schedule("shifts.toml", **SEARCH),
    "Comparison": lambda: sbr_abm.compare("steady.toml", policies="fqr,fcfs", **QUICK),
    "Scaling": lambda: sbr_abm.scale("open.toml", factors=[1, 2], **QUICK),
    "Imported": records,
    "Fit": lambda: sbr_abm.fit(records().run, **QUICK),
    "Backtest": lambda: sbr_abm.backtest(records().run, "09:07", **QUICK),
}


@pytest.fixture(autouse=True)
def _inputs(tmp_path):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)


def test_no_public_result_is_left_out():
    public = [getattr(package, name) for package in (sbr_abm, analysis) for name in package.__all__]
    assert {kind.__name__ for kind in public if isinstance(kind, type) and issubclass(kind, Record)} == set(
        MAKERS
    )


@pytest.mark.parametrize("kind", MAKERS)
def test_a_result_is_a_line_a_page_and_a_flat_frame(kind):
    result = MAKERS[kind]()
    assert repr(result).startswith(f"<{kind}: ") and len(repr(result)) < 160 and str(result) == repr(result)
    assert "<table>" in result._repr_html_() or kind == "Story"
    frame = result.to_frame()
    assert frame.height and not any(each.is_nested() or each in (pl.Null, pl.Object) for each in frame.dtypes)


def test_the_frame_has_the_figures_and_each_replication_has_those_of_its_own_log():
    results = steady(replications=3)
    [red] = results.to_frame().filter(customer_class="red").rows(named=True)
    level = results.classes["red"].service_level
    assert (red["service_level"], red["service_level_low"]) == (level.value, level.low)
    rows = analysis.customers(results.run).filter("counted", customer_class="red")
    expected = (
        rows.group_by("replication").agg(arrivals=pl.len(), mean_wait=pl.mean("wait")).sort("replication")
    )
    for each in (results, analysis.analyze(results.run), pickle.loads(pickle.dumps(results))):
        found = each.to_frame(by_replication=True).filter(customer_class="red")
        assert found["arrivals"].to_list() == expected["arrivals"].to_list()
        assert found["mean_wait"].to_list() == pytest.approx(expected["mean_wait"].to_list())
    assert pickle.loads(pickle.dumps(results)) == results


@pytest.mark.parametrize("log", [True, False])
def test_a_run_that_is_not_kept_leaves_nothing_and_loses_no_figure(log, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(Path().rglob("*"))
    results = steady(keep=False, log=log, replications=2)
    assert set(Path().rglob("*")) == before and results.run is None
    assert results.to_frame(by_replication=True).equals(
        steady(log=log, replications=2).to_frame(by_replication=True)
    )
    with pytest.raises(sbr_abm.InputError, match="a run that was kept"):
        analysis.audit(results.run)
    with pytest.raises(sbr_abm.InputError, match="keep: False leaves no folder"):
        steady(keep=False, out="mine")


def test_a_name_stays_text(tmp_path):
    name = "<img src=x> $a$"
    shown = sbr_abm.run(traced(tmp_path, [(0, name, 1)], {"p": ([name], 1)}), keep=False)._repr_html_()
    assert "<img" not in shown and "&lt;img src=x&gt; $a$" in shown


def test_the_busy_servers_are_counted_by_class_and_pool():
    run = sbr_abm.run("day.toml", engine="compiled", replications=2).run
    counts, calls = analysis.counts(run), analysis.customers(run).drop_nulls("service_start")
    assert "serving:green:near" not in counts.columns
    on_calls = counts["serving:red:far"] + counts["serving:green:far"]
    assert (on_calls + counts["wrap_up:far"]).equals(counts["busy:far"])
    for row in counts.gather_every(40).rows(named=True):
        own = calls.filter(replication=row["replication"], customer_class="red", pool="far")
        present = (own["service_start"] <= row["time"]) & (own["departure"] > row["time"])
        assert row["serving:red:far"] == present.sum()
