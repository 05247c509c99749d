"""A list by interval is also a number for users' code. None of ours may read that number."""

import pytest
from support import assert_same_figures

import analysis
import sbr_abm
from sbr_abm.scenario.varying import Varying, VaryingCount

DAY = {
    "interval": 30,
    "time_unit": "minute",
    "classes": {
        "a": {"calls": [60, 120, 30], "patience": [1, 2, 4], "wrap_up": [0.2, 0.5, 1], "max_abandoned": 0.1},
        "b": {"calls": [30, 20, 60], "handle_time": [2, 3, 5], "service_level": 0.8, "answer_within": 1},
    },
    "pools": {
        "own": {"serves": "a", "handle_time": [3, 2, 4], "size": [4, 8, 3]},
        "both": {"serves": ["a", "b"], "handle_time": {"a": [4, 3, 5]}},
    },
}


def test_the_attributes_are_still_numbers():
    scenario = sbr_abm.load_scenario(DAY)
    assert (scenario.classes["b"].handle_time, scenario.pools["own"].size) == (pytest.approx(10 / 3), 8)


def test_no_result_depends_on_the_number_that_stands_for_a_list(monkeypatch):
    def results():
        return sbr_abm.plan(DAY), sbr_abm.run(DAY, policy="fwr", engine="compiled", replications=2)

    plan, run = results()
    for kind, number in ((Varying, float), (VaryingCount, int)):
        monkeypatch.setattr(kind, "__new__", lambda cls, _, number=number: number.__new__(cls, 1))
    assert sbr_abm.load_scenario(DAY).pools["own"].size == 1
    same_plan, same_run = results()
    assert same_plan == plan and analysis.audit(same_run.run).passed
    assert_same_figures(same_run, run)


def test_a_morning_that_opens_empty_is_not_called_unstable():
    """Each half hour brings 75 erlangs, but the first ones are served partly in the next."""
    calls = {"calls": [150] * 2, "handle_time": "15min", "service_level": 0.8, "answer_within": 20}
    plan = sbr_abm.plan({"interval": "30min", "classes": {"a": calls}, "pools": {"p": {"serves": "a"}}})
    assert sum(plan.sizes["p"]) / 2 < 75 and not plan.warnings
