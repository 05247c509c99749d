"""Adding agents to a model and removing them, as Mesa does but quicker.

For each agent, Mesa words two lines for its debugging log and, from 3.5, sends two signals, even if nobody
listens. With a new agent for every customer, that is up to a third of a run. These classes fill Mesa's own
tables directly, so each is used only with the releases that it has been tested on.
"""

from typing import Any

import mesa
from mesa import Agent, Model


class Mesa33Model(Model):
    def register_agent(self, agent: Agent) -> None:
        alike = self._agents_by_type.get(type(agent))
        if alike is None:
            super().register_agent(agent)
        else:
            self._agents[agent] = alike._agents[agent] = self._all_agents._agents[agent] = None

    def deregister_agent(self, agent: Agent) -> None:
        alike = self._agents_by_type[type(agent)]
        del self._agents[agent], alike._agents[agent], self._all_agents._agents[agent]


class Mesa35Model(Model):
    def register_agent(self, agent: Agent) -> None:
        alike = self._agents_by_type.get(type(agent))
        if alike is None or self.subscribers:
            super().register_agent(agent)
        else:
            alike._agents[agent] = self._all_agents._agents[agent] = None
            agent.unique_id = self.agent_id_counter
            self.agent_id_counter += 1

    def deregister_agent(self, agent: Agent) -> None:
        if self.subscribers:
            super().deregister_agent(agent)
        else:
            del self._agents_by_type[type(agent)]._agents[agent], self._all_agents._agents[agent]


BY_RELEASE = {"3.3.0": Mesa33Model, "3.3.1": Mesa33Model, "3.5.1": Mesa35Model}
QuickModel: Any = BY_RELEASE.get(mesa.__version__, Model)
