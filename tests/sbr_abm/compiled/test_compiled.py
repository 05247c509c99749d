import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same_figures, centres, events, manifest, quick, tied_centres

import analysis
import sbr_abm
from references.exact import one_queue
from sbr_abm.compiled import fingerprint
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.job import Job


def assert_twins(source, seed=0):
    scenario, logs = resolved(sbr_abm.load_scenario(source)), []
    for engine in ("agents", "compiled"):
        batches = []
        Job(scenario, seed, engine).simulate(0, lambda batch, kept=batches: kept.append(np.array(batch)))
        logs.append(np.concatenate(batches, axis=1))
    np.testing.assert_array_equal(*logs)


@settings(quick, max_examples=300)
@given(data=st.data(), seed=st.integers(0, 2**40))
def test_both_engines_give_the_same_events(tmp_path, data, seed):
    assert_twins(data.draw(centres() | tied_centres(tmp_path)), seed)


@pytest.mark.parametrize("name", sbr_abm.example())
def test_both_engines_write_the_same_files_for_an_example(name):
    horizon = sbr_abm.load_scenario(name).horizon / 10
    agents, compiled = (
        sbr_abm.run(name, engine=e, horizon=horizon, warmup=0) for e in ("agents", "compiled")
    )
    assert manifest(agents)["files"] == manifest(compiled)["files"]


@pytest.mark.parametrize("patience", [None, 30])
def test_a_queue_can_grow_without_limit(patience):
    scenario = one_queue(1000, 1, 3, 50, patience=patience)
    assert_twins(scenario)
    summed, logged = (sbr_abm.run(scenario, engine="compiled", log=log) for log in (False, True))
    assert summed.diagnostics.littles_law["calls"].mean_queue.value > 10_000
    assert_same_figures(summed, analysis.analyze(logged.run))


@quick
@given(data=st.data(), replications=st.integers(1, 3), warmup=st.sampled_from([0, 3]))
def test_the_sums_kept_on_the_way_equal_the_analysis_of_the_log(tmp_path, data, replications, warmup):
    scenario = data.draw(centres() | tied_centres(tmp_path)) | {"warmup": warmup, "short_abandon": 0.25}
    options = {"replications": replications, "engine": "compiled", "overwrite": True}
    runs = [sbr_abm.run(scenario, out=f"run-{log}", log=log, **options) for log in (False, True)]
    from_log = analysis.analyze(runs[1].run)
    assert from_log.wait_quantiles.keys() == from_log.classes.keys()
    for printed in runs:
        assert_same_figures(printed, from_log)
    assert_same_figures(*(analysis.analyze(each.run, service_level_rule="drop-early") for each in runs))


