"""Each formulation against the paper's own equations, written out again here."""

import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy.optimize import brentq
from scipy.stats import norm
from support import quick, traced

from references.exact import one_queue
from sbr_abm import InputError, load_scenario, plan


def delay(beta, mu):
    x = beta / math.sqrt(mu)
    return 1 / (1 + x * norm.cdf(x) / norm.pdf(x))


def root(function):
    return brentq(function, 1e-6, 5, xtol=1e-14)


def v_model(classes, **top):
    pools = {"all": {"serves": list(classes), "service_rate": 1}}
    return {"horizon": 10, "classes": classes, "pools": pools, **top}


def ratios(found):
    return list(found.queue_ratios.values())


def failed(found):
    return {assumption.name.split(",")[0] for assumption in found.assumptions if not assumption.holds}


def test_example_1_has_the_papers_plan():
    found = plan("n-model")
    assert found.sizes == {"specialists": 50, "generalists": 76}
    assert ratios(found) == [0.375, 0.625]
    assert found.idle_ratios == {"specialists": 0, "generalists": 1}
    assert found.beta == pytest.approx(0.05933, abs=5e-6)
    assert found.lower_bound == pytest.approx(125.73, abs=0.005)
    assert found.fluid_sizes == {"specialists": 50, "generalists": 75}
    assert not failed(found) and not found.warnings
    assert found.separate_teams.breaks == ["pools.specialists.max_size"]


def test_the_slowest_rate_may_replace_the_fastest():
    def hazard(z):
        return norm.pdf(z) / norm.sf(z)

    def excess_abandonment(beta):
        z = beta / math.sqrt(1.375)
        return (
            math.sqrt(1.375) * (hazard(z) - z) / (1 + math.sqrt(1.375) * hazard(z) / hazard(-beta)) - 0.44907
        )

    assert plan("n-model", formula_rate="slowest").beta == pytest.approx(
        brentq(excess_abandonment, -1, 1), abs=2e-5
    )


def test_best_effort_follows_equations_9_and_13():
    rate, mu = 2400 / 3600, 1 / 150
    beta = brentq(lambda b: delay(b, mu) / b - math.sqrt(rate) * 30, 1e-6, 0.5, xtol=1e-14)
    silver = 0.25 * beta * math.sqrt(rate) * 20 / math.log(delay(beta, mu) / 0.2)
    gold = silver * (400 * 10) / (600 * 20)
    found = plan("best-effort")
    assert found.beta == pytest.approx(beta, rel=1e-9)
    assert ratios(found) == pytest.approx([gold, silver, 1 - gold - silver], rel=1e-8)


def test_service_levels_for_every_class_follow_equations_17_and_18():
    rate, mean_time = 1 / 3, 0.25 * 10 + 0.75 * 30
    beta = brentq(lambda b: delay(b, 1 / 180) * math.exp(-b * math.sqrt(rate) * mean_time) - 0.2, 1e-6, 0.5)
    found = plan("v-model")
    assert found.beta == pytest.approx(beta, rel=1e-8)
    assert ratios(found) == pytest.approx([0.1, 0.9])
    assert found.sizes == {"agents": math.ceil(180 * (rate + beta * math.sqrt(rate)))}


def test_mean_waits_follow_equations_21_and_22():
    classes = {
        "a": {"arrival_rate": 60, "max_mean_wait": 0.05},
        "b": {"arrival_rate": 40, "max_mean_wait": 0.2},
    }
    found = plan(v_model(classes))
    assert found.beta == pytest.approx(root(lambda b: delay(b, 1) / b - 10 * 0.11), rel=1e-9)
    assert ratios(found) == pytest.approx([3 / 11, 8 / 11])


def test_mixed_targets_are_each_just_met():
    found = plan(
        v_model(
            {
                "a": {"arrival_rate": 30, "service_level": 0.9, "answer_within": 0.1},
                "b": {"arrival_rate": 50, "service_level": 0.7, "answer_within": 0.05},
                "c": {"arrival_rate": 20, "max_mean_wait": 0.1},
            }
        )
    )
    beta, (a, b, c) = found.beta, ratios(found)
    assert delay(beta, 1) * math.exp(-beta * 30 * 0.1 / (10 * a)) == pytest.approx(0.1)
    assert delay(beta, 1) * math.exp(-beta * 50 * 0.05 / (10 * b)) == pytest.approx(0.3)
    assert c * 10 * delay(beta, 1) / beta / 20 == pytest.approx(0.1)


