"""The benchmark model, M/M/150+M, here and in the peers. Each peer keeps a record of every customer."""

import random
from collections.abc import Generator
from typing import Any

import ciw
import simpy

SERVERS, PATIENCE_RATE, HORIZON = 150, 1.375, 500


def model(horizon: float = HORIZON, servers: int = SERVERS) -> dict[str, Any]:
    return {
        "horizon": horizon,
        "classes": {"calls": {"arrival_rate": servers, "patience": 1 / PATIENCE_RATE}},
        "pools": {"agents": {"serves": ["calls"], "service_rate": 1, "size": servers}},
    }


def with_ciw() -> int:
    return len(ciw_records(0, HORIZON))


def ciw_records(seed: int, horizon: float) -> list[Any]:
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(SERVERS)],
        service_distributions=[ciw.dists.Exponential(1)],
        reneging_time_distributions=[ciw.dists.Exponential(PATIENCE_RATE)],
        number_of_servers=[SERVERS],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(horizon)
    return list(simulation.get_all_records())


def with_simpy(seed: int = 0) -> int:
    draw = random.Random(seed).expovariate
    env = simpy.Environment()
    servers = simpy.Resource(env, SERVERS)
    records: list[tuple[float, float, bool]] = []

    def customer() -> Generator[simpy.Event, Any, None]:
        arrival = env.now
        with servers.request() as request:
            served = request in (yield request | env.timeout(draw(PATIENCE_RATE)))
            records.append((arrival, env.now - arrival, served))
            if served:
                yield env.timeout(draw(1))

    def arrivals() -> Generator[simpy.Event, Any, None]:
        while env.now + (gap := draw(SERVERS)) < HORIZON:
            yield env.timeout(gap)
            env.process(customer())

    env.process(arrivals())
    env.run()
    return len(records)
