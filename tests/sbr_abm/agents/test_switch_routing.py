"""Priorities, delays and reserves, as a phone switch has them."""

import polars as pl
import pytest
from support import assert_agrees, events, rewrite_log, run_calls, traced

import analysis
import sbr_abm
from references.exact import COBHAM, RESERVES, THREE_PERIODS, cobham, reserved
from sbr_abm import InputError

ENGINES = pytest.mark.parametrize("engine", ["agents", "compiled"])
RANKED = {"policy": "ranked"}
LONG = {"engine": "compiled", "log": False, "replications": 20}


def starts(run):
    return analysis.customers(run.run).select("service_start", "pool").rows()


def test_priorities_give_cobhams_waits():
    results = sbr_abm.run(cobham(), **LONG)
    for name, wait in COBHAM.items():
        assert_agrees(results.classes[name].mean_wait, wait)


def test_a_head_start_moves_waiting_between_classes_and_keeps_its_average():
    results = sbr_abm.run(cobham(head_start=60), **LONG)
    assert_agrees(results.overall.mean_wait, sum(COBHAM.values()) / 2)
    first, second = (c.mean_wait for c in results.classes.values())
    assert COBHAM["a"] < first.low < first.high < second.low < second.high < COBHAM["b"]


@pytest.mark.parametrize("reserve", RESERVES)
def test_a_reserve_gives_the_figures_of_its_markov_chain(reserve):
    results, exact = sbr_abm.run(reserved(reserve), **LONG), RESERVES[reserve]
    for metric in ("abandoned_fraction", "mean_wait"):
        for found, value in zip(results.classes.values(), exact[metric], strict=True):
            assert_agrees(getattr(found, metric), value)
    assert_agrees(results.pools["agents"].occupancy, exact["occupancy"])


@pytest.mark.slow
def test_the_service_level_over_all_customers_is_the_published_one():
    scenario, published = THREE_PERIODS
    [target] = sbr_abm.run(scenario, **LONG | {"replications": 2000}).targets
    assert (target.customer_class, target.answer_within) == (None, pytest.approx(1 / 3))
    assert_agrees(target.estimate, *published)


@pytest.mark.parametrize("log", [True, False])
def test_the_overall_threshold_is_apart_from_each_classs_own(tmp_path, log):
    """The waits are 0, 9 and 18."""
    calls, classes = [(1, "a", 10), (2, "a", 10), (3, "b", 10)], {"a": {"answer_within": 5}}
    top = {
        "service_level": 0.9,
        "answer_within": 10,
        "classes": classes,
        "options": {"log": log, "policy": "fcfs"},
    }
    results = run_calls(tmp_path, calls, {"p": ("ab", 1)}, **top)
    levels = [each.service_level.value for each in (*results.classes.values(), results.overall)]
    assert levels == pytest.approx([1 / 2, 0, 2 / 3]) and results.answer_within == {"a": 5, "b": 10}


DELAYING = {"x": ("a", 1), "y": ("a", 1, {"delay": {"a": 30}})}


@ENGINES
@pytest.mark.parametrize(("patience", "fate"), [(None, (35, "y")), (30, (None, None)), (31, (35, "y"))])
def test_a_delayed_pool_takes_a_call_when_its_wait_reaches_the_delay(tmp_path, engine, patience, fate):
    run = run_calls(tmp_path, [(0, "a", 100), (5, "a", 1, patience)], DELAYING, options={"engine": engine})
    assert starts(run) == [(0, "x"), fate] and analysis.audit(run.run).passed
    assert run.overall.delayed_fraction.value == 0.5


@ENGINES
def test_a_freed_server_leaves_a_class_alone_unless_its_reserve_stays_idle(tmp_path, engine):
    calls = [(0, "a", 10), (1, "b", 5), (2, "a", 3), (6, "a", 20)]
    run = run_calls(tmp_path, calls, {"p": ("ab", 2, {"reserve": {"b": 1}})}, options={"engine": engine})
    assert [start for start, _ in starts(run)] == [0, 26, 2, 6]


@ENGINES
def test_ranked_takes_the_lowest_priority_then_the_longest_wait_with_its_head_start(tmp_path, engine):
    calls = [(0, "a", 10), (1, "c", 1), (2, "a", 1), (6, "b", 1), (9, "b", 1)]
    top = {"classes": {"b": {"head_start": 5}}, "routing": RANKED, "options": {"engine": engine}}
    run = run_calls(tmp_path, calls, {"p": ("abc", 1, {"priority": {"c": 2}})}, **top)
    assert [start for start, _ in starts(run)] == [0, 13, 11, 10, 12]
    assert "a 8 s, b 4 s and a head start of 5 s" in " ".join(analysis.explain(run.run, 3).text)


@ENGINES
def test_ranked_takes_the_lowest_pool_order_then_the_server_idle_longest(tmp_path, engine):
    calls = [(0, "a", 5), (1, "a", 2), (2, "a", 1), (10, "a", 9), (11, "a", 9)]
    top = {"classes": {"a": {"pool_order": {"x": 2}}}, "routing": RANKED, "options": {"engine": engine}}
    run = run_calls(tmp_path, calls, dict.fromkeys("xyz", ("a", 1)), **top)
    assert [pool for _, pool in starts(run)] == ["y", "z", "x", "z", "y"]


