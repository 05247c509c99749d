"""The routes that the app serves: our own, and only those of Solara's that the pages need."""

import os
from pathlib import Path

from starlette.applications import Starlette
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles

from sbr_abm.app.transfer import download, upload


def site() -> Starlette:
    # Solara reads these as it is imported.
    os.environ.update(SOLARA_APP="sbr_abm.app.shell", SOLARA_MODE="production")
    from solara import settings as general
    from solara.server import settings

    general.assets.proxy = True
    settings.telemetry.mixpanel_enable = False
    settings.theme.loader = "plain"
    settings.theme.show_banner = False
    settings.theme.title = "sbr-abm"
    settings.assets.extra_locations = [str(Path(__file__).parent / "assets")]
    from solara.server import server
    from solara.server import starlette as theirs

    routes = [
        Route("/jupyter/api/kernels/{id}", theirs.kernels),
        WebSocketRoute("/jupyter/api/kernels/{kernel_id}/{name}", theirs.kernel_connection),
        Route("/_solara/api/close/{kernel_id}", theirs.close, methods=["POST"]),
        Route("/readyz", theirs.readyz),
        # Solara's own route would fetch from the network whatever is not installed.
        Mount("/_solara/cdn", StaticFiles(directory=settings.assets.proxy_cache_dir)),
        Mount("/jupyter/nbextensions", theirs.StaticNbFiles()),
        Mount("/static/assets", theirs.StaticAssets()),
        Mount("/static", StaticFiles(directory=server.solara_static)),
        Route("/upload", upload, methods=["POST"]),
        Route("/download", download),
        Route("/", theirs.root),
        Route("/{fullpath}", theirs.root),
    ]
    return Starlette(routes=routes, lifespan=theirs.lifespan)
