import numpy as np
import pytest

import sbr_abm
from analysis.figures.grid import Grid
from references.centres import random_centre
from sbr_abm.optimizing import settings
from sbr_abm.optimizing.budget import Budget
from sbr_abm.optimizing.evaluator import Evaluator
from sbr_abm.optimizing.routing_table import with_routing
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.planning.network import Network
from sbr_abm.running.job import Job
from sbr_abm.running.workers import Workers

VIP = {
    "time_unit": "second",
    "horizon": "60h",
    "warmup": "1h",
    "routing": {"policy": "fcfs"},
    "classes": {
        "vip": {"arrival_rate": "20/h", "service_level": 0.95, "answer_within": 2},
        "rest": {"arrival_rate": "380/h", "service_level": 0.6, "answer_within": 60},
    },
    "pools": {"all": {"serves": ["vip", "rest"], "handle_time": 180}},
}


def verdicts(scenario, replications):
    results = sbr_abm.run(scenario, replications=replications, engine="compiled", log=False)
    return {target.verdict for target in results.targets}


@pytest.mark.slow
def test_a_reserve_saves_servers_and_the_saved_scenario_holds():
    """By Erlang C, 20 erlangs need 29 servers for 95% within 2 s, and 22 for 60% within 60 s."""
    found = sbr_abm.optimize(VIP, tune_routing=True, budget="40M", out="plan.toml")
    routing = found.routing
    assert found.confirmed and routing.own_cost == 29 and 22 < found.cost <= 26
    assert routing.saving == 29 - found.cost and routing.pools["all"].reserve["rest"] >= 1
    saved = sbr_abm.load_scenario("plan.toml")
    assert (
        saved.routing.policy == found.policy
        and dict(saved.pools["all"].reserve) == routing.pools["all"].reserve
    )
    assert verdicts("plan.toml", 300) == {"met"}


def test_a_switch_keeps_its_own_settings_unless_they_are_tuned(sbr):
    ended = sbr("optimize", "switch", "--budget", "3M")
    assert "Routing, with policy ranked" in ended.out and "delay" in ended.out and "saves" not in ended.out
    found = sbr_abm.optimize("switch", budget="3M")
    own = sbr_abm.load_scenario("switch").pools["seniors"]
    assert found.routing.pools["seniors"].delay == dict(own.delay) and found.routing.saving is None


@pytest.mark.parametrize("seed", range(4))
def test_the_table_of_settings_routes_as_the_search_did(seed):
    """Ranks are renumbered, and head starts shifted, on the way into the scenario."""
    scenario = resolved(sbr_abm.load_scenario(random_centre(seed), horizon="5h", warmup=0))
    job = Job(scenario, seed)
    base = settings.cleared(job.layout, "ranked")
    found = settings.tunable(Network(scenario), base, job.layout.sizes[0])
    values = np.random.default_rng(seed).integers(0, 4, len(found)).astype(float)
    layout = settings.with_settings(base, found, values)
    written = Job(with_routing(scenario, layout), seed).layout
    tallies = Evaluator(job, Grid.even(job.centre, 1), Workers(), Budget()).run([[layout, written, base]])
    searched, saved, plain = tallies["wait"].reshape(3, -1).tolist()
    assert searched == saved != plain


def test_separate_teams_are_the_answer_where_sharing_costs_too_much():
    """Erlang C gives each class 14 servers."""
    one = {"arrival_rate": "200/h", "handle_time": 180, "service_level": 0.85, "answer_within": 20}
    pools = {"a": {"serves": "a"}, "b": {"serves": "b"}, "both": {"serves": ["a", "b"], "cost": 5}}
    centre = {"time_unit": "second", "horizon": "60h", "classes": {"a": one, "b": one}, "pools": pools}
    found = sbr_abm.optimize(centre, budget="20M")
    assert found.confirmed and found.sizes == {"a": 14, "b": 14, "both": 0}


@pytest.mark.slow
def test_a_days_routing_is_tuned_once_for_all_its_intervals():
    classes = {
        name: {key: value for key, value in own.items() if key != "arrival_rate"} | {"calls": calls}
        for (name, own), calls in zip(VIP["classes"].items(), ([10, 20, 10], [190, 380, 190]), strict=True)
    }
    day = {key: VIP[key] for key in ("time_unit", "routing", "pools")} | {
        "interval": "1h",
        "classes": classes,
    }
    found = sbr_abm.optimize(day, tune_routing=True, policies="fcfs", budget="30M", out="day.toml")
    assert found.confirmed and found.routing.saving > 0 and found.routing.pools["all"].reserve
    assert verdicts("day.toml", 2000) == {"met"}
