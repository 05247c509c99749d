"""What Windows does differently, imitated here, and what other readers need of the log."""

import errno
import io
import os
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import tomli_w

import sbr_abm
from analysis.common.shell import command_line
from references.exact import one_queue
from sbr_abm.cli.app import main

SMALL = one_queue(2, 1, 3, 20)


def refuse_at_first(monkeypatch, method, times):
    """As when a virus scanner holds each file for a moment."""
    original, refusals = getattr(Path, method), []

    def held(path, *arguments, **options):
        if refusals.count(path) < times:
            refusals.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, method, held)
    return refusals


@pytest.mark.parametrize("method", ["replace", "unlink"])
def test_a_file_that_is_held_for_a_moment_does_not_end_the_run(monkeypatch, method):
    first = sbr_abm.run(SMALL, out="r")
    refusals = refuse_at_first(monkeypatch, method, 2)
    assert sbr_abm.run(SMALL, out="r", overwrite=True) == first and len(refusals) >= 4


def test_a_file_that_stays_held_is_reported(monkeypatch):
    monkeypatch.setattr("analysis.common.files.RETRY_PAUSES", (0, 0))
    refuse_at_first(monkeypatch, "replace", 99)
    with pytest.raises(sbr_abm.InputError, match="Close any program that has it open"):
        sbr_abm.plan(SMALL, out="plan.csv")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("shell", "path", "typed"),
    [
        ("cmd", r"runs\café-2", r"runs\café-2"),
        ("cmd", r"C:\My runs\Ann's", '"C:\\My runs\\Ann\'s"'),
        ("cmd", "a&b", '"a&b"'),
        ("cmd", r"\\host\c$\r", r'"\\host\c$\r"'),
        ("powershell", "My runs\\", '"My runs\\\\"'),
        ("powershell", "Ann's $5", "'Ann''s $5'"),
        ("sh", "My runs/$5", "'My runs/$5'"),
    ],
)
def test_a_hint_quotes_a_path_as_the_users_shell_needs(monkeypatch, shell, path, typed):
    with monkeypatch.context() as system:
        system.setattr(os, "environ", {"PROMPT": "$P$G"} if shell == "cmd" else {})
        system.setattr(sys, "platform", "linux" if shell == "sh" else "win32")
        line = command_line("sbr", "run", path, "--resume")
    assert line == f"sbr run {typed} --resume"


@pytest.fixture
def printed(monkeypatch):
    def call(encoding, *arguments):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        with monkeypatch.context() as console, pytest.raises(SystemExit) as ended:
            console.setattr(sys, "stdout", stream)
            main(list(arguments))
        assert ended.value.code == 0
        stream.flush()
        return stream.buffer.getvalue().decode(encoding)

    return call


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_signs_that_a_console_lacks_get_readable_stand_ins(printed, encoding):
    sbr_abm.run("n-model", horizon=1, out="r")
    stories = ("".join(sbr_abm.explain("r", k).text) for k in range(50))
    chosen = next(k for k, story in enumerate(stories) if "idle −" in story)
    story, plan = printed(encoding, "explain", "r", str(chosen)), printed(encoding, "plan", "n-model")
    erlang = printed(encoding, "erlang", "--calls=99", "--handle-time=3min", "--service-level=80/20")
    assert " idle - " in story and "beta" in plan and "-> " in erlang
    assert not {"?", "\\"} & set(story + plan + erlang)
    assert len({len(line) for line in erlang.splitlines() if line.endswith("%")}) == 1


def test_a_name_that_a_console_lacks_is_escaped_and_not_lost(printed):
    Path("centre.toml").write_text(tomli_w.dumps(SMALL | {"name": "café 東 βλ"}), encoding="utf-8")
    assert r"café \u6771 \u03b2\u03bb" in printed("cp1252", "plan", "centre.toml")


@pytest.mark.parametrize("name", sbr_abm.example())
def test_an_example_is_the_same_in_any_encoding(printed, name):
    assert printed("ascii", "example", name) == sbr_abm.example(name)


def test_the_log_has_only_encodings_that_spark_3_3_reads_and_stays_small():
    sbr_abm.run(one_queue(150, 1, 150, 50, patience=2), out="simulated")
    Path("calls.csv").write_text("arrival,wait,handle_time\n1,2,3\n")
    sbr_abm.import_records("calls.csv", "imported")
    [imported, simulated] = paths = sorted(Path().glob("*/events/*/*.parquet"))
    for path in paths:
        group = pq.read_metadata(path).row_group(0)
        used = {encoding for k in range(group.num_columns) for encoding in group.column(k).encodings}
        assert used <= {"PLAIN", "RLE", "RLE_DICTIONARY", "DELTA_BINARY_PACKED"}
    assert "source_line" in pq.read_schema(imported).names
    assert simulated.stat().st_size <= 9 * pq.read_metadata(simulated).num_rows
