import hashlib
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import events, run_calls

import analysis
import sbr_abm
from references.exact import one_queue
from sbr_abm import InputError

SMALL = one_queue(2, 1, 3, 20)
SBR = [sys.executable, "-m", "sbr_abm"]
MULTI_SKILL = "references/cases/speed-multi-skill.toml"


def test_the_log_holds_each_event_with_nulls_where_a_column_does_not_apply(tmp_path):
    results = run_calls(tmp_path, [(1, "a", 4), (2, "a", 1, 1)], {"p": ("a", 1)}, horizon=9)
    assert events(results).drop("replication").rows() == [
        (0, 0, "server_on", None, 0, None, "p"),
        (1, 1, "arrived", 0, None, "a", None),
        (2, 1, "service_started", 0, 0, "a", "p"),
        (3, 2, "arrived", 1, None, "a", None),
        (4, 3, "abandoned", 1, None, "a", None),
        (5, 5, "service_ended", 0, 0, "a", "p"),
        (6, 9, "server_off", None, 0, None, "p"),
    ]


def test_other_tools_read_the_log_and_the_manifest_describes_it():
    results = sbr_abm.run(SMALL, out="run", replications=2, seed=5)
    query = "select count(*) from 'run/events/*/*.parquet' where event = 'arrived'"
    frame = pd.read_parquet("run/events")
    assert duckdb.sql(query).fetchall()[0][0] == (frame.event == "arrived").sum() == results.overall.arrivals
    manifest = json.loads(Path("run/manifest.json").read_text())
    assert (manifest["status"], manifest["seed"], manifest["plan"]["sizes"]) == ("complete", 5, {"agents": 3})
    assert sum(file["rows"] for file in manifest["files"]) == len(frame)
    for file in manifest["files"]:
        assert file["sha256"] == hashlib.sha256(Path("run", file["path"]).read_bytes()).hexdigest()


def test_a_run_folder_holds_what_reproduces_it(tmp_path):
    first = run_calls(tmp_path, [(0.1, "a", None), (1 / 3, "a", 2)], {"p": ("a", 1)}, options={"seed": 9})
    Path("calls.csv").unlink()
    assert events(sbr_abm.run("run/scenario.toml", seed=9)).equals(events(first))


def test_a_run_is_replaced_only_when_asked_and_other_files_are_kept():
    before = events(sbr_abm.run(SMALL, out="run", replications=2))
    Path("run/notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"already holds a run.*--overwrite"):
        sbr_abm.run(SMALL, out="run", seed=1)
    with pytest.raises(InputError, match="horizon"):
        sbr_abm.run(SMALL, out="run", horizon=-1, overwrite=True)
    assert events("run").equals(before)
    assert events(sbr_abm.run(SMALL, out="run", overwrite=True))["replication"].max() == 0
    assert Path("run/notes.txt").read_text() == "mine"


def test_a_folder_that_is_not_a_run_is_never_replaced():
    Path("mine/events").mkdir(parents=True)
    Path("mine/manifest.json").write_text("{}")
    with pytest.raises(InputError, match="is not a run"):
        sbr_abm.run(SMALL, out="mine", overwrite=True)


def test_a_scenarios_name_cannot_lead_out_of_the_runs_folder():
    assert [sbr_abm.run(SMALL | {"name": "../../x"}).run for _ in range(2)] == ["runs/x", "runs/x-2"]


def test_a_folder_name_is_not_a_pattern():
    assert sbr_abm.run(SMALL, out="[a]*=1").overall == sbr_abm.run(SMALL).overall


@pytest.mark.slow
def test_a_killed_run_is_readable_and_incomplete():
    with subprocess.Popen([*SBR, "run", "n-model", "--horizon", "1e5", "--out", "run"]) as process:
        while process.poll() is None and not list(Path().glob("run/events/*/*.parquet")):
            time.sleep(0.05)
        process.kill()
    assert events("run").height > 0
    with pytest.raises(InputError, match="incomplete: 0 of 1 replications"):
        analysis.analyze("run")


def test_an_interrupted_run_reports_the_replications_that_finished():
    def interrupt(done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sbr_abm.run(SMALL, out="run", replications=4, progress=interrupt)
    results = analysis.analyze("run")
    assert (results.status, results.replications) == ("incomplete", 2)
    assert "incomplete: 2 of 4" in results.warnings[0]


@pytest.mark.slow
def test_a_full_disk_gives_a_message_and_an_incomplete_run():
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    command = [*SBR, "run", "n-model", "--horizon", "30", "--out", "run"]
    ended = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert ended.returncode == 2
    assert "The run is incomplete" in ended.stderr and "Traceback" not in ended.stderr
    assert sorted(path.name for path in Path("run").rglob("*") if path.is_file()) == [
        "manifest.json",
        "scenario.toml",
    ]
    assert json.loads(Path("run/manifest.json").read_text())["status"] == "incomplete"


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("events/replication=0/part-000000.parquet", None, "missing"),
        ("events/replication=0/part-000000.parquet", lambda content: content[:-9], "checksum"),
        ("manifest.json", None, "no manifest.json"),
        ("manifest.json", lambda content: content[:99], "not JSON"),
        ("manifest.json", lambda content: content.replace(b'version": 1', b'version": 99'), "Upgrade"),
        ("manifest.json", lambda content: content.replace(b'"events/', b'"../'), "damaged"),
        ("manifest.json", lambda content: content.replace(b'"calls": {', b'"other": {'), "damaged"),
        ("manifest.json", lambda content: content.replace(b'"calls"', b'"other"'), "not an event log"),
    ],
)
def test_a_damaged_run_gives_a_message_and_no_figures(name, damage, message):
    path = Path(sbr_abm.run(SMALL, out="run").run, name)
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(InputError, match=message):
        analysis.analyze("run")


@pytest.mark.parametrize("scenario", ["n-model", Path(__file__).parents[3] / MULTI_SKILL])
def test_an_event_takes_at_most_nine_bytes(scenario):
    sbr_abm.run(scenario, out="run", engine="compiled", replications=1)
    [path] = Path("run/events").rglob("*.parquet")
    assert path.stat().st_size <= 9 * pq.read_metadata(path).num_rows
