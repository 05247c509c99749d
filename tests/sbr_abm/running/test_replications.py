import signal
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from support import assert_same_figures, manifest, program, wait_until

import analysis
import sbr_abm
from analysis.figures.warmup import mser
from references.exact import one_queue

FAST = {"engine": "compiled", "horizon": 10}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_results_do_not_depend_on_the_number_of_workers(engine):
    class LastPool(sbr_abm.Policy):
        def on_arrival(self, customer, pools):
            return pools[-1]

    options = {
        "engine": engine,
        "horizon": 5,
        "replications": 6,
        "policy": LastPool() if engine == "agents" else None,
    }
    one, two = (sbr_abm.run("n-model", workers=workers, **options) for workers in (1, 2))
    assert manifest(one)["files"] == manifest(two)["files"]
    assert len({file["sha256"] for file in manifest(two)["files"]}) == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "flags"), [(signal.SIGKILL, []), (signal.SIGINT, []), (signal.SIGKILL, ["--no-log"])]
)
def test_a_stopped_run_resumes_to_the_result_of_an_unbroken_one(sbr, stop, flags):
    command = [
        "run",
        "n-model",
        "--engine",
        "compiled",
        "--seed",
        7,
        "--horizon",
        100 if flags else 20,
        "--replications",
        60,
        *flags,
    ]
    process = program("sbr_abm", *command, "--out", "broken", "--workers", 1)
    wait_until(lambda: manifest("broken").get("files") or manifest("broken").get("summaries"), process)
    process.send_signal(stop)
    complaint = process.communicate()[1]
    assert "Traceback" not in complaint and ("sbr run broken --resume" in complaint) == (
        stop == signal.SIGINT
    )
    assert analysis.analyze("broken").status == "incomplete"
    assert sbr("run", "broken", "--resume").status == sbr(*command, "--out", "whole").status == 0
    assert_same_figures(analysis.analyze("broken"), analysis.analyze("whole"))
    assert manifest("broken")["files"] == manifest("whole")["files"]
    assert not list(Path("broken").glob(".*"))


def test_resuming_keeps_whole_files_mends_damaged_ones_and_can_add_more():
    run = sbr_abm.run("n-model", out="run", replications=3, resume=True, **FAST)
    kept, damaged, _ = (Path("run", file["path"]) for file in manifest(run)["files"])
    damaged.write_bytes(b"")
    written = kept.stat().st_mtime_ns
    resumed = sbr_abm.run("n-model", out="run", replications=5, resume=True, **FAST)
    assert_same_figures(resumed, sbr_abm.run("n-model", replications=5, **FAST))
    assert kept.stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "has seed 0, not 1"),
        ({"horizon": 11}, "different horizon"),
        ({"policy": "fcfs"}, "different routing"),
        ({"overwrite": True}, "Pass only one"),
    ],
)
def test_resuming_never_mixes_two_runs(change, message):
    before = manifest(sbr_abm.run("n-model", out="run", **FAST))
    with pytest.raises(sbr_abm.InputError, match=message):
        sbr_abm.run("n-model", out="run", resume=True, **FAST | change)
    assert manifest("run") == before


def test_precision_adds_replications_until_every_interval_is_narrow_enough():
    results = sbr_abm.run("n-model", precision="5%", log=False, **FAST)
    widths = [(t.estimate.high - t.estimate.value) / t.target for t in results.targets]
    assert 0.03 < max(widths) <= 0.05 and results.replications > 10
    assert_same_figures(results, analysis.analyze(results.run))
    assert_same_figures(results, sbr_abm.run("n-model", replications=results.replications, log=False, **FAST))


def test_a_precision_beyond_the_limit_is_reported_at_once():
    with pytest.warns(RuntimeWarning, match="precision was not reached"):
        assert sbr_abm.run("n-model", precision=1e-5, **FAST).replications == 10


def test_mser_drops_a_transient_and_keeps_a_level_series():
    level = np.tile([9.0, 11.0], 20)
    assert (mser(level), mser(np.append([0, 2, 4], level))) == (0, 3)


def test_an_automatic_warmup_covers_the_filling_of_an_empty_centre():
    """The number present is 1000·(1 − e⁻ᵗ), which is within 5% of its level from t = 3."""
    scenario = one_queue(1000, 1, 1200, 40)
    options = {"engine": "compiled", "replications": 4}
    results = sbr_abm.run(scenario, warmup="auto", log=False, **options)
    assert 3 <= results.warmup <= 20
    assert_same_figures(results, analysis.analyze(sbr_abm.run(scenario, **options).run, warmup="auto"))


def test_the_share_that_misses_by_epsilon_is_counted_over_replications():
    scenario = one_queue(5, 1, 6, 40, patience=2, max_abandoned=0.05, service_level=0.8, answer_within=0.3)
    results = sbr_abm.run(scenario, replications=40, engine="compiled", epsilon=0.05)
    each = analysis.customers(results.run).group_by("replication")
    each = each.agg(late=1 - pl.mean("answered_in_time"), left=(pl.col("outcome") == "abandoned").mean())
    expected = [(each["late"] >= 0.2 + 0.05).mean(), (each["left"] / 0.05 >= 1.05).mean()]
    assert [t.miss_share for t in results.targets] == pytest.approx(expected) and 0 < min(expected) < 1
