"""One real server for all the app's tests, and a page in Chromium that may talk to nothing else."""

import os
import re
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

import pytest
from playwright.sync_api import expect
from support import ROOT

from sbr_abm.app.folder import Start, start

PATIENCE = 90_000
"""Milliseconds. Long enough for the engine to be compiled on a busy machine."""


@dataclass
class Server:
    folder: Path
    origin: str
    page: str
    token: str
    process: subprocess.Popen
    log: Path

    @property
    def cookie(self):
        return {"Cookie": f"sbr-token-{self.origin.rpartition(':')[2]}={self.token}"}

    def ask(self, path, headers, method="GET", body=None):
        """With the path exactly as given, and through no proxy."""
        with closing(HTTPConnection(self.origin.removeprefix("http://"), timeout=60)) as connection:
            connection.request(method, path, body, headers)
            answer = connection.getresponse()
            answer.text = answer.read().decode(errors="replace")
            return answer

    def address(self, path):
        return f"{self.origin}{path}{'&' if '?' in path else '?'}token={self.token}"


@contextmanager
def serving(folder, *arguments):
    log = folder.with_name(f"{folder.name}.log")
    command = [sys.executable, "-m", "sbr_abm", "app", "--no-browser", *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            printed = re.search(r"(http://[\d.:]+)(/\w*)\?token=(\S+)", process.stdout.readline())
            assert printed, log.read_text()
            yield Server(folder, *printed.groups(), process, log)
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(10)
            finally:
                process.kill()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Tests put their scenarios and runs in `server.folder`, each under a name of its own."""
    with serving(tmp_path_factory.mktemp("app")) as started:
        yield started


@pytest.fixture
def own_server(tmp_path):
    """For a test that stops it. A shell's background job ignores Ctrl-C, and its children would too."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with serving(tmp_path) as started:
        yield started
    signal.signal(signal.SIGINT, usual)


@pytest.fixture(autouse=True)
def _forget_the_start():
    """`sbr app` in this process would otherwise confine later tests to this one's folder."""
    yield
    vars(start).update(vars(Start()))


@pytest.fixture(scope="session")
def _window(browser):
    """Shared, so that Solara's scripts are fetched and compiled once."""
    window = browser.new_context(viewport={"width": 1400, "height": 900})
    window.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    yield window
    window.close()


@pytest.fixture
def open_app(server, _window):
    """`open_app("/explore?run=NAME")` gives the page. An error there, or a request elsewhere, fails."""
    page, faults, logged = _window.new_page(), [], server.log.stat().st_size
    own = (f"{server.origin}/", f"{server.origin.replace('http', 'ws')}/", "data:", "blob:", "about:")

    def check_console(message):
        # The browser reports here, and nowhere else, a request that the page's policy has stopped.
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    page.on("console", check_console)
    page.on("pageerror", faults.append)
    for event in ("request", "websocket"):
        page.on(event, lambda request: request.url.startswith(own) or faults.append(request.url))

    def load(path):
        page.goto(server.address(path))
        page.locator(".sbr-bar").wait_for()
        return page

    yield load
    page.close()
    assert faults == []
    printed = server.log.read_bytes()[logged:].decode(errors="replace")
    assert "Traceback" not in printed, printed
