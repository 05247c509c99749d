"""Long work in a thread of its own, with a progress bar and a way to cancel it."""

import logging
import threading
from collections.abc import Callable

import solara
from solara.server import kernel_context

from analysis.common.errors import InputError
from analysis.common.progress import Progress
from sbr_abm.app.context import Problem, Text


class Cancelled(Exception):
    """Raised from the progress callback, to unwind the work."""


class BackgroundWork:
    """Its state belongs to a browser tab, and lasts while the user looks at another page of the app."""

    def __init__(self) -> None:
        self.doing = solara.reactive("")
        self.percent = solara.reactive(0)
        self.is_running = solara.reactive(False)
        self.is_stopping = solara.reactive(False)
        self.error = solara.reactive(None)

    def start(self, doing: str, task: Callable[[Progress], None]) -> None:
        if self.is_running.value:
            return
        tab_closed = kernel_context.get_current_context().closed_event

        def progress(done: float) -> None:
            if tab_closed.is_set() or self.is_stopping.value:
                raise Cancelled
            self.percent.set(int(100 * done))

        def work() -> None:
            failure: Exception | None = None
            try:
                task(progress)
            except (Cancelled, InputError, OSError, MemoryError) as error:
                failure = error
            except Exception as error:
                logging.getLogger(__name__).exception("%s failed.", doing)
                failure = error
            if not tab_closed.is_set():
                self.error.set(failure)
                self.is_running.set(False)

        self.doing.set(doing)
        self.percent.set(0)
        self.is_stopping.set(False)
        self.error.set(None)
        self.is_running.set(True)
        threading.Thread(target=work, daemon=True).start()


@solara.component
def Status(work: BackgroundWork) -> None:
    error = work.error.value
    percent = work.percent.value
    is_stopping = work.is_stopping.value
    with solara.Div(classes=["sbr-status"]):
        if work.is_running.value:
            with solara.Div(classes=["sbr-row"]):
                Text("Stopping…" if is_stopping else f"{work.doing.value}…")
                solara.v.Html(
                    tag="progress", attributes={"max": 100} | ({"value": percent} if percent else {})
                )
                solara.Button("Cancel", on_click=lambda: work.is_stopping.set(True), outlined=True)
        elif isinstance(error, Cancelled):
            Text("Cancelled.", "sbr-quiet")
        elif error:
            Problem(error)
