"""A switch's settings and the target over all customers, in every command that reads or remakes a centre."""

import polars as pl
import pytest
from support import assert_agrees, run_calls

import analysis
import sbr_abm
from references.exact import RESERVES, reserved
from sbr_abm.studies.scale import scaled

QUICK = {"replications": 2, "workers": 1}
RANKED = {"policy": "ranked"}


@pytest.fixture(scope="module")
def switch(tmp_path_factory):
    return sbr_abm.run(
        "switch", horizon="6h", engine="compiled", out=tmp_path_factory.mktemp("switch") / "run"
    )


def figure(variant, metric, group):
    return next(f for f in variant.figures if (f.metric, f.customer_class) == (metric, group)).estimate


def test_a_plain_row_is_the_same_centre_without_its_reserve():
    kept, plain = sbr_abm.compare(reserved(2), policies="ranked", plain=True, horizon="400h").variants
    assert (kept.name, plain.name) == ("ranked", "ranked, plain")
    for variant, reserve in ((kept, 2), (plain, 0)):
        assert_agrees(figure(variant, "mean_wait", "b"), RESERVES[reserve]["mean_wait"][1])


def test_a_comparison_says_which_rows_follow_which_settings(sbr):
    found = sbr("compare", "switch", "--policies", "fqr", "--horizon", "3h", "--json").json
    assert [variant["name"] for variant in found["variants"]] == ["ranked", "fqr"]
    held, unused = found["warnings"]
    assert "--plain" in held and "Only the policy ranked uses priority, pool_order and head_start" in unused
    assert sbr_abm.compare("n-model", policies="ranked", horizon=5, **QUICK).warnings == []


def test_a_comparison_warns_of_service_levels_at_different_thresholds():
    laxer = sbr_abm.load_scenario("switch", classes={"premium": {"answer_within": 60}})
    [warning] = sbr_abm.compare(["switch", laxer], horizon="2h", **QUICK).warnings
    assert 'answer_within for "premium"' in warning


def test_a_runs_calls_are_replayed_under_its_own_settings_and_without_them(switch):
    found = sbr_abm.compare(switch.run, policies="ranked", plain=True, **QUICK)
    own, plain, records = (figure(variant, "mean_wait", "billing").value for variant in found.variants)
    assert plain < own and abs(own - records) < abs(plain - records)
    assert all(variant.targets[-1].customer_class is None for variant in found.variants)


def test_delays_and_head_starts_shrink_with_the_targets_and_reserves_stay():
    larger = scaled(sbr_abm.load_scenario("switch"), 4)
    seniors = larger.pools["seniors"]
    assert (seniors.delay["billing"], larger.classes["orders"].head_start, larger.answer_within) == (
        22.5,
        10,
        15,
    )
    assert (seniors.size, seniors.reserve["billing"], seniors.priority["billing"]) == (36, 1, 2)


def test_a_fit_keeps_the_settings_and_the_overall_target(switch, tmp_path):
    fitted = sbr_abm.load_scenario(sbr_abm.fit(switch.run, tmp_path / "fitted.toml", **QUICK).file)

    def settings(scenario):
        return (
            (scenario.routing.policy, scenario.service_level, scenario.answer_within),
            [(pool.priority, pool.delay, pool.reserve) for pool in scenario.pools.values()],
            [(c.pool_order, c.head_start) for c in scenario.classes.values()],
        )

    assert settings(fitted) == settings(sbr_abm.load_scenario("switch"))


def test_a_fit_drops_the_settings_of_a_pool_that_was_off_duty(tmp_path):
    """Without the late pool, the other's one server can never take class b."""
    scenario = {
        "interval": 600,
        "classes": {
            "a": {"calls": [30, 30], "pool_order": {"early": 2, "late": 1}},
            "b": {"calls": [5, 5], "patience": 20},
        },
        "pools": {
            "early": {"serves": ["a", "b"], "size": [1, 1], "handle_time": 5, "reserve": {"b": 1}},
            "late": {"serves": ["a", "b"], "size": [0, 1], "handle_time": 5, "delay": {"a": 3}},
        },
        "routing": RANKED,
    }
    run = sbr_abm.run(scenario, engine="compiled").run
    found = sbr_abm.fit(run, tmp_path / "fitted.toml", interval=600, stop=600, **QUICK)
    fitted = sbr_abm.load_scenario(found.file)
    assert "late" not in fitted.pools and fitted.classes["a"].pool_order == {"early": 2}
    assert 'Nobody was seen to serve "b".' in found.warnings


