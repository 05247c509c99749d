"""What the pages share. They open files only through `confined`, `open_scenario` and `open_run`."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, TypeVar
from urllib.parse import parse_qs, urlencode

import solara

from analysis.common.errors import InputError, printable
from sbr_abm.app.folder import confined, folder, open_run, open_scenario, runs, scenarios, start

__all__ = [
    "Look",
    "Markup",
    "OwnPage",
    "Problem",
    "Text",
    "address",
    "attempt",
    "confined",
    "folder",
    "open_run",
    "open_scenario",
    "runs",
    "scenarios",
    "use_source",
]

ASSETS = Path(__file__).parent / "assets"
PAGE_FOR = {"scenario": "/live", "run": "/explore"}
Kind = Literal["scenario", "run"]
Value = TypeVar("Value")


def address(kind: Kind, name: str) -> str:
    """Where a scenario or a run is shown, such as /explore?run=runs/monday."""
    return f"{PAGE_FOR[kind]}?{urlencode([(kind, name)])}"


def use_source(kind: Kind) -> str | None:
    """The name in the page's address, or else the one that `sbr app` was given. It is not yet checked."""
    router = solara.use_context(solara.routing.router_context)
    asked = parse_qs((router and router.search) or "").get(kind)
    if asked:
        return asked[0]
    return start.scenario if kind == "scenario" else start.run


def attempt(work: Callable[[], Value]) -> Value | InputError | OSError:
    """Bad input comes back as a value to show. Raised, it would put a traceback in the terminal."""
    try:
        return work()
    except (InputError, OSError) as error:
        return error


def Look() -> solara.Element:
    """The shared styles. The app has them already; a page in a notebook needs this."""
    return solara.Style((ASSETS / "custom.css").read_text(encoding="utf-8"))


def Text(text: str, classes: str = "", tag: str = "div") -> solara.Element:
    """Plain text, never read as markup. The classes are those of custom.css."""
    return solara.v.Html(tag=tag, class_=classes, children=[printable(text)])


def Markup(html: str, classes: str = "") -> solara.Element:
    """HTML or SVG that we have made and escaped ourselves, such as `charts.style.inline(chart)`."""
    return solara.HTML(unsafe_innerHTML=str(html), classes=["sbr-markup", *classes.split()])


def Problem(error: BaseException) -> solara.Element:
    """Bad input in the terminal's words. Any other failure is ours, and its details stay in the terminal."""
    if isinstance(error, InputError):
        words = str(error)
    elif isinstance(error, OSError):
        cause = error.strerror or error
        words = f"{error.filename or 'sbr'}: {cause}. Check the path, its permissions and the disk."
    elif isinstance(error, MemoryError):
        words = "There is not enough memory. Use a smaller scenario or file, or a larger machine."
    else:
        words = "Something went wrong in sbr itself. The terminal in which it was started has the details."
    return solara.v.Html(
        tag="div", class_="sbr-problem", attributes={"role": "alert"}, children=[printable(words)]
    )


def OwnPage(html: str, title: str, height: str = "720px") -> solara.Element:
    """One of our offline pages, such as the replay, in a frame from which it cannot reach the app."""
    attributes = {"srcdoc": html, "sandbox": "allow-scripts", "title": title}
    return solara.v.Html(tag="iframe", class_="sbr-frame", style_=f"height: {height}", attributes=attributes)
