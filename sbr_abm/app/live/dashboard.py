"""A planned scenario with its controls, its picture and its charts."""

from collections.abc import Callable, Sequence
from pathlib import Path

import solara

from analysis.common.errors import InputError
from analysis.common.units import format_time
from sbr_abm.app.context import Problem, Text, attempt
from sbr_abm.app.live.charts import charts
from sbr_abm.app.live.controls import Controls
from sbr_abm.app.live.playback import Playback
from sbr_abm.app.live.settings import LiveSettings, model_of
from sbr_abm.app.live.stage import Shape, percent, stage
from sbr_abm.scenario.model import Scenario

STYLE = (Path(__file__).parent / "live.css").read_text(encoding="utf-8")
FRAMES = 5
"""In a second. The browser moves the customers smoothly in between."""
SETTLING = 350
"""Milliseconds for which a slider must rest, so that a drag does not make a model at every notch."""
SPEEDS = {"¼×": 0.25, "1×": 1.0, "4×": 4.0, "16×": 16.0, "64×": 64.0}
MOST_CHARTED = 4
KEY = (
    "A dot is a customer, and a square a server: white if idle, grey in wrap-up, faint if off duty. "
    "The black mark is a queue's share."
)


@solara.component_vue("stage.vue")
def Stage(stage: Shape, moving: bool, event_choose: Callable[[int], None]) -> None: ...


@solara.component_vue("charts.vue")
def Charts(charts: list[Shape]) -> None: ...


@solara.component_vue("timer.vue")
def Timer(token: str, delay: float, steady: bool, event_ring: Callable[[object], None]) -> None:
    """Rings once, so long after its token changes to any text but "".

    The browser keeps the time, so frames never pile up, and closing the page stops the model.
    """


def _figures(playback: Playback) -> dict[str, str]:
    figure = playback.so_far.figure
    model = playback.model
    return {
        "waiting": f"{sum(playback.recent[-1].queues):,}",
        "service level": percent(figure("service_level")),
        "gave up": percent(figure("abandoned_fraction")),
        "time" if model.running else "ended": playback.clock.show(model.now, 0),
    }


def _busiest(planned: Scenario) -> list[int]:
    rates = [c.arrival_rate for c in planned.classes.values()]
    return sorted(range(len(rates)), key=lambda i: rates[i])[-MOST_CHARTED:]


@solara.component
def Player(planned: Scenario, settings: LiveSettings) -> None:
    resets = solara.use_reactive(0)
    frames = solara.use_reactive(0)
    playing = solara.use_reactive(False)
    speed = solara.use_reactive("1×")
    charted = solara.use_reactive(_busiest(planned))
    playback = solara.use_memo(
        lambda: attempt(lambda: Playback(model_of(planned, settings))), [settings, resets.value]
    )
    failure, fail = solara.use_state((None, None))
    if isinstance(playback, Exception):
        Problem(playback)
        return
    can_play = playback.model.running and failure[0] is not playback
    is_playing = playing.value and can_play

    def play(_: object = None) -> None:
        try:
            playback.play(SPEEDS[speed.value])
        except InputError as error:
            fail((playback, error))
        frames.value += 1

    def reset() -> None:
        playing.value = False
        resets.value += 1

    def choose(index: int) -> None:
        others = [i for i in charted.value if i != index]
        charted.value = others if index in charted.value and others else [*others, index][-MOST_CHARTED:]

    with solara.Div(classes=["sbr-stack"]):
        with solara.Div(classes=["sbr-card", "sbr-row", "live-top", "py-2"]):
            with solara.Div(classes=["sbr-row"]):
                solara.Button(
                    "Pause" if is_playing else "Play",
                    on_click=lambda: playing.set(not is_playing),
                    color="primary",
                    disabled=not can_play,
                    style={"width": "84px"},
                )
                solara.Button("Step", on_click=play, outlined=True, disabled=is_playing or not can_play)
                solara.Button("Reset", on_click=reset, outlined=True)
                pace = format_time(playback.step * SPEEDS[speed.value] * FRAMES, planned.time_unit)
                speeds = solara.ToggleButtonsSingle(speed, list(SPEEDS), dense=True)
                solara.Div([speeds, Text(f"{pace} a second", "sbr-quiet")], classes=["live-speed"])
            with solara.Div(classes=["sbr-row", "live-figures"]):
                for caption, figure in _figures(playback).items():
                    solara.Div([Text(figure, "sbr-figure"), Text(caption, "sbr-quiet")])
        with solara.Div(classes=["sbr-card", "py-3"]):
            if failure[0] is playback:
                Problem(failure[1])
            solara.Div(
                [Stage(stage=stage(playback), moving=is_playing, event_choose=choose)],
                classes=["live-picture"],
            )
            Text(KEY, "sbr-quiet mt-1")
        Charts(charts=charts(playback, sorted(charted.value)))
        token = f"frame {frames.value}"
        Timer(
            token=token if is_playing else "",
            delay=1000 / FRAMES,
            steady=True,
            event_ring=lambda _: play() if playing.value else None,
        )


@solara.component
def Dashboard(planned: Scenario, first: LiveSettings, above: Sequence[solara.Element] = ()) -> None:
    """`above` goes over the controls."""
    wanted = solara.use_reactive(first)
    applied = solara.use_reactive(first)
    with solara.Div(classes=["live"]):
        controls = Controls(planned, first, wanted.value, wanted.set)
        token = repr(wanted.value) if wanted.value != applied.value else ""
        timer = Timer(
            token=token, delay=SETTLING, steady=False, event_ring=lambda _: applied.set(wanted.value)
        )
        solara.Div(
            [solara.Style(STYLE), *above, controls, timer], classes=["sbr-card", "sbr-stack", "live-controls"]
        )
        Player(planned, applied.value)
