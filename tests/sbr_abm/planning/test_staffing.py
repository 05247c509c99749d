"""Sizes are the cheapest that are stable, and the shortcuts that find them change nothing."""

import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from sbr_abm import load_scenario, plan
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.network import Network, connected_parts
from sbr_abm.planning.sizing import Need, Sizing
from sbr_abm.planning.solver import EarlyStops

TARGET = {"handle_time": 1, "service_level": 0.8, "answer_within": 0.1}


def two_classes(a=None, b=None, both=None):
    """Loads of 20 and 30. The formulas want a few more than 50 servers, and those of `a` are the cheapest."""
    return {
        "horizon": 10,
        "classes": {"a": {"arrival_rate": 20} | TARGET, "b": {"arrival_rate": 30} | TARGET},
        "pools": {
            "a": {"serves": ["a"], "cost": 1} | (a or {}),
            "b": {"serves": ["b"], "cost": 2} | (b or {}),
            "both": {"serves": ["a", "b"], "cost": 3} | (both or {}),
        },
    }


def unstable(found):
    return any("unstable" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("limits", "b", "both"),
    [
        ({}, 31, 0),
        ({"b": {"max_size": 30}}, 30, 1),
        ({"b": {"max_size": 30}, "both": {"reserve": {"b": 3}}}, 27, 4),
        ({"b": {"reserve": {"b": 35}}}, 36, 0),
    ],
)
def test_a_patient_class_gets_more_than_its_load_at_the_least_cost(limits, b, both):
    found = plan(two_classes(**limits))
    assert (found.sizes["b"], found.sizes["both"]) == (b, both)
    assert not unstable(found)


def test_limits_that_allow_no_stable_plan_give_a_plan_and_a_warning():
    found = plan(two_classes(b={"max_size": 29}, both={"max_size": 1}))
    assert (found.sizes["b"], found.sizes["both"]) == (29, 1)
    assert unstable(found)


@pytest.mark.parametrize("seed", range(10))
def test_the_staff_is_the_cheapest_with_which_every_group_of_classes_has_its_load(seed):
    random = np.random.default_rng(seed)
    loads, costs = random.uniform(0.5, 3, 3), random.uniform(1, 2, 4)
    skills = ["a", "ab", "bc", "c"]
    document = {
        "horizon": 10,
        "classes": {
            c: {"arrival_rate": load} | TARGET for c, load in zip("abc", loads.tolist(), strict=True)
        },
        "pools": {
            s: {"serves": list(s), "cost": cost} for s, cost in zip(skills, costs.tolist(), strict=True)
        },
    }
    network = Network(load_scenario(document))
    found = Sizing(network, [Need(network.parts[0], loads.sum(), loads)]).cheapest_staff(EarlyStops())
    plans = np.array(list(itertools.product(range(8), repeat=4)))
    for group in map(np.array, itertools.product([False, True], repeat=3)):
        plans = plans[plans @ network.skills[group].any(axis=0) >= loads[group].sum()]
    assert costs @ found == pytest.approx((plans @ costs).min())


@pytest.mark.parametrize("seed", range(10))
def test_parts_are_the_components_of_the_routing_graph(seed):
    edges = np.random.default_rng(seed).random((9, 9)) < 0.15
    _, labels = connected_components(np.block([[0 * edges, edges], [edges.T, 0 * edges]]))
    groups = [np.flatnonzero(labels == label).tolist() for label in set(labels)]
    found = [part.classes + [9 + j for j in part.pools] for part in connected_parts(edges)]
    assert found == sorted(group for group in groups if len(group) > 1)


def test_intervals_share_a_network_only_if_they_are_alike_in_everything():
    document = two_classes(both={"size": [1, 1, 1, 1, 2, 2]}) | {"interval": 10, "horizon": 60}
    document["classes"]["a"] |= {"patience": [1, 1, 2, 2], "handle_time": [1, 1, 1, 2]}
    document["routing"] = {"queue_ratios": {"a": [0.5] * 5 + [0.2], "b": [0.5] * 5 + [0.8]}}
    day = PlanningDay(load_scenario(document))
    networks = [day.network(k, day.rates[k]) for k in range(6)]
    assert [networks.index(network) for network in networks] == [0, 0, 2, 3, 4, 5]
