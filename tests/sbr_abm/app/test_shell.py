import signal
import socket
import sys
from importlib import metadata

import pytest
from playwright.sync_api import expect

import sbr_abm
from sbr_abm.app.folder import start
from sbr_abm.app.serve import first_page


@pytest.mark.slow
def test_the_start_page_lists_the_folders_scenarios_as_text(server, open_app):
    (server.folder / "<b>x{{1+1}}.toml").write_text("[classes.a]")
    page = open_app("/")
    expect(page.get_by_role("link", name="<b>x{{1+1}}.toml")).to_be_visible()


def test_a_path_outside_the_folder_is_refused_in_the_terminal_too(sbr, tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    (tmp_path / "outer.toml").write_text(sbr_abm.example("n-model"))
    monkeypatch.chdir(tmp_path / "inner")
    ended = sbr("app", "../outer.toml", "--no-browser")
    assert ended.status == 2
    assert ended.err.startswith("../outer.toml: it is outside the folder")


def test_without_the_extra_it_says_how_to_install_it(sbr, monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", missing)
    ended = sbr("app")
    assert ended.status == 2
    assert 'pip install ".[app]"' in ended.err


def test_a_busy_port_is_named(sbr):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = sbr("app", "--port", port, "--no-browser")
    assert ended.status == 2
    assert ended.err.startswith(f"port {port}: another program is using it")


def test_a_scenario_opens_on_live_and_a_run_on_explore():
    sbr_abm.run("n-model", horizon="1min", out="runs/one")
    assert (first_page("n-model"), start.scenario, start.run) == ("live", "n-model", None)
    assert (first_page("runs/one/manifest.json"), start.scenario, start.run) == ("explore", None, "runs/one")
    assert first_page(None) == ""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_ends_it_quietly(own_server):
    assert own_server.ask("/readyz", own_server.cookie).status == 200
    own_server.process.send_signal(signal.SIGINT)
    assert own_server.process.wait(60) == 0
    assert own_server.log.read_text() == ""
