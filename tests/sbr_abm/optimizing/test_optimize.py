from pathlib import Path

import polars as pl
import pytest
from support import ROOT, manifest, run_calls

import analysis
import sbr_abm
from references.exact import one_queue
from sbr_abm.optimizing import evaluator
from sbr_abm.scenario.layout import as_logged

ERLANG = one_queue("100/30min", 180, None, "100h", service_level=0.85, answer_within=20, top={"warmup": "1h"})
MIXED = {
    "horizon": "50h",
    "warmup": "1h",
    "classes": {
        "quick": {"arrival_rate": "200/h", "handle_time": 60, "service_level": 0.8, "answer_within": 20}
        | {"designated_pool": "own", "min_designated": 0.6},
        "slow": {"arrival_rate": "60/h", "handle_time": 400, "patience": 300, "max_abandoned": 0.06},
    },
    "pools": {
        "own": {"serves": "quick"},
        "fixed": {"serves": "slow", "size": 3, "handle_time": {"slow": 300}},
        "both": {"serves": ["quick", "slow"], "cost": 1.5, "max_size": 9},
    },
    "constraints": [{"weights": {"own": 1, "both": -1}, "at_most": -1}],
}


@pytest.mark.slow
def test_example_1_is_met_by_moving_the_ratios_alone(sbr):
    found = sbr("optimize", "n-model", "--out", "plan.toml", "--json").json
    assert (found["sizes"], found["cost"], found["confirmed"]) == (
        {"specialists": 50, "generalists": 76},
        126,
        True,
    )
    assert found["queue_ratios"]["support"] > 0.375
    assert [target["verdict"] for target in found["targets"]] == ["met", "met"]
    results = sbr_abm.run("plan.toml", replications=300, engine="compiled", log=False)
    assert [target.verdict for target in results.targets] == ["met", "met"]


def test_one_queue_gets_erlang_cs_answer_on_seeds_that_the_search_never_saw(monkeypatch):
    """13 servers answer 79.6% in time, and 14 answer 88.8%."""
    seen, simulate = [], evaluator._simulate

    def watched(job, grid, group, sample, progress):
        seen.append(sample.number)
        return simulate(job, grid, group, sample, progress)

    monkeypatch.setattr(evaluator, "_simulate", watched)
    found = sbr_abm.optimize(ERLANG, workers=1)
    assert (found.sizes, found.status) == ({"agents": 14}, "confirmed")
    assert len(seen) == len(set(seen)) > found.replications >= 20


@pytest.mark.slow
def test_limits_and_mixed_targets_are_honoured_where_the_formulas_do_not_apply():
    found = sbr_abm.optimize(MIXED, out="plan.toml", budget="40M")
    sizes = found.sizes
    assert found.confirmed and sizes["fixed"] == 3 and sizes["own"] + 1 <= sizes["both"] <= 9
    assert found.cost == sizes["own"] + 3 + 1.5 * sizes["both"]
    results = sbr_abm.run("plan.toml", replications=300, engine="compiled", log=False)
    assert len(results.targets) == 3 and "missed" not in {target.verdict for target in results.targets}


@pytest.mark.slow
def test_a_search_is_reproducible_from_its_seed_whatever_the_workers():
    one, two = (sbr_abm.optimize(MIXED, budget="8M", seed=3, workers=workers) for workers in (1, 2))
    assert one == two and 0 < one.customers <= 8e6


def test_with_no_plan_possible_the_binding_target_and_the_best_plan_are_named(sbr):
    found = sbr_abm.optimize(
        sbr_abm.load_scenario(ERLANG, pools={"agents": {"max_size": 13}}), out="best.toml"
    )
    assert (found.status, found.binding, found.sizes) == ("no plan", "calls: service level", {"agents": 13})
    assert found.targets[0].verdict == "missed" and "NOT confirmed" in Path("best.toml").read_text()
    found = sbr_abm.optimize(sbr_abm.load_scenario(ERLANG, pools={"agents": {"max_size": 9}}))
    assert found.note.startswith("No plan exists") and not found.confirmed