def test_a_compiled_run_does_not_read_its_own_log(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr("analysis.figures.analyze.scan")
        printed = sbr_abm.run("n-model", horizon=30, replications=3, engine="compiled")
    assert_same_figures(printed, analysis.analyze(printed.run))


@pytest.mark.parametrize("log", [False, True])
def test_waits_are_the_same_however_often_they_are_counted_and_saved(monkeypatch, log):
    options = {"horizon": 30, "replications": 5}
    expected = sbr_abm.run("n-model", **options)
    monkeypatch.setattr("sbr_abm.recording.kept_sums.MOST_UNSORTED", 50)
    monkeypatch.setattr("analysis.figures.waits.MERGE_EVERY", 2)
    assert_same_figures(sbr_abm.run("n-model", engine="compiled", log=log, **options), expected)


def test_mesa_agents_need_no_log_either():
    assert_same_figures(*(sbr_abm.run("n-model", horizon=20, log=log) for log in (False, True)))


@pytest.mark.parametrize("command", ["audit", "report", "replay", "customers", "analyze --warmup 1"])
def test_what_needs_the_log_says_so(sbr, command):
    sbr("run", "n-model", "--horizon", 5, "--engine", "compiled", "--no-log", "--out", "run")
    ended = sbr(*command.split(), "run")
    assert ended.status == 2 and "without --no-log" in ended.err


def test_a_python_policy_is_refused_by_the_compiled_engine():
    with pytest.raises(sbr_abm.InputError, match="policies and agents, not Python such as Policy"):
        sbr_abm.run("n-model", policy=sbr_abm.Policy(), engine="compiled")


def test_a_long_run_on_mesa_points_to_the_compiled_engine(monkeypatch, sbr):
    monkeypatch.setattr("sbr_abm.running.run.LONG_FOR_MESA", 1000)
    assert "--engine compiled" in sbr("run", "n-model", "--horizon", 10).err
    assert sbr("run", "n-model", "--horizon", 5).err == ""


def test_a_later_process_compiles_nothing_and_loads_no_mesa():
    script = """
import sys, sbr_abm
from sbr_abm.compiled import counting, dynamics
sbr_abm.run("n-model", horizon=1, engine="compiled", log=False)
print(sum(len(f.stats.cache_misses) for f in (dynamics.advance, counting.count)), "mesa" in sys.modules)
"""
    sbr_abm.run("n-model", horizon=1, engine="compiled", log=False)
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["0", "False"]


def test_files_written_beside_the_engine_keep_their_order(monkeypatch):
    monkeypatch.setattr("sbr_abm.recording.writer.FILE_ROWS", 500)
    one, many = (sbr_abm.run("n-model", horizon=30, engine="compiled", workers=n) for n in (1, 4))
    assert manifest(one)["files"] == manifest(many)["files"] and len(manifest(one)["files"]) > 20
    assert events(many)["time"].is_sorted()


TINY = """
from sbr_abm.compiled.jit import cached
from tiny.between import FACTOR

@cached
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """Load a small compiled package as a new process would, and give 7 × FACTOR and whether it compiled."""
    Path("tiny/fast").mkdir(parents=True)
    Path("tiny/fast/sums.py").write_text(TINY)
    Path("tiny/between.py").write_text("from . import (  # (sic)\n    far,\n)\nFACTOR = far.FACTOR")
    Path("tiny/far.py").write_text("FACTOR = 2")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def load():
        fingerprint.with_imports.cache_clear()
        try:
            scaled = importlib.import_module("tiny.fast.sums").scaled
            return scaled(7), bool(scaled.stats.cache_misses)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
                del sys.modules[name]

    return load


def test_a_change_to_an_indirect_import_recompiles_and_replaces_the_cache(tiny):
    assert tiny() == (14, True)
    Path("tiny/unrelated.py").write_text("FACTOR = 5")
    assert tiny() == (14, False)
    Path("tiny/far.py").write_text("FACTOR = 3")
    assert tiny() == (21, True)
    assert sorted(path.suffix for path in Path("cache").rglob("*.nb?")) == [".nbc", ".nbi"]


def one_bit_changed(data):
    return data[: (middle := len(data) // 2)] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(tiny, ending):
    tiny()
    [path] = Path("cache").rglob(f"*.{ending}")
    for damage in (lambda data: b"", lambda data: data[:-20], lambda data: data[::-1]):
        path.write_bytes(damage(path.read_bytes()))
        assert [tiny(), tiny()] == [(14, True), (14, False)]


def test_changed_machine_code_is_never_run(tiny):
    tiny()
    [path] = Path("cache").rglob("*.nbc")
    path.write_bytes(one_bit_changed(path.read_bytes()))
    assert tiny() == (14, True)


def test_the_engines_fingerprint_covers_what_it_imports_and_not_the_whole_project(monkeypatch):
    monkeypatch.setattr(fingerprint, "_digest", set)
    covered = fingerprint.with_imports.__wrapped__("sbr_abm.compiled")
    assert {"sbr_abm.workload.customers", "sbr_abm.recording.events", "analysis.figures.tallies"} <= covered
    assert "sbr_abm.routing.rules" in covered and "sbr_abm.planning.erlang_formulas" not in covered
