"""The bar at the top, the start page, and the choice of page by address."""

import importlib

import solara
import solara.lab

from sbr_abm.app.context import Kind, Problem, Text, address, folder, runs, scenarios

PAGES = {
    "live": "Watch customers and servers as the model runs, and change the load, the staff or the routing.",
    "explore": "Open a run, find its bad intervals, and read why any one customer waited.",
    "plan": "Upload a forecast or your phone system's export, set targets, and download a staffing plan.",
}
LISTED: dict[str, Kind] = {"live": "scenario", "explore": "run"}
MOST_LISTED = 12
ACCENT = "#0072b2"


def Link(text: str, target: str, classes: str = "") -> solara.Element:
    return solara.Link(target, children=[Text(text, tag="span")], classes=classes.split())


@solara.component
def Start() -> None:
    found = solara.use_memo(lambda: {"scenario": scenarios(), "run": runs()}, [])
    with solara.Div(classes=["sbr-stack"]):
        Text("Staff a call centre, simulate it, and account for every customer", "sbr-title", "h1")
        with solara.Div(classes=["sbr-columns"]):
            for page, purpose in PAGES.items():
                with solara.Div(classes=["sbr-card", "sbr-stack"], style={"gap": "6px"}):
                    Link(f"{page.title()} →", f"/{page}", "sbr-heading")
                    Text(purpose)
                    if kind := LISTED.get(page):
                        heading = f"{kind.title()}s" if found[kind] else f"This folder has no {kind}s yet."
                        Text(heading, "sbr-quiet mt-2")
                        for name in found[kind][:MOST_LISTED]:
                            Link(name, address(kind, name))


@solara.component
def Chosen(page: str) -> None:
    """A page's module is loaded when it is first shown, so that the app starts quickly."""
    if page in PAGES:
        importlib.import_module(f"sbr_abm.app.{page}").Page()
    else:
        Start()


@solara.component
def Guarded(page: str) -> None:
    """Solara would show a traceback for whatever a page does not catch."""
    error, forget = solara.use_exception()
    if error:
        with solara.Div(classes=["sbr-stack"]):
            Problem(error)
            solara.Div([solara.Button("Try again", on_click=forget, outlined=True)])
    else:
        Chosen(page)


@solara.component
def Shell(children: object = ()) -> None:
    router = solara.use_router()
    page = router.parts[0] if router.parts else ""
    solara.use_memo(lambda: setattr(solara.lab.theme.themes.light, "primary", ACCENT), [])
    with solara.Div(classes=["sbr-app"]):
        solara.Title(f"{page.title()} · sbr-abm" if page in PAGES else "sbr-abm")
        with solara.v.Html(tag="nav", class_="sbr-bar"):
            Link("sbr-abm", "/", "sbr-name")
            for name in PAGES:
                Link(name.title(), f"/{name}", "sbr-here" if name == page else "")
            Text(str(folder()), "sbr-quiet")
        with solara.Div(classes=["sbr-page"]):
            Guarded(page).key(f"{page}?{router.search or ''}")


@solara.component
def Nothing() -> None:
    """Solara wants a component for each route, but `Shell` draws the page."""


routes = [solara.Route("/", component=Nothing, layout=Shell)]
routes += [solara.Route(page, component=Nothing) for page in PAGES]
