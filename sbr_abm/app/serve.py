"""Starting the app."""

import asyncio
import errno
import os
import secrets
import signal
import socket
import threading
import warnings
import webbrowser
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from analysis.common.errors import InputError, check_flag, quoted, wrong_kind
from analysis.common.run_files import MANIFEST
from analysis.log.folder import RunFolder
from sbr_abm.app.folder import Name, confined, open_run, open_scenario, start

EXTRA = ("solara", "solara-assets", "starlette", "uvicorn", "websockets", "matplotlib")
HIGHEST_PORT = 65535
LARGEST_MESSAGE = 1 << 20
"""Bytes, from a page over its websocket. Uploads have a route and a limit of their own."""
SECONDS_TO_STOP = 2


def need_extra() -> None:
    try:
        for package in EXTRA:
            metadata.version(package)
    except metadata.PackageNotFoundError as error:
        raise InputError(
            f"app: it needs {error.name}, which is not installed. In the folder that holds sbr-abm's "
            'pyproject.toml, run: pip install ".[app]"'
        ) from None


def _refuse_notebook() -> None:
    with suppress(RuntimeError):  # There is no running loop, as in a script.
        asyncio.get_running_loop()
        raise InputError("serve: it cannot run inside a notebook. Run `sbr app` in a terminal.")


def first_page(source: Name | None) -> str:
    """Check the source now, so that a mistake is reported in the terminal."""
    start.folder = Path.cwd()
    start.scenario = None
    start.run = None
    if source is None:
        return ""
    if not isinstance(source, str | os.PathLike):
        raise wrong_kind("source", source, "Pass a scenario's file, an example's name or a run folder.")
    path = confined(source)
    if os.path.isdir(path) or path.name == MANIFEST:  # noqa: PTH112 (Path.is_dir raises on a long name)
        run = RunFolder(open_run(source)).path
        start.run = run.resolve().relative_to(start.folder.resolve()).as_posix()
        return "explore"
    open_scenario(source)
    start.scenario = Path(os.path.relpath(path)).as_posix()
    return "live"


def _listen(host: str, port: int) -> socket.socket:
    if not isinstance(port, int) or not 0 <= port <= HIGHEST_PORT:
        raise InputError(f"port: {quoted(port)} is not a port. Give a whole number up to {HIGHEST_PORT}.")
    try:
        return socket.create_server((host, port))
    except OSError as error:
        cause = "another program is using it" if error.errno == errno.EADDRINUSE else "you may not use it"
        raise InputError(f"port {port}: {cause}. Choose another, or leave it out for a free one.") from None


def serve(source: Name | None = None, *, port: int = 0, browser: bool = True) -> None:
    """Serve the app on this computer until Ctrl-C, and print its address. Port 0 is any free one.

    A scenario opens on the Live page, and a run on Explore. Only files in the working folder are opened.
    """
    need_extra()
    import uvicorn

    from sbr_abm.app.guard import LOOPBACK, Guard
    from sbr_abm.app.site import site

    browser = check_flag("browser", browser)
    page = first_page(source)
    token = secrets.token_urlsafe(24)
    with _listen(LOOPBACK, port) as listener, suppress(KeyboardInterrupt), warnings.catch_warnings():
        _refuse_notebook()
        # Solara's advice is for public sites, and means nothing to someone using this one.
        warnings.filterwarnings("ignore", module="solara")
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(site(), port, token),
            loop="asyncio",
            log_level="error",
            proxy_headers=False,
            ws_max_size=LARGEST_MESSAGE,
            timeout_graceful_shutdown=SECONDS_TO_STOP,
        )
        address = f"http://{LOOPBACK}:{port}/{page}?token={token}"
        print(f"The app is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        if threading.current_thread() is threading.main_thread():
            # So that being told to stop also removes the temporary files of opened runs.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        uvicorn.Server(config).run([listener])
