"""The controls for the load, the policy, the sizes and the ratios, made by Mesa's visualisation."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import solara
from mesa.visualization import Slider
from mesa.visualization.solara_viz import UserInputs

from analysis.common.errors import printable
from analysis.log.centre import POLICIES, RATIOS_USED
from sbr_abm.agents.policy import Policy
from sbr_abm.app.context import Text
from sbr_abm.app.live.settings import LiveSettings, planned_ratios, planned_servers, with_ratio
from sbr_abm.scenario.model import Scenario, duties

MOST_SLIDERS = 4
"""Under one heading. With more, a list chooses which to show."""


@solara.component
def Sliders(
    heading: str, kind: str, sliders: Mapping[str, Slider], change: Callable[[str, float], None]
) -> None:
    chosen, choose = solara.use_state(next(iter(sliders)))
    Text(heading, tag="h3")
    if len(sliders) > MOST_SLIDERS:
        solara.Select(kind, values=list(sliders), value=chosen, on_value=choose, dense=True)
        sliders = {chosen: sliders[chosen]}
    UserInputs(sliders, on_change=change).key(f"{heading} {chosen}")


def _size_heading(planned: Scenario) -> str:
    if duties(planned):
        return "People on the roster"
    return "Servers at the peak" if planned.interval else "Servers"


@solara.component
def Controls(
    planned: Scenario, first: LiveSettings, settings: LiveSettings, change: Callable[[LiveSettings], None]
) -> None:
    own = {type(first.policy).__name__: first.policy} if isinstance(first.policy, Policy) else {}
    policies: dict[str, Policy | str] = {**own, **{name: name for name in POLICIES}}
    policy = next(name for name, each in policies.items() if each == settings.policy)
    choice = {"type": "Select", "label": "Policy", "value": policy, "values": list(policies)}
    UserInputs({"policy": choice}, on_change=lambda _, name: change(replace(settings, policy=policies[name])))

    if not planned.trace:
        load = Slider(f"Calls: {settings.load:.0%} of the scenario's", round(100 * settings.load), 50, 150, 1)
        Sliders("Load", "", {"load": load}, lambda _, percent: change(replace(settings, load=percent / 100)))

    before = planned_servers(planned)
    sizes = {
        name: Slider(f"{printable(name)}: {count}", count, 0, before[name] + max(5, before[name] // 2), 1)
        for name, count in (before | dict(settings.servers)).items()
    }
    Sliders(
        _size_heading(planned),
        "Pool",
        sizes,
        lambda name, count: change(replace(settings, servers={**settings.servers, name: int(count)})),
    )

    def set_ratio(key: str, ratios: Mapping[str, float], name: str, percent: float) -> None:
        if percent != round(100 * ratios[name]):
            changes = {key: with_ratio(ratios, name, percent / 100)}
            change(replace(settings, **changes))  # type: ignore[arg-type]

    used = RATIOS_USED.get(planned.routing.policy if policy in own else policy, ())
    for kind, whose in (("queue", "Class"), ("idle", "Pool")):
        ratios = getattr(settings, key := f"{kind}_ratios") or planned_ratios(planned, key)
        if len(ratios) > 1 and kind in used:
            sliders = {
                name: Slider(f"{printable(name)}: {ratio:.0%}", round(100 * ratio), 0, 100, 1)
                for name, ratio in ratios.items()
            }
            Sliders(f"{kind.title()} ratios", whose, sliders, partial(set_ratio, key, ratios))
    if "queue" not in used and len(planned.classes) > 1:
        Text("This policy ignores the queue ratios. Choose fqr to set them.", "sbr-quiet mt-2")
    Text("A change starts the run again.", "sbr-quiet my-2")
    solara.Button(
        "Back to the scenario", on_click=lambda: change(first), outlined=True, disabled=settings == first
    )
