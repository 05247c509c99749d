import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w

import sbr_abm
from references.exact import one_queue


def saved(scenario):
    Path("centre.toml").write_text(tomli_w.dumps(scenario), encoding="utf-8")
    return "centre.toml"


@pytest.mark.parametrize("name", sbr_abm.example())
def test_each_example_prints_plans_and_runs(sbr, name):
    assert name in sbr("example").out
    Path("copy.toml").write_text(sbr("example", name).out)
    assert sbr("plan", "copy.toml", "--json").json == sbr_abm.plan(name).to_dict()
    shown = sbr("plan", name).out
    assert "asymptotic" in shown
    if name != "whole-day":
        assert "separate single-skill teams" in shown
        assert ("Warning" in shown) == (name == "switch"), "the formulas cover every other example"
    assert "verdict" in sbr("run", name, "--horizon", "10min", "--warmup", "0").out


def test_run_prints_what_analyze_prints(sbr):
    ran = sbr("run", "n-model", "--horizon", "5", "--out", "here", "--json").json
    assert ran == sbr("analyze", "here", "--json").json
    assert (
        sbr("run", "n-model", "--horizon", "5", "--out", "here", "--overwrite").out
        == sbr("analyze", "here").out
    )
    assert list(ran["targets"][0])[:6] == ["class", "metric", "target", "estimate", "verdict", "miss_share"]
    assert list(ran["classes"]["sales"]["served_by"]["generalists"]) == ["value", "low", "high"]
    assert ran["overall"]["service_level"]["value"] is None
    assert (
        sbr("analyze", "here", "--answer-within", "1h", "--service-level-rule", "answered", "--json").json[
            "overall"
        ]["service_level"]["value"]
        == 1
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("example nmodel", 'Did you mean "n-model"'),
        ("plan missing.toml", "missing.toml: there is no such file"),
        ("plan .", "this is a folder"),
        ("run n-model --seed -1", "seed: "),
        ("run n-model --replications 0", "replications: "),
        ("run n-model --replications 100000 --horizon 1e6", "past the limit"),
        ("run n-model --policy fifo", "policy: "),
        ("run n-model --out /dev/null/x", "cannot write there"),
        ("analyze nowhere", "no such folder"),
    ],
)
def test_bad_input_ends_with_status_2_and_leaves_nothing(sbr, arguments, message):
    ended = sbr(*arguments.split(), "--json")
    assert (ended.status, ended.out, list(Path().iterdir())) == (2, "", [])
    assert message in ended.err


@pytest.mark.filterwarnings("default")
def test_an_unstable_centre_is_named_on_standard_error(sbr):
    ended = sbr("run", saved(one_queue(15.9, 1, 14, 5)), "--json")
    assert "unstable" in ended.err and '"calls"' in ended.err
    assert "unstable" in ended.json["warnings"][0]


def test_names_are_not_read_as_markup(sbr):
    name = "[/bold] :smile: [red]x"
    scenario = one_queue(1, 1, 2, 5) | {"name": name, "classes": {name: {"arrival_rate": 1}}}
    scenario["pools"]["agents"]["serves"] = [name]
    assert sbr("run", saved(scenario)).out.count(name) >= 4
    assert "\x1b" not in sbr("plan", "\x1b[2J.toml").err


def test_a_terminal_shows_a_progress_bar():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "sbr_abm", "run", "n-model", "--horizon", "5"]
    with subprocess.Popen(
        command, stderr=terminal, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"100%" not in shown:
            shown += os.read(screen, 4096)
    assert b"Simulating" in shown and process.returncode == 0


@pytest.mark.parametrize("command", ["plan n-model", "analyze run"])
def test_commands_that_do_not_simulate_load_no_engine(command):
    sbr_abm.run("n-model", horizon=1, out="run")
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sbr_abm", *command.split()],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in ended.stderr.splitlines()}
    assert ended.returncode == 0 and "numpy" in loaded and not loaded & {"mesa", "numba"}