@pytest.mark.parametrize("max_mean_wait", [0.001, 0.05])
def test_slack_targets_are_scaled_down_and_leave_the_best_effort_class_its_share(max_mean_wait):
    lax = {"arrival_rate": 25, "service_level": 0.7}
    classes = {"a": lax | {"answer_within": 1}, "b": lax | {"answer_within": 3}, "c": {"arrival_rate": 50}}
    assert ratios(plan(v_model(classes, max_mean_wait=max_mean_wait))) == pytest.approx([0.125, 0.375, 0.5])


def test_with_abandonment_the_staff_may_be_below_the_load():
    scenario = v_model({name: {"arrival_rate": 500, "patience": 1, "max_abandoned": 0.2} for name in "ab"})
    found = plan(scenario)
    assert found.beta < 0
    assert found.sizes["all"] in (800, 801)


def test_a_service_level_allows_for_those_who_give_up_before_the_threshold():
    found = plan(
        v_model({"a": {"arrival_rate": 1000, "patience": 0.1, "service_level": 0.8, "answer_within": 1}})
    )
    assert found.sizes["all"] == pytest.approx(found.separate_teams.sizes["a"], abs=2)


def test_given_ratios_are_staffed_for():
    even = plan(load_scenario("v-model", routing={"queue_ratios": {"vip": 0.25, "regular": 0.75}}))
    assert ratios(even) == [0.25, 0.75]
    assert even.cost > plan("v-model").cost


def test_designated_pools_get_the_minimum_of_equation_34():
    sizes = plan(load_scenario("designated", pools={"overflow": {"cost": 0.5}})).sizes
    assert (sizes["assessors"], sizes["advisers"]) == (math.ceil(0.7 * 45), math.ceil(0.7 * 55))


@pytest.mark.parametrize(("scale", "servers", "separate"), [(1, 64, 71), (10, 605, 622)])
def test_three_languages_need_the_known_staff(scale, servers, separate):
    rates = {"french": 240, "spanish": 360, "english": 600}
    classes = {name: {"arrival_rate": f"{scale * rate}/h"} for name, rate in rates.items()}
    found = plan(load_scenario("three-languages", classes=classes))
    exact = np.array([0.18, 0.24, 0.45, 0.05, 0.08]) * servers
    assert sum(found.sizes.values()) == servers
    assert np.abs(list(found.sizes.values()) - exact).max() < 1
    assert list(found.idle_ratios.values()) == [0, 0, 0, 0.5, 0.5]
    assert found.separate_teams.cost == separate


def test_the_generalized_m_ratios_follow_equation_36():
    terms = [60**k / math.factorial(k) for k in range(65)]
    waiting = terms[64] * 16 / (sum(terms[:64]) + terms[64] * 16)
    spanish = 4 / 180 * 0.3 * 20 / math.log(waiting / 0.2)
    assert ratios(plan("three-languages"))[:2] == pytest.approx([spanish / 3, spanish])


def test_two_classes_in_one_pool_are_not_counted_twice():
    target = {"arrival_rate": 10, "service_level": 0.8, "answer_within": 0.1}
    assert plan(v_model({"a": target, "b": target})).sizes["all"] > 20


@quick
@given(
    st.lists(st.integers(2, 9), min_size=2, max_size=2),
    st.lists(st.sampled_from([0.8, 1.0, 1.5]), min_size=3, max_size=3),
    st.lists(st.sampled_from([1.0, 1.1, 1.7]), min_size=3, max_size=3),
    st.integers(0, 8),
    st.integers(4, 20),
)
def test_the_staffing_programme_finds_the_cheapest_of_all_plans(rates, speeds, costs, cap, at_most):
    pools = {
        s: {"serves": list(s), "service_rate": mu, "cost": c}
        for s, mu, c in zip(["a", "b", "ab"], speeds, costs, strict=True)
    }
    pools["a"]["max_size"] = cap
    found = plan(
        {
            "horizon": 1,
            "classes": {
                n: {"arrival_rate": r, "max_mean_wait": 0.2} for n, r in zip("ab", rates, strict=True)
            },
            "pools": pools,
            "constraints": [{"weights": {"a": 1, "b": 2}, "at_most": at_most}],
        }
    )
    sizes = np.array(list(itertools.product(range(cap + 1), range(11), range(35))))
    a, b, both = (sizes * speeds + 1e-9).T
    enough = (
        (a + both >= rates[0])
        & (b + both >= rates[1])
        & (a + b + both >= sum(rates) + found.beta * sum(rates) ** 0.5)
    )
    assert found.cost == pytest.approx((sizes @ costs)[enough & (sizes @ [1, 2, 0] <= at_most)].min())
    assert found.lower_bound <= found.cost + 1e-6


