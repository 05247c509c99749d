"""What Explore keeps in the temporary folder."""

import pytest
from support import wait_until

import sbr_abm


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def server(scratch, own_server):
    return own_server


@pytest.mark.slow
def test_only_an_open_run_has_an_index(open_app, server, scratch):
    def indexes():
        return set(scratch.glob("sbr-abm-*"))

    sbr_abm.run("n-model", horizon=1, out=server.folder / "r")
    page = open_app("/explore?run=r")
    page.locator(".explore-table").wait_for()
    [first] = indexes()
    page.reload()
    page.locator(".explore-table").wait_for()
    wait_until(lambda: not first.exists(), server.process)
    assert len(indexes()) == 1
    page.goto("about:blank")
    wait_until(lambda: not indexes(), server.process)
