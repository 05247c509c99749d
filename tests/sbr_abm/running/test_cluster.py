"""A real scheduler and real worker processes, on loopback."""

import json
import operator
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import assert_same_figures, manifest, program, wait_until

import analysis
import sbr_abm
from sbr_abm import InputError
from sbr_abm.compiled import fingerprint
from sbr_abm.running.start_workers import start_workers

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"]


@pytest.fixture
def cluster():
    """The address of a scheduler, and a function that starts a worker for it."""
    processes = [program("dask", "scheduler", "--port", 0, "--dashboard-address", "127.0.0.1:0", *QUIET)]

    def start_worker():
        processes.append(worker := program("dask", "worker", "--nthreads", 1, "--no-nanny", *QUIET))
        assert any("Registered to" in line for line in worker.stderr)
        threading.Thread(target=worker.stderr.read, daemon=True).start()
        return worker

    try:
        threading.Thread(target=processes[0].stderr.read, daemon=True).start()
        wait_until(
            lambda: Path("scheduler.json").exists() and Path("scheduler.json").stat().st_size, processes[0]
        )
        yield json.loads(Path("scheduler.json").read_text())["address"], start_worker
    finally:
        for process in processes:
            process.kill()


def copy_the_source(folder):
    for package in (sbr_abm, analysis):
        source = Path(package.__file__).parent
        shutil.copytree(source, Path(folder, source.name), ignore=shutil.ignore_patterns("*.nb?"))


@pytest.mark.slow
def test_a_worker_killed_midway_loses_nothing_and_doubles_nothing(cluster):
    address, start_worker = cluster
    workers = [start_worker(), start_worker()]
    options, killed_at = {"engine": "compiled", "horizon": 60, "replications": 40}, []

    def kill_one(done):
        if done > 0.08 and not killed_at:
            workers[0].kill()
            killed_at.append(len(list(Path("remote").rglob("*.parquet"))))

    remote = sbr_abm.run("n-model", out="remote", scheduler=address, progress=kill_one, **options)
    local = sbr_abm.run("n-model", **options)
    assert 0 < killed_at[0] < 40
    assert manifest(remote)["files"] == manifest(local)["files"]
    assert analysis.audit("remote").passed
    assert_same_figures(sbr_abm.run("n-model", scheduler=address, log=False, **options), local)


def test_a_worker_with_other_source_code_is_refused_whenever_it_joins(cluster, monkeypatch):
    address, start_worker = cluster
    first = start_worker()
    copy_the_source("other")
    with Path("other/sbr_abm/routing/rules.py").open("a") as rules:
        rules.write("TIE = 0.5\n")
    monkeypatch.setenv("PYTHONPATH", str(Path("other").resolve()))
    with start_workers(None, address) as workers:
        assert workers.in_order(operator.is_, [1, None]) == [False, True]
        start_worker()
        first.kill()
        with pytest.raises(InputError, match="it has sbr-abm source code"):
            workers.in_order(operator.is_, [1, None])
    with pytest.raises(InputError, match="it has sbr-abm source code"):
        sbr_abm.run("n-model", out="refused", scheduler=address)
    assert not Path("refused").exists()


def test_a_worker_without_this_release_gets_a_message(cluster):
    address, start_worker = cluster
    Path("sbr_abm.py").touch()  # A worker imports from its own folder first.
    start_worker()
    with pytest.raises(InputError, match="a worker cannot run this release"):
        sbr_abm.run("n-model", scheduler=address)


def test_line_endings_do_not_make_other_source_code():
    copy_the_source(".")
    for path in Path().rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    script = "from sbr_abm.compiled import fingerprint as f; print(f.of_project(), f.__file__)"
    digest, file = subprocess.check_output([sys.executable, "-c", script], text=True).strip().split(" ", 1)
    assert digest == fingerprint.of_project() and Path(file).samefile("sbr_abm/compiled/fingerprint.py")


def test_a_worker_with_another_numpy_is_refused(cluster, monkeypatch):
    address, start_worker = cluster
    start_worker()
    monkeypatch.setattr("sbr_abm.running.cluster.np", SimpleNamespace(__version__="1.0"))
    with pytest.raises(InputError, match=r"it has numpy .*, and this machine has 1\.0"):
        sbr_abm.run("n-model", scheduler=address)


@pytest.mark.slow
def test_when_the_last_worker_dies_the_run_stops_and_can_be_resumed(cluster, monkeypatch):
    address, start_worker = cluster
    worker, options = start_worker(), {"engine": "compiled", "horizon": 60, "replications": 12}

    def kill(done):
        if done > 0:
            monkeypatch.setattr("sbr_abm.running.cluster.PATIENCE_SECONDS", 0.5)
            worker.kill()

    with pytest.warns(RuntimeWarning, match="no workers left"), pytest.raises(InputError, match="--resume"):
        sbr_abm.run("n-model", out="run", scheduler=address, progress=kill, **options)
    resumed = sbr_abm.run("n-model", out="run", resume=True, **options)
    assert manifest(resumed)["files"] == manifest(sbr_abm.run("n-model", **options))["files"]


def test_an_address_with_no_scheduler_gets_a_message_and_leaves_no_run(sbr, monkeypatch):
    monkeypatch.setattr("sbr_abm.running.cluster.PATIENCE_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        ended = sbr("run", "n-model", "--scheduler", f"127.0.0.1:{ours.getsockname()[1]}")
    assert ended.status == 2 and "no scheduler answers" in ended.err and not Path("runs").exists()


def test_without_dask_the_extra_is_named(sbr, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in sbr("run", "n-model", "--scheduler", "unused").err