def test_idleness_goes_to_the_slowest_pool_that_has_staff():
    scenario = v_model({"a": {"arrival_rate": 50, "max_mean_wait": 0.1}})
    scenario["pools"] = {
        "unused": {"serves": "a", "service_rate": 0.5, "cost": 9},
        "slow": {"serves": "a", "service_rate": 1},
        "fast": {"serves": "a", "service_rate": 2, "max_size": 10},
    }
    found = plan(scenario)
    assert found.idle_ratios == {"unused": 0, "slow": 1, "fast": 0}
    assert failed(found) == {"Theorem 4.1"}


@pytest.mark.parametrize(
    ("specialists", "generalists", "fails"),
    [
        ({"service_rate": 1}, {}, "Assumption 4.1"),
        ({}, {"min_size": 160}, "Assumption 4.2"),
        ({"max_size": 500}, {}, "Assumption 4.3"),
    ],
)
def test_an_assumption_that_fails_is_named(specialists, generalists, fails):
    found = plan(load_scenario("n-model", pools={"specialists": specialists, "generalists": generalists}))
    assert fails in failed(found)
    assert any(warning.startswith(fails) for warning in found.warnings)


def test_the_parts_of_a_disconnected_centre_are_planned_separately():
    classes = {
        "a": {"arrival_rate": 30, "max_mean_wait": 0.01},
        "b": {"arrival_rate": 200, "max_mean_wait": 0.3},
    }
    found = plan(
        v_model(classes) | {"pools": {name: {"serves": name, "service_rate": 1} for name in classes}}
    )
    assert found.sizes == {name: plan(v_model({name: c})).sizes["all"] for name, c in classes.items()}
    assert "planned separately" in found.warnings[0]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (
            "n-model",
            {"pools": {"generalists": {"max_size": 60}}},
            "specialists.max_size, pools.generalists.max_size",
        ),
        ("n-model", {"pools": {"generalists": {"max_size": 0}}}, 'pools.generalists.max_size: .*"sales"'),
        (
            "designated",
            {"pools": {"assessors": {"max_size": 20}}},
            "assessors.max_size: designated service needs 32",
        ),
        (
            "v-model",
            {"constraints": [{"weights": {"agents": 1}, "at_most": 50}]},
            "constraints: .*Raise an at_most",
        ),
    ],
)
def test_limits_that_leave_no_plan_are_named(name, changes, message):
    with pytest.raises(InputError, match=message):
        plan(load_scenario(name, **changes))


def test_a_pool_with_no_size_needs_a_target():
    with pytest.raises(InputError, match=r"pools\.all: it has no size, and no target"):
        plan(v_model({"a": {"arrival_rate": 1}}))


def test_only_the_classes_that_lack_capacity_are_called_unstable():
    scenario = v_model({"plenty": {"arrival_rate": 2}, "short": {"arrival_rate": 5}})
    scenario["pools"] = {
        "big": {"serves": "plenty", "service_rate": 1, "size": 30},
        "small": {"serves": ["plenty", "short"], "service_rate": 1, "size": 4},
    }
    [warning] = plan(scenario).warnings
    assert "unstable" in warning and '80% of the calls of "short"' in warning and "plenty" not in warning


@pytest.mark.parametrize(
    ("load", "patience", "unstable"), [(15.9, None, 1), (14, None, 1), (13.9, None, 0), (15.9, 1, 0)]
)
def test_one_queue_is_unstable_from_full_load_unless_customers_leave(load, patience, unstable):
    assert len(plan(one_queue(load, 1, 14, 10, patience=patience)).warnings) == unstable


def test_a_trace_is_judged_stable_by_its_own_handle_times(tmp_path):
    for handle_time, unstable in [(0.5, False), (3, True)]:
        scenario = traced(
            tmp_path, [(t, "a", handle_time) for t in range(10)], {"p": ("a", 1, {"handle_time": 99})}
        )
        assert bool(plan(scenario).warnings) == unstable