@pytest.fixture
def three_waits(tmp_path):
    """Class a waits 0 and 9, and b waits 18."""
    calls, classes = [(1, "a", 10), (2, "a", 10), (3, "b", 10)], {"a": {"answer_within": 5}}
    top = {"service_level": 0.9, "answer_within": 10, "classes": classes, "routing": RANKED}
    return run_calls(tmp_path, calls, {"p": ("ab", 1)}, **top).run


def test_each_intervals_overall_row_has_the_overall_threshold(three_waits):
    rows = analysis.intervals(three_waits, 2).filter(pl.col("start") == 2)
    assert rows.select("customer_class", "service_level").rows() == [("a", 0), ("b", 0), (None, 0.5)]


def test_a_threshold_given_afterwards_replaces_the_overall_one_too(three_waits, sbr):
    results = analysis.analyze(three_waits, answer_within=20)
    assert (results.overall_answer_within, results.targets[0].estimate.value) == (20, 1)
    assert "all customers is within 10 s" in sbr("analyze", three_waits).out


def test_a_story_judges_the_overall_target_at_its_own_threshold(three_waits):
    assert analysis.explain(three_waits, 1).text[-2:] == [
        "Target missed: they were not answered within 5 s.",
        "Target over all customers met: they were answered within 10 s.",
    ]
    last = analysis.explain(three_waits, 2).text[-1]
    assert last == "Target over all customers missed: they were not answered within 10 s."


def test_a_story_does_not_call_a_shorter_wait_the_longest(tmp_path):
    calls = [(0, "a", 10), (1, "c", 1), (2, "a", 1), (6, "b", 1)]
    top = {"classes": {"b": {"head_start": 5}}, "routing": RANKED}
    run = run_calls(tmp_path, calls, {"p": ("abc", 1, {"priority": {"c": 2}})}, **top).run
    text = " ".join(analysis.explain(run, 3).text)
    assert "longest of those with the best priority, once head starts are added" in text


@pytest.mark.slow
def test_the_report_shows_the_settings_and_the_overall_target_and_no_planned_shares(switch, visit):
    page = visit(analysis.report(switch.run))
    assert "priority 2, delay 45 s, reserve 1" in page.locator("#routing").text_content()
    assert "all customers: 80% answered within 30 s" in page.locator(".verdicts").text_content()
    assert "planned" not in page.locator("#queue_collapse").text_content()
    assert "collapse" not in page.locator("main").inner_text()
    *_, target, line = analysis.charts(switch.run)["service_level"].layer
    hourly = analysis.intervals(switch.run, "10min").filter(pl.col("customer_class").is_null())
    assert target.data["values"] == [{"value": 0.8}]
    drawn = [row["value"] for row in line.data["values"]]
    assert drawn == pytest.approx(hourly["service_level"].to_list(), rel=1e-5)


@pytest.mark.parametrize(
    ("policy", "gaps"), [("ranked", []), ("fwr", ["idle_gap"]), ("fqr", ["queue_gap", "idle_gap"])]
)
def test_only_the_settings_and_ratios_that_a_policy_uses_are_shown(sbr, visit, policy, gaps):
    out = sbr("run", "switch", "--policy", policy, "--horizon", "2h", "--out", "run").out
    assert [gap for gap in ("queue_gap", "idle_gap") if gap in out] == gaps
    text = visit(analysis.replay("run")).locator("main").inner_text()
    assert "delay 45 s, reserve 1" in text
    assert ("share" in text) == (policy == "fqr")
    assert ("priority 2" in text) == ("head start 20 s" in text) == (policy == "ranked")
