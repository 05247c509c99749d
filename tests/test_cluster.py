"""A real scheduler and real worker processes, on loopback."""

import json
import socket
import sys
import threading
from pathlib import Path

import pytest
from support import assert_same_figures, manifest, program, wait_until

import analysis
import sbr_abm


@pytest.fixture
def cluster():
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"]
    processes = [program("dask", "scheduler", "--port", 0, "--dashboard-address", "127.0.0.1:0", *quiet)]
    try:
        wait_until(
            lambda: Path("scheduler.json").exists() and Path("scheduler.json").stat().st_size, processes[0]
        )
        for _ in range(2):
            processes.append(program("dask", "worker", "--nthreads", 1, "--no-nanny", *quiet))
        for worker in processes[1:]:
            assert any("Registered to" in line for line in worker.stderr)
        for process in processes:
            threading.Thread(target=process.stderr.read, daemon=True).start()
        yield json.loads(Path("scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()


def test_a_worker_killed_midway_loses_nothing_and_doubles_nothing(cluster):
    address, workers = cluster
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


def test_an_address_with_no_scheduler_gets_a_message_and_leaves_no_run(sbr, monkeypatch):
    monkeypatch.setattr("sbr_abm.experiments.cluster.PATIENCE_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        ended = sbr("run", "n-model", "--scheduler", f"127.0.0.1:{ours.getsockname()[1]}")
    assert ended.status == 2 and "no scheduler answers" in ended.err and not Path("runs").exists()


def test_without_dask_the_extra_is_named(sbr, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in sbr("run", "n-model", "--scheduler", "unused").err