def many_skills(count=7):
    """Each class has its own handle time and pool, and there are as many shared pools."""
    rng, names = np.random.default_rng(0), [f"c{i}" for i in range(count)]
    classes = {
        name: {"arrival_rate": rng.uniform(0.1, 1), "handle_time": rng.uniform(2, 9), "max_mean_wait": 0.3}
        for name in names
    }
    pools = {name: {"serves": name} for name in names} | {
        f"s{j}": {"serves": rng.choice(names, 3, replace=False).tolist(), "cost": rng.uniform(1.01, 1.2)}
        for j in range(count)
    }
    return {"horizon": 10, "classes": classes, "pools": pools}


def early_stops(found):
    return [warning for warning in found.warnings if "limit" in warning]


@pytest.mark.parametrize("limits", [{"NODES": 1}, {"MANY_POOLS": 0, "GAP_WITH_MANY_POOLS": 0.2}])
def test_a_search_that_a_limit_ends_says_how_much_cheaper_a_plan_could_be(monkeypatch, limits):
    cheapest = plan(many_skills())
    for name, value in limits.items():
        monkeypatch.setattr(f"sbr_abm.planning.sizing.{name}", value)
    stopped = plan(many_skills())
    [warning] = early_stops(stopped)
    saving = float(re.search(r"at most ([\d.]+)%", warning)[1]) / 100
    assert stopped.lower_bound * 0.999 <= stopped.cost * (1 - saving) <= cheapest.cost <= stopped.cost + 1e-9
    assert early_stops(cheapest) == []


def end_searches(monkeypatch, chosen, **outcome):
    """Make the solver report this outcome for the problems chosen."""

    def milp(objective, solve=optimize.milp, **problem):
        found = solve(objective, **problem)
        return optimize.OptimizeResult(found | outcome) if chosen(problem) else found

    monkeypatch.setattr(optimize, "milp", milp)


@pytest.mark.parametrize("name", ["n-model", "whole-day"])
def test_a_plan_that_the_time_limit_ended_says_so(monkeypatch, name):
    end_searches(monkeypatch, lambda problem: problem["integrality"].any(), status=1, fun=8, mip_dual_bound=7)
    with pytest.warns(RuntimeWarning, match="time limit"):
        cost, time = early_stops(plan(name))
    assert "at most 12.50%" in cost and "time limit" in time


def test_running_out_of_time_with_no_plan_is_not_blamed_on_the_scenario(monkeypatch):
    monkeypatch.setattr("sbr_abm.planning.solver.SOLVER_SECONDS", 0.0)
    with pytest.warns(RuntimeWarning), pytest.raises(InputError, match=r"time limit before .* may be one"):
        plan(many_skills())


def test_assumptions_that_the_solver_could_not_check_are_not_said_to_hold(monkeypatch):
    end_searches(monkeypatch, lambda problem: not problem["integrality"].any(), status=4, x=None)
    found = plan("n-model")
    assert list(found.sizes.values()) == [50, 76] and found.assumptions == []
    assert any("not checked" in warning for warning in found.warnings)


def test_a_centre_is_not_taken_for_stable_when_the_solver_fails(monkeypatch):
    monkeypatch.setattr(optimize, "linprog", lambda *_, **__: optimize.OptimizeResult(status=4, x=None))
    with pytest.raises(InputError, match="the solver gave up"):
        plan(one_queue(20, 1, 14, 10))


def critical_loading(**shared):
    """The slow class fills 40 shared servers, who at their mean handle time of 2.5 could take 16 calls."""
    classes = {
        name: {"arrival_rate": 10, "handle_time": time, "max_mean_wait": 0.1}
        for name, time in (("quick", 1), ("slow", 4))
    }
    pools = {"own": {"serves": "quick"}, "shared": {"serves": list(classes), "cost": 1.2, **shared}}
    return plan({"horizon": 10, "classes": classes, "pools": pools}).assumptions[1]


def test_handle_times_that_differ_by_class_do_not_make_servers_spare():
    found = critical_loading()
    assert found.holds and "mean handle time about 6.0 servers look spare" in found.finding


@pytest.mark.parametrize("key", ["size", "min_size"])
def test_spare_servers_are_blamed_on_the_limit_that_forces_them(key):
    found = critical_loading(**{key: 70})
    assert not found.holds and found.finding.startswith(f'Because of "pools.shared.{key}", there')
