"""The Live page in a notebook. It lies outside `live`, so that it can be imported without Solara."""

from typing import TYPE_CHECKING, Any

from sbr_abm.agents.behaviour import Behaviour
from sbr_abm.agents.policy import Policy
from sbr_abm.app.serve import need_extra
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.preparing import with_settings
from sbr_abm.scenario.loading import ScenarioSource

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server


def live(
    scenario: ScenarioSource,
    *,
    policy: Policy | str | None = None,
    server_type: "type[Server] | None" = None,
    customer_type: "type[Customer] | None" = None,
) -> Any:
    """The app's Live page as a Solara element. End a notebook's cell with it, to show it there."""
    need_extra()
    import solara

    from sbr_abm.app.context import Look
    from sbr_abm.app.live.dashboard import Dashboard
    from sbr_abm.app.live.settings import LiveSettings

    planned = resolved(with_settings(scenario, None if isinstance(policy, Policy) else policy))
    agents = Behaviour(None, server_type, customer_type)
    first = LiveSettings(policy if isinstance(policy, Policy) else planned.routing.policy, agents)
    return solara.Div([Look(), Dashboard(planned, first)], classes=["sbr-app"], style={"min-height": "0"})