def test_a_policy_of_your_own_is_offered_only_the_eligible(tmp_path):
    class Last(sbr_abm.Policy):
        def on_arrival(self, customer, pools):
            return pools[-1]

    run = run_calls(tmp_path, [(0, "a", 100), (5, "a", 1)], DELAYING, options={"policy": Last()})
    assert starts(run) == [(0, "x"), (35, "y")] and analysis.audit(run.run).passed


def test_a_story_says_why_an_idle_server_did_not_answer(tmp_path):
    run = run_calls(tmp_path, [(0, "a", 100), (5, "a", 1)], DELAYING).run
    story = analysis.explain(run, 1)
    assert "Pool y had an idle server, but takes a only after 30 s." in story.text
    assert story.taken.on_arrival and "just reached its delay of 30 s" in " ".join(story.text)
    assert [(each.name, each.by) for each in analysis.explain(run, 0).taken.held_back] == [("y", "delay")]
    assert "only after 30 s" in analysis.replay(run).read_text(encoding="utf-8")


TAMPERED = {
    "delay": ([(0, "a", 100), (5, "a", 1)], DELAYING, {"y": ("a", 1, {"delay": {"a": 20}})}, {}),
    "no-idling": ([(0, "a", 100), (5, "a", 1)], DELAYING, {"y": ("a", 1, {"delay": {"a": 40}})}, {}),
    "reserve": ([(0, "a", 9), (1, "a", 1)], {"p": ("a", 2, {"reserve": {"a": 1}})}, {"p": ("a", 2)}, {}),
    "routing: priority": (
        [(0, "a", 9), (1, "a", 1), (2, "b", 1)],
        {"p": ("ab", 1, {"priority": {"a": 2}})},
        {"p": ("ab", 1)},
        {},
    ),
    "routing: head_start": (
        [(0, "a", 9), (1, "a", 1), (2, "b", 1)],
        {"p": ("ab", 1)},
        {},
        {"b": {"head_start": 5}},
    ),
    "routing: pool_order": (
        [(0, "a", 9)],
        {"x": ("a", 1), "y": ("a", 1)},
        {},
        {"a": {"pool_order": {"x": 2}}},
    ),
}


@pytest.mark.parametrize("case", TAMPERED)
def test_the_audit_names_a_log_that_was_routed_by_other_settings(tmp_path, case):
    calls, pools, others, classes = TAMPERED[case]
    stated = sbr_abm.run(traced(tmp_path, calls, pools, classes=classes, routing=RANKED))
    actual = sbr_abm.run(traced(tmp_path, calls, pools | others, routing=RANKED))
    assert analysis.audit(stated.run).passed
    rewrite_log(stated, lambda _: events(actual).select(pl.exclude("replication")))
    assert case.partition(":")[0] in {violation.rule for violation in analysis.audit(stated.run).violations}


@pytest.mark.parametrize(
    ("pool", "own", "message"),
    [
        ({"reserve": {"a": 2}}, {}, 'pools.p.reserve: .* nobody could serve "a"'),
        ({"delay": {"b": 1}}, {}, 'pools.p.delay: there is no served class "b"'),
        ({"priority": {"a": 1.5}}, {}, "pools.p.priority.a: .* not whole"),
        ({}, {"pool_order": {"q": 1}}, 'classes.a.pool_order: there is no serving pool "q"'),
    ],
)
def test_a_setting_that_cannot_work_is_refused(tmp_path, pool, own, message):
    with pytest.raises(InputError, match=message):
        sbr_abm.load_scenario(traced(tmp_path, [(0, "a", 1)], {"p": ("a", 2, pool)}, classes={"a": own}))


def test_a_plan_says_which_settings_are_ignored_and_which_defeat_a_target():
    classes = {"a": {"arrival_rate": 5, "service_level": 0.8, "answer_within": 1, "head_start": 1}}
    pools = {"p": {"serves": "a", "handle_time": 1, "delay": {"a": 2}}}
    text = " ".join(sbr_abm.plan({"horizon": 10, "classes": classes, "pools": pools}).warnings)
    assert (
        "do not allow for delay." in text and 'does not use "head_start"' in text and "cannot be met" in text
    )


def test_a_planned_pool_is_larger_than_its_reserve_or_is_refused():
    classes = {"a": {"arrival_rate": 1, "max_mean_wait": 1}}
    pools = {"p": {"serves": "a", "handle_time": 1, "reserve": {"a": 9}}}
    centre = {"horizon": 10, "classes": classes, "pools": pools}
    assert sbr_abm.plan(centre).sizes == {"p": 10}
    with pytest.raises(InputError, match=r"as planned: pools\.p\.reserve"):
        sbr_abm.run(centre | {"constraints": [{"weights": {"p": 1}, "at_most": 9}]})
