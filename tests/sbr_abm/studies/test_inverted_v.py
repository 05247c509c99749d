"""The inverted-V model, against Markov chains worked out on paper."""

import math

import pytest
from support import assert_agrees

import sbr_abm
from sbr_abm import InputError


def centre(fast=1.0, patience=(None, None), horizon=4000):
    classes = {name: {"arrival_rate": 0.6, "patience": own} for name, own in zip("ab", patience, strict=True)}
    pools = {
        "slow": {"serves": ["a", "b"], "size": 1, "service_rate": 1, "delay": {"a": 0.1}},
        "fast": {"serves": ["a"], "size": 1, "service_rate": fast},
    }
    routing = {"queue_ratios": {"a": 0.25, "b": 0.75}, "idle_ratios": {"slow": 1}}
    return {"horizon": horizon, "warmup": 50, "classes": classes, "pools": pools, "routing": routing}


def overall(variant, metric):
    return next(f.estimate for f in variant.figures if f.metric == metric and f.customer_class is None)


def test_the_faster_of_two_idle_servers_is_taken_and_the_queue_is_shared():
    """With rates 2 and 1 and λ = 1.2, balance gives the states none, fast, slow and both busy the weights
    1, 14/30, 4/15 and 22/75. Each further customer multiplies the last by 0.4."""
    both = 22 / 75
    queue = both * 0.4 / 0.6**2 / (1 + 14 / 30 + 4 / 15 + both / 0.6)
    compared = sbr_abm.compare(centre(fast=2), inverted_v=True, replications=40)
    assert [variant.name for variant in compared.variants] == ["fqr", "inverted V"]
    assert_agrees(overall(compared.variants[1], "mean_wait"), queue / 1.2)
    assert {figure.customer_class for figure in compared.variants[1].figures} == {None}
    [step] = sbr_abm.scale(centre(fast=2), factors=[1], replications=40).steps
    assert_agrees(step.inverted_v.inverted_v_queue, queue)
    gap = step.inverted_v.total_queue.value - step.inverted_v.inverted_v_queue.value
    assert step.inverted_v.inverted_v_gap.value == pytest.approx(gap / 1.2**0.5)


def test_its_one_patience_is_that_of_the_planned_queue():
    """A quarter of the queue gives up at rate 2 and the rest at rate 2/3, so all do at rate 1, as they are
    served. The number present is then Poisson with mean 1.2."""
    compared = sbr_abm.compare(centre(patience=(0.5, 1.5)), inverted_v=True, replications=40)
    queue = 1.2 - 2 + (2 + 1.2) * math.exp(-1.2)
    assert_agrees(overall(compared.variants[1], "abandoned_fraction"), queue / 1.2)
    assert "a mean patience of 1 s" in compared.inverted_v_note


def test_one_pool_has_no_gap_under_any_routing():
    scenario = centre(horizon=500)
    scenario["pools"] = {"slow": {"serves": ["a", "b"], "size": 2, "service_rate": 1}}
    [step] = sbr_abm.scale(scenario, factors=[1], policy="fcfs", replications=3).steps
    assert step.inverted_v.inverted_v_gap.value == 0 < step.inverted_v.total_queue.value


def test_handle_times_that_depend_on_the_class_leave_no_such_model():
    scenario = centre(horizon=100)
    scenario["classes"]["b"]["handle_time"] = 0.5
    with pytest.raises(InputError, match=r'inverted_v: .* pool "slow" depends on the class'):
        sbr_abm.compare(scenario, inverted_v=True)
    study = sbr_abm.scale(scenario, factors=[1], replications=2)
    assert study.steps[0].inverted_v is None and "no inverted-V model" in study.inverted_v_note


@pytest.mark.parametrize(
    ("policy", "patience"),
    [
        ("fcfs", (0.2, 5)),
        ("fcfs", [{"distribution": "deterministic", "mean": mean} for mean in (1, 1.001)]),
    ],
)
def test_a_centre_that_is_its_own_inverted_v_keeps_its_patience(policy, patience):
    scenario = centre(patience=patience, horizon=500)
    scenario["pools"] = {"slow": {"serves": ["a", "b"], "size": 1, "service_rate": 1}}
    compared = sbr_abm.compare(scenario, policies=policy, inverted_v=True, replications=2)
    ours, theirs = (overall(variant, "mean_wait").value for variant in compared.variants)
    assert ours == theirs > 0


def test_fqr_keeps_a_patience_that_equation_27_does_not_cover():
    fixed = [{"distribution": "deterministic", "mean": mean} for mean in (1, 2)]
    compared = sbr_abm.compare(centre(patience=fixed, horizon=100), inverted_v=True, replications=2)
    assert compared.inverted_v_note.endswith("Each class keeps its own patience.")
