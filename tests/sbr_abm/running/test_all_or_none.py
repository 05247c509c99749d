"""A command's files appear all together or not at all, and it leaves nothing else behind."""

import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import manifest

import sbr_abm
from analysis.common.files import together, whole_file

CALLS = "arrival,wait,handle_time,agent\n" + "".join(
    f"2026-03-02 {9 + k // 30:02}:{2 * k % 60:02}:00,{k % 3},{50 + k % 7},a{k // 4}\n" for k in range(60)
)
FIT = "fit r --out f.toml --interval 5min --replications 2 --workers 1"
PLAN = "plan n-model --out a.csv --out b.parquet --out c.toml"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def program_after(preparation, command):
    script = f"{preparation}\nfrom sbr_abm.cli.app import main\nmain()"
    return subprocess.run([sys.executable, "-c", script, *command.split()], capture_output=True, text=True)


def signalled_at_draft(number, name):
    """Lines that make a program send itself a signal just after it has written so many drafts here."""
    return f"""
import contextlib, os, signal
from analysis.common import files
whole_file, drafts = files.whole_file, []
@contextlib.contextmanager
def interrupted(path):
    with whole_file(path) as draft:
        yield draft
        if not path.is_absolute():
            drafts.append(draft)
        if len(drafts) == {number}:
            signal.raise_signal(signal.{name})
files.whole_file = interrupted
"""


@pytest.fixture
def imported():
    Path("calls.csv").write_text(CALLS)
    Path("roster.csv").write_text("agent,pool\na0,p\na1,p\n")
    sbr_abm.import_records("calls.csv", "r", roster="roster.csv")


@pytest.mark.parametrize(
    ("command", "names"),
    [
        pytest.param(FIT, ["f.forecast.csv", "f.staff.csv", "f.toml"], marks=pytest.mark.slow),
        (PLAN, ["a.csv", "b.parquet", "c.toml"]),
        pytest.param(
            "report r --out p.html --charts c --chart-format svg", ["p.html"], marks=pytest.mark.slow
        ),
    ],
)
def test_a_disk_that_fills_half_way_leaves_all_the_old_files(sbr, imported, monkeypatch, command, names):
    for name in names:
        Path(name).write_text("old")
    before = contents()
    drafts = []
    usual = Path.open

    def open_until_full(path, mode="r", *more, **keywords):
        if "w" in mode and not path.is_absolute():
            drafts.append(path)
            if len(drafts) == 3:
                raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, mode, *more, **keywords)

    monkeypatch.setattr(Path, "open", open_until_full)
    ended = sbr(*command.split(), "--overwrite")
    assert (ended.status, contents()) == (2, before) and "Free some space" in ended.err
    assert sbr(*command.split(), "--overwrite").status == 0
    assert all(Path(name).read_bytes() != b"old" for name in names)
    assert not [*Path().glob("*.old"), *Path().glob(".*")]


@pytest.mark.parametrize("failure", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(1, 6))
def test_whichever_rename_fails_the_old_files_come_back(monkeypatch, failure, failing):
    Path("a").write_text("old a")
    Path("c").write_text("old c")
    before = contents()
    renames = []
    usual = Path.replace

    def rename(source, target):
        assert not {b"old a", b"new"} <= {path.read_bytes() for path in Path().glob("[abc]")}
        renames.append(source)
        if len(renames) == failing:
            raise failure
        return usual(source, target)

    monkeypatch.setattr(Path, "replace", rename)
    with pytest.raises((sbr_abm.InputError, KeyboardInterrupt)), together():
        for name in "abc":
            with whole_file(Path(name)) as draft:
                draft.write_text("new")
    assert contents() == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGKILL")
def test_a_fit_that_is_killed_half_way_does_not_block_the_next(sbr, imported):
    assert program_after(signalled_at_draft(2, "SIGKILL"), FIT).returncode == -signal.SIGKILL
    assert not list(Path().glob("f.*"))
    assert sbr(*FIT.split()).status == 0


@pytest.mark.slow
def test_sigterm_during_a_write_leaves_no_draft():
    ended = program_after(signalled_at_draft(2, "SIGTERM"), PLAN)
    assert (ended.returncode, contents()) == (143, {}) and "Traceback" not in ended.stderr


@pytest.mark.parametrize(
    "command",
    [
        "customers r --out calls.csv",
        "servers r --out roster.csv",
        "analyze r --by 5min --out calls.csv",
        "fit r --out calls.csv",
        "replay r --out calls.csv",
    ],
)
def test_no_output_replaces_a_file_that_the_run_was_imported_from(sbr, imported, command):
    before = contents()
    ended = sbr(*command.split(), "--overwrite")
    assert (ended.status, contents()) == (2, before) and "was imported from this file" in ended.err


def test_records_are_known_by_their_content_and_not_by_their_path(sbr, imported):
    assert Path.cwd().name not in json.dumps(manifest("r"))
    Path("calls.csv").rename("moved.csv")
    Path("calls.csv").write_text("something else")
    assert sbr("customers", "r", "--out", "moved.csv", "--overwrite").status == 2
    assert sbr("customers", "r", "--out", "calls.csv", "--overwrite").status == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
@pytest.mark.parametrize("command", ["report r", "plan day.toml --out a.csv --out a.png"])
def test_a_chart_under_a_limit_on_virtual_memory_gets_a_plain_message(imported, command):
    Path("forecast.csv").write_text("time,calls\n08:00,30\n08:30,40\n")
    Path("day.toml").write_text(
        'forecast = "forecast.csv"\nclasses.a.max_mean_wait = "20s"\n'
        'pools.p = { serves = ["a"], handle_time = "3min" }\n'
    )
    before = contents()
    ended = program_after("import resource\nresource.setrlimit(resource.RLIMIT_AS, (12 << 30,) * 2)", command)
    assert (ended.returncode, contents()) == (2, before) and "ulimit -v" in ended.stderr
