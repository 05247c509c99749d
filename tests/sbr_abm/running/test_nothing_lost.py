import errno
import json
import os
import resource
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
import tomli_w
from support import ROOT, manifest, program, traced, wait_until

import analysis
import sbr_abm
from references.exact import one_queue
from sbr_abm import InputError

SMALL = one_queue(2, 1, 3, 20, max_mean_wait=1)
CALLS = "arrival,wait,handle_time\n" + "".join(f"{10 * k},{k % 3},{5 + k % 7}\n" for k in range(60))
FORECAST = """forecast = "forecast.csv"
[classes.a]
max_mean_wait = "20s"
[pools.p]
serves = ["a"]
handle_time = "3min"
"""


def contents(folder="."):
    return {path.as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def stored(name, out="r"):
    return shutil.copytree(ROOT / "tests/formats/1" / name, out)


def put(name, text="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@contextmanager
def room_for(size):
    """No file can grow past so many bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["logged", "summed", "imported"])
@pytest.mark.parametrize("finished", [True, False])
def test_overwrite_removes_all_that_the_old_run_wrote_and_nothing_else(name, finished):
    stored(name)
    if not finished:
        put(
            "r/manifest.json",
            json.dumps(manifest("r") | {"status": "incomplete", "files": [], "summaries": []}),
        )
        put("r/.0123456789ab.partial")
    mine = ["r/summaries/board.docx", "r/trace.csv", "r/events/replication=0/notes.txt", "r/.mine.partial"]
    mine += ["r/set-aside.csv"] * (name != "imported")
    for path in mine:
        put(path)
    sbr_abm.run(SMALL, out="r", overwrite=True)
    ours = ["r/manifest.json", "r/scenario.toml", "r/events/replication=0/part-000000.parquet"]
    assert sorted(contents()) == sorted(mine + ours)
    assert {contents()[path] for path in mine} == {b"mine"}


@pytest.mark.parametrize(
    ("old", "mine", "command"),
    [
        ("logged", "trace.csv", "run traced.toml"),
        ("logged", "set-aside.csv", "import records.csv"),
        ("imported", "scenario.toml", "run n-model"),
        ("logged", "events/replication=1/part-000000.parquet", "run n-model --replications 2"),
    ],
)
def test_a_users_file_with_one_of_our_names_is_never_written_over(sbr, old, mine, command):
    stored(old)
    put(f"r/{mine}")
    put("records.csv", CALLS)
    put("traced.toml", tomli_w.dumps(traced(Path(), [(1, "a", 2)], {"p": ("a", 1)})))
    before = contents()
    ended = sbr(*command.split(), "--out", "r", "--overwrite")
    assert (ended.status, contents()) == (2, before) and f"{mine}: the run there did not write" in ended.err


@pytest.mark.parametrize(
    "command",
    [
        "run r/scenario.toml --out r",
        "run r/scenario.toml --out linked-run",
        "run n-model --out r/events/inner",
        "import i/set-aside.csv --out i",
        "import records.csv --roster i/set-aside.csv --out i",
        "import records.csv --mapping hard.toml --out r",
        "plan m.toml --out forecast.csv",
        "plan m.toml --out absent/../forecast.csv",
        "plan m.toml --out soft.csv",
        "plan m.toml --out hard.csv",
        "plan m.toml --out m.toml",
        "plan traced.toml --out calls.csv",
        "plan n-model --out r/scenario.toml",
        "optimize m.toml --out forecast.csv",
        "compare n-model m.toml --out forecast.csv",
        "compare r --out hard.toml",
        "scale traced.toml --out calls.csv",
        "fit r --out r/scenario.toml",
        "fit r --out hard.toml",
        "report r --out r/manifest.json",
        "report r --out i/manifest.json",
        "report r --charts r/events",
        "replay r --out linked-run/manifest.json",
        "customers r --out r/events/replication=0/part-000000.parquet",
        "customers r --out r/events/replication=0/new.parquet",
        "customers r --out hard.parquet",
        "analyze r --by 5min --out i/set-aside.csv",
    ],
)
def test_an_output_is_never_an_input_nor_part_of_a_run(sbr, command):
    stored("logged"), stored("imported", "i")
    put("records.csv", CALLS)
    put("m.toml", FORECAST)
    put("forecast.csv", "time,calls\n08:00,30\n08:30,40\n")
    put("traced.toml", tomli_w.dumps(traced(Path(), [(1, "a", 2)], {"p": ("a", 1)})))
    Path("linked-run").symlink_to("r")
    Path("soft.csv").symlink_to("forecast.csv")
    Path("hard.csv").hardlink_to("forecast.csv")
    Path("hard.toml").hardlink_to("r/scenario.toml")
    Path("hard.parquet").hardlink_to("r/events/replication=0/part-000000.parquet")
    before = contents()
    ended = sbr(*command.split(), "--overwrite")
    assert (ended.status, contents()) == (2, before) and "Write somewhere else" in ended.err


def test_a_loaded_scenario_remembers_its_files_wherever_it_is_used(monkeypatch):
    put("in/m.toml", FORECAST)
    put("in/forecast.csv", "time,calls\n08:00,30\n08:30,40\n")
    changed = sbr_abm.load_scenario(sbr_abm.load_scenario("in/m.toml"), name="other")
    monkeypatch.chdir("in")
    with pytest.raises(InputError, match="reads that file"):
        sbr_abm.plan(changed, out="forecast.csv", overwrite=True)


def test_export_spares_a_runs_files_but_may_write_beside_them():
    stored("imported")
    table = pl.DataFrame({"a": [1]})
    with pytest.raises(InputError, match="part of the run"):
        analysis.export(table, "r/set-aside.csv", overwrite=True)
    analysis.export(table, "r/trace.csv")
    assert Path("r/trace.csv").read_text() == "a\n1\n"


def test_a_run_in_progress_is_left_to_finish():
    put("records.csv", CALLS)
    refusals = []

    def intrude(_):
        for command in (
            lambda: sbr_abm.run(SMALL, out="r", seed=1, overwrite=True),
            lambda: sbr_abm.run("r", resume=True),
            lambda: sbr_abm.import_records("records.csv", "r", overwrite=True),
        )[len(refusals) :]:
            with pytest.raises(InputError, match="another command is writing") as refused:
                command()
            refusals.append(refused)

    assert sbr_abm.run(SMALL, out="r", progress=intrude).overall == sbr_abm.run(SMALL).overall
    assert len(refusals) == 3


def test_a_lock_lasts_as_long_as_its_process():
    whole = sbr_abm.run(SMALL, out="r")
    hold = "with locked(Path('r')): Path('held').touch(); time.sleep(99)"
    put(
        "holder.py",
        f"import time\nfrom pathlib import Path\nfrom sbr_abm.recording.locking import locked\n{hold}",
    )
    process = program("holder")
    try:
        wait_until(Path("held").exists, process)
        with pytest.raises(InputError, match="another command is writing"):
            sbr_abm.run("r", resume=True)
    finally:
        process.kill()
        process.communicate()
    assert list(Path("r").glob(".*"))
    assert sbr_abm.run("r", resume=True).overall == whole.overall
    assert not list(Path("r").glob(".*"))


@pytest.mark.parametrize("flag", ["resume", "overwrite"])
@pytest.mark.parametrize("room", [100, 10_000])
def test_a_run_that_fails_at_its_manifest_or_its_trace_is_recovered_by_either_flag(flag, room):
    scenario = traced(Path(), [(k / 7, "a", 1 / 9) for k in range(500)], {"p": ("a", 1)})
    expected = sbr_abm.run(scenario).overall
    Path("r/events").mkdir(parents=True)
    with pytest.raises(InputError, match="Free some space"), room_for(room):
        sbr_abm.run(scenario, out="r")
    assert list(contents("r")) == ["r/manifest.json"] * (room > 100)
    assert sbr_abm.run(scenario, out="r", **{flag: True}).overall == expected
    assert sbr_abm.run("r/scenario.toml").overall == expected


@pytest.mark.parametrize(
    "command",
    [
        "customers r --out old.csv",
        "customers r --out old.parquet",
        "customers r --out old.xlsx",
        "plan n-model --out old.xlsx",
        "plan n-model --out old.toml",
        "replay r --out old.html",
        "import records.csv --out r",
        "import records.csv --out new",
        "run n-model --out r",
    ],
)
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_on_a_full_disk_an_output_fails_cleanly_and_the_old_one_stays(sbr, command):
    stored("logged")
    put("records.csv", CALLS)
    for ending in ("csv", "parquet", "xlsx", "toml", "html"):
        put(f"old.{ending}")
    before, names = contents(), set(Path().rglob("*"))
    with room_for(200):
        ended = sbr(*command.split(), "--overwrite")
    assert (ended.status, contents(), set(Path().rglob("*"))) == (2, before, names)
    assert "Free some space" in ended.err


def test_sums_that_cannot_be_written_leave_a_run_to_resume():
    whole = sbr_abm.run(SMALL, log=False)
    with pytest.raises(InputError, match=r"summaries.*Free some space.*sbr run r --resume"), room_for(8000):
        sbr_abm.run(SMALL, out="r", log=False)
    assert sorted(contents("r")) == ["r/manifest.json", "r/scenario.toml"]
    assert sbr_abm.run("r", resume=True).overall == whole.overall


@pytest.mark.parametrize(
    "command",
    [
        "run traced.toml --no-log --out NAME",
        "run traced.toml --out NAME; audit NAME; replay NAME; run NAME --resume --replications 2",
        "import records.csv --out NAME",
        "customers r --out NAME.csv; customers r --out NAME.parquet; customers r --out NAME/a.xlsx",
        "plan traced.toml --out NAME/a.toml --out NAME.csv",
    ],
)
def test_an_output_need_not_have_a_name_in_utf_8(sbr, command):
    stored("logged")
    put("records.csv", CALLS)
    put("traced.toml", tomli_w.dumps(traced(Path(), [(1, "a", 2)], {"p": ("a", 1)})))
    name = os.fsdecode(b"caf\xe9")
    for each in command.replace("NAME", name).split(";"):
        assert sbr(*each.split(), "--json").json
    assert list(Path().glob(f"{name}*"))


DAMAGE = {
    "a file twice": ("logged", lambda m: m["files"].append(m["files"][0])),
    "the first part left out": ("logged", lambda m: m["files"].pop(0)),
    "a middle part left out": ("logged", lambda m: m["files"].pop(1)),
    "another replication's file": ("logged", lambda m: m["files"][0].update(replication=1)),
    "too few replications": ("logged", lambda m: m.update(replications=1)),
    "no replications": ("logged", lambda m: m.update(replications=0, files=[])),
    "files but no log": ("logged", lambda m: m.update(log=False)),
    "a long warm-up": ("logged", lambda m: m["scenario"].update(warmup=65)),
    "a negative warm-up": ("logged", lambda m: m["scenario"].update(warmup=-1)),
    "no end": ("logged", lambda m: m["scenario"].update(horizon=float("inf"))),
    "passed off as records": ("logged", lambda m: m["scenario"].update(imported=True)),
    "an unknown class": ("logged", lambda m: m["scenario"]["pools"]["agents"]["serves"].append("x")),
    "an unknown pool": ("logged", lambda m: m["scenario"]["routing"]["idle_ratios"].update(x=1)),
    "a share above 1": ("logged", lambda m: m["scenario"]["classes"]["calls"].update(max_abandoned=5)),
    "sums twice": ("summed", lambda m: m["summaries"].append(m["summaries"][0])),
    "a replication summed twice": ("summed", lambda m: m["summaries"][1]["replications"].append(0)),
    "a replication out of range": ("summed", lambda m: m["summaries"][1]["replications"].append(99)),
    "a replication left out": ("summed", lambda m: m["summaries"][0]["replications"].pop()),
}


@pytest.fixture
def run_of_many_parts(monkeypatch):
    monkeypatch.setattr("sbr_abm.recording.writer.FILE_ROWS", 30)
    sbr_abm.run(SMALL, out="logged", replications=2)
    return "logged"


def damage(folder, change):
    listing = manifest(folder)
    change(listing)
    put(f"{folder}/manifest.json", json.dumps(listing))


@pytest.mark.parametrize("name", DAMAGE)
def test_a_manifest_that_contradicts_itself_is_refused(sbr, run_of_many_parts, name):
    folder, change = DAMAGE[name]
    stored("summed", "summed")
    damage(folder, change)
    for command in ("analyze", "audit", "report")[: 3 if folder == "logged" else 1]:
        ended = sbr(command, folder)
        assert ended.status == 2 and "is damaged" in ended.err


def test_a_last_part_left_out_is_refused_and_fails_the_audit(sbr, run_of_many_parts):
    damage("logged", lambda m: m["files"].pop())
    assert "is not listed" in sbr("analyze", "logged").err
    assert "is not listed" in sbr("run", "logged", "--resume").err
    assert not analysis.audit("logged").passed


def test_a_run_with_an_unknown_policy_gives_no_figures_but_can_be_made_again(run_of_many_parts):
    damage("logged", lambda m: m["scenario"]["routing"].update(policy="fqrr"))
    with pytest.raises(InputError, match='no policy "fqrr"'):
        analysis.analyze("logged")
    assert sbr_abm.run(SMALL, out="logged", overwrite=True).status == "complete"


class Reads(sbr_abm.Policy):
    def on_arrival(self, customer, pools):
        Path("weights.csv").read_text()


def test_a_policys_own_error_keeps_its_traceback():
    with pytest.raises(FileNotFoundError, match=r"weights\.csv") as raised:
        sbr_abm.run(SMALL, policy=Reads())
    assert "on_arrival" in [entry.name for entry in raised.traceback]


def test_a_refused_permission_is_not_blamed_on_space(sbr, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    for command in ("run n-model --out r", "plan n-model --out a.toml"):
        ended = sbr(*command.split())
        assert ended.status == 2 and "where you may write" in ended.err and "space" not in ended.err


def test_an_argument_of_the_wrong_kind_gets_its_remedy():
    results, plan = sbr_abm.run(SMALL), sbr_abm.plan(SMALL)
    for name in ("analyze", "audit", "customers", "report", "replay", "fit"):
        with pytest.raises(InputError, match=r"type Results.*results\.run"):
            getattr(sbr_abm, name)(results)
    for name in ("run", "plan", "optimize", "compare", "scale", "load_scenario", "CallCentre"):
        with pytest.raises(InputError, match=r"type Plan.*planned\.toml"):
            getattr(sbr_abm, name)(plan)
    for flag in ("log", "overwrite", "resume"):
        with pytest.raises(InputError, match=f'{flag}: "no" is not True or False'):
            sbr_abm.run(SMALL, out=results.run, **{flag: "no"})
    with pytest.raises(InputError, match="not True or False"):
        sbr_abm.plan(SMALL, out="a.toml", overwrite="no")
    with pytest.raises(InputError, match=r"an instance, as in Reads\(\)"):
        sbr_abm.run(SMALL, policy=Reads)
    with pytest.raises(InputError, match=r"an instance, as in Reads\(\)"):
        sbr_abm.compare(SMALL, policies=[Reads])


def test_policies_may_be_written_as_the_flag_has_them():
    found = sbr_abm.compare(SMALL, policies="fqr, fcfs", replications=2)
    assert [variant.name for variant in found.variants] == ["fqr", "fcfs"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
def test_an_input_whose_name_is_not_utf8_is_imported(sbr):
    name = os.fsdecode(b"caf\xe9.csv")
    Path(name).write_bytes("arrival,wait,handle time,agent\n10,5,60,Zo\xeb\n".encode("cp1252"))
    found = sbr("import", name, "--json").json
    assert found["customers"] == 1 and "line 2 of caf" in sbr("explain", found["run"], 0).out


def test_row_counts_that_are_wrong_but_add_up_are_refused():
    run = sbr_abm.run("n-model", horizon=2, replications=3, engine="compiled")
    listing = manifest(run)
    listing["files"][0]["rows"] -= 50
    listing["files"][1]["rows"] += 50
    Path(run.run, "manifest.json").write_text(json.dumps(listing))
    with pytest.raises(InputError, match="damaged"):
        analysis.analyze(run.run)


def test_a_page_of_a_replaced_run_is_kept_with_a_warning():
    page = analysis.replay(sbr_abm.run("n-model", horizon=1, out="r").run)
    with pytest.warns(UserWarning, match="still show the old run"):
        sbr_abm.run("n-model", horizon=2, out="r", overwrite=True)
    assert page.exists()