@pytest.mark.parametrize("budget", ["1000", "500k", "0.001s"])
def test_a_budget_that_ends_first_is_reported(sbr, budget):
    ended = sbr("optimize", "three-languages", "--budget", budget)
    assert ended.status == 0 and "the budget ended first" in ended.out and "best so far" in ended.out


@pytest.mark.parametrize("scenario", ["three-languages", "whole-day"])
def test_a_plan_has_its_targets_however_small_the_budget(scenario):
    found = sbr_abm.optimize(scenario, budget=1000)
    assert found.status == "out of budget" and found.binding
    assert found.targets and all(target.estimate.value is not None for target in found.targets)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": "soon"}, "Write a time"),
        ({"budget": 0}, "Write a time"),
        ({"policies": ["fqq"]}, "Did you mean"),
    ],
)
def test_a_bad_option_gets_a_message(options, message):
    with pytest.raises(sbr_abm.InputError, match=message):
        sbr_abm.optimize(ERLANG, **options)


@pytest.mark.slow
def test_the_cheapest_of_several_policies_is_reported():
    """First come, first served must give everyone the service that only one class needs."""
    classes = {
        "vip": {"arrival_rate": 1, "service_level": 0.9, "answer_within": 0.2},
        "rest": {"arrival_rate": 9, "max_mean_wait": 2},
    }
    pools = {"all": {"serves": list(classes), "handle_time": 1}}
    found = sbr_abm.optimize({"horizon": 2000, "classes": classes, "pools": pools}, policies=["fcfs", "fwr"])
    assert found.policy == "fwr" and found.cost == found.policies["fwr"] < found.policies["fcfs"]


def test_a_run_that_misses_points_to_optimize(sbr):
    assert "sbr optimize three-languages" in sbr("run", "three-languages", "--engine", "compiled").out


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_fwr_takes_the_wait_that_is_largest_for_its_target(tmp_path, engine):
    """At 10 the ratios are 9/30 and 2/5; at 11 they are 10/30 and 1/5."""
    calls = [(0, "a", 10), (1, "a", 1), (8, "b", 1), (10, "b", 1)]
    classes = {"a": {"max_mean_wait": 30}, "b": {"answer_within": 5}}
    options = {"policy": "fwr", "engine": engine}
    run = run_calls(tmp_path, calls, {"p": ("ab", 1)}, classes=classes, options=options).run
    assert analysis.customers(run)["service_start"].to_list() == [0, 11, 10, 12]
    assert "largest multiple of its target: a 0.30, b 0.40" in " ".join(analysis.explain(run, 1).text)


def test_the_most_specific_handle_time_is_used():
    scenario = sbr_abm.load_scenario(MIXED, pools={"both": {"handle_time": 999}})
    pairs = [("quick", "own"), ("quick", "both"), ("slow", "fixed"), ("slow", "both")]
    assert [as_logged(scenario).handle_time(*pair).mean for pair in pairs] == [60, 60, 300, 400]
    run = sbr_abm.run(scenario, engine="compiled", horizon="500h")
    means = analysis.customers(run.run).group_by("customer_class", "pool").agg(pl.mean("handle_time"))
    for pair in pairs:
        found = means.filter(customer_class=pair[0], pool=pair[1])["handle_time"].item()
        assert found == pytest.approx(as_logged(scenario).handle_time(*pair).mean, rel=0.04)
    assert any('"both" is not used' in warning for warning in manifest(run)["warnings"])


def test_a_pool_above_the_cap_on_occupancy_is_named(tmp_path):
    case = ROOT / "tests/cases/forecasts/s9_pool_occupancy.toml"
    found = sbr_abm.optimize(case, budget="3M", out=tmp_path / "plan.toml")
    run = sbr_abm.run(tmp_path / "plan.toml", engine="compiled", log=False, replications=200, seed=1)
    above = [name for name, pool in run.pools.items() if pool.occupancy.low > 0.85]
    assert above and all(f'Pool "{name}" is busy' in " ".join(found.warnings) for name in above)
