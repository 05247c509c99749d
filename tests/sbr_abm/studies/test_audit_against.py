"""Routing held to a scenario: on simulated centres, whose truth is known, and on cases worked on paper."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import centres, quick, rewrite_log, small_files, tied_centres

import analysis
import sbr_abm
from analysis.log.centre import POLICIES


def centre(policy="ranked", vip=None, **seniors):
    times = {"handle_time": "3min", "patience": "6min", "answer_within": "20s", "service_level": 0.5}
    return {
        "time_unit": "minute",
        "horizon": "12h",
        "classes": {
            "vip": times | {"arrival_rate": 0.7} | (vip or {}),
            "bill": times | {"arrival_rate": 1.2, "pool_order": {"clerks": 1, "seniors": 2}},
        },
        "pools": {
            "seniors": {"serves": ["vip", "bill"], "size": 4, "priority": {"vip": 1, "bill": 2}} | seniors,
            "clerks": {"serves": ["bill"], "size": 2},
        },
        "routing": {"policy": policy, "queue_ratios": {"vip": 0.3, "bill": 0.7}}
        | {"idle_ratios": {"seniors": 0.6, "clerks": 0.4}},
    }


def plain(policy):
    scenario = centre(policy)
    if policy != "ranked":
        del scenario["pools"]["seniors"]["priority"], scenario["classes"]["bill"]["pool_order"]
    if policy == "fqr-designated":
        scenario["classes"]["bill"]["designated_pool"] = "clerks"
    return scenario


def simulated(scenario, **options):
    sbr_abm.run(scenario, out="simulated", seed=1, **{"replications": 1} | options)
    return analysis.customers("simulated")


def export(calls, ringing=0.0):
    """As a switch would: in whole seconds, with no logins, wrap-up or pools."""
    ring = pl.lit(np.random.default_rng(0).uniform(ringing / 2, ringing, calls.height))
    ring = pl.when(outcome="served").then(pl.min_horizontal(ring, pl.col("handle_time") * 60)).otherwise(0)
    calls.select(
        id=pl.format("c{}", "customer"),
        arrival=(pl.col("arrival") * 60).floor(),
        queue="customer_class",
        wait=(pl.col("wait") * 60 + ring).round(),
        talk=(pl.col("handle_time") * 60 - ring).round(),
        outcome="outcome",
        agent=pl.format("A{}", "server"),
    ).write_csv("export.csv")
    sbr_abm.import_records("export.csv", out="records", time_unit="second")


def table(*rows):
    Path("export.csv").write_text("\n".join(["id,arrival,queue,wait,talk,outcome,agent", *rows]))
    sbr_abm.import_records("export.csv", out="records", time_unit="second")


def against(run, scenario):
    return sbr_abm.audit(run, against=scenario).against


SWITCHES = [
    *map(plain, POLICIES),
    centre(delay={"bill": "30s"}),
    centre(reserve={"bill": 1}),
    centre(priority={}, vip={"head_start": "45s"}),
]


@pytest.mark.parametrize("scenario", SWITCHES)
def test_a_centre_and_its_export_agree_with_their_own_scenario(scenario):
    export(simulated(scenario))
    for run in ("simulated", "records"):
        found = against(run, scenario)
        assert (found.misrouted, found.agreement, found.not_judged) == ([], 1, 0)
        assert found.with_a_choice > 200
    assert {(m.scenario_pool, m.by, m.agents) for m in found.matches} == {
        ("seniors", "skills", 4),
        ("clerks", "skills", 2),
    }


@pytest.mark.parametrize("policy", [policy for policy in POLICIES if policy != "fcfs"])
def test_the_decisions_that_disagree_are_those_that_the_exact_audit_finds(policy):
    simulated(plain("fcfs"))
    scenario = plain(policy)
    scenario["classes"]["vip"]["answer_within"] = "10s"
    found = against("simulated", scenario)
    sbr_abm.run(scenario, out="other", horizon=1, replications=1)
    ours, theirs = (json.loads(Path(run, "manifest.json").read_text()) for run in ("simulated", "other"))
    ours["scenario"] = theirs["scenario"] | {"horizon": ours["scenario"]["horizon"]}
    Path("simulated/manifest.json").write_text(json.dumps(ours))
    exact = {check.rule: check.count for check in analysis.audit("simulated").checks}
    assert found.disagreeing == exact["routing"]
    assert found.disagreeing or policy == "fastest-server-first"


def test_ringing_and_an_unrecorded_gap_are_measured_and_allowed_for():
    scenario = centre()
    for each in scenario["classes"].values():
        each["wrap_up"] = {"distribution": "deterministic", "mean": "15s"}
    export(simulated(scenario), ringing=8)
    found = sbr_abm.audit("records", against=scenario)
    assert 22 <= found.allowances.gap <= 25 and 8 <= found.allowances.ringing <= 12
    assert (found.against.misrouted, found.anomalies, found.allowances.assumed) == ([], [], [])


@pytest.mark.slow
@settings(quick, max_examples=20)
@given(data=st.data())
def test_any_simulation_agrees_with_its_own_scenario(tmp_path, data):
    scenario = data.draw(centres() | tied_centres(tmp_path))
    run = sbr_abm.run(scenario, out="run", overwrite=True, replications=2).run
    assert against(run, scenario).misrouted == []


def test_a_delay_does_not_pass_for_ringing():
    scenario = centre(delay={"bill": "30s"})
    scenario["classes"]["vip"]["wrap_up"] = "30s"
    export(simulated(scenario), ringing=8)
    assert analysis.audit("records").allowances.ringing == 8


def passed_over(calls, margin):
    """By brute force: when each bill call, first in its line, first saw a senior take a vip call."""
    bills, due = calls.filter(customer_class="bill").select("customer", "arrival", "wait").rows(), {}
    for time in calls.filter(customer_class="vip")["service_start"].drop_nulls().sort():
        line = [(c, a + w - time) for c, a, w in bills if a + margin < time < a + w - margin]
        if line:
            due.setdefault(*line[0])
    return due


@pytest.mark.slow
def test_other_priorities_name_exactly_the_calls_passed_over(monkeypatch):
    small_files(monkeypatch, 500)
    calls, other = simulated(centre()), centre(priority={"vip": 2, "bill": 1})
    export(calls)
    truth = passed_over(calls, 1e-9)

    def named(run):
        return [c for c in against(run, other).misrouted if c.rule == "priority"]

    assert {c.customer: c.lost for c in named("simulated")} == pytest.approx(truth) and len(truth) > 50
    found = {int(c.source_id[1:]) for c in named("records")}
    clear = truth.keys() & passed_over(calls, 4 / 60).keys()
    possible = set().union(*(passed_over(calls, seconds / 60) for seconds in np.arange(0.01, 4.5, 0.25)))
    assert clear <= found <= possible


@pytest.mark.parametrize(
    ("rule", "other"),
    [("delay", {"delay": {"bill": "30s"}}), ("skills", {"serves": ["vip"], "priority": {}})],
)
def test_calls_that_a_pool_should_not_have_taken_are_named(rule, other):
    calls, scenario = simulated(centre()), centre(**other)
    del scenario["classes"]["bill"]["pool_order"]
    wrong = calls.filter((pl.col("wait") < 0.5) | (rule == "skills"), customer_class="bill", pool="seniors")
    named = {c.customer for c in against("simulated", scenario).misrouted if c.rule == rule}
    assert named == set(wrong["customer"]) and named


def test_a_reserve_that_was_not_kept_and_one_that_was_not_asked_for_are_both_found():
    export(simulated(centre()))
    for run in ("simulated", "records"):
        assert {s.rule for s in against(run, centre(reserve={"bill": 1})).summary} == {"reserve"}
    simulated(centre(reserve={"bill": 1}), overwrite=True, replications=2)
    found = against("simulated", centre()).misrouted
    assert {(c.rule, c.replication) for c in found} == {("no-idling", 0), ("no-idling", 1)}


PAPER = (
    "a,0,vip,0,100,served,Ann",
    "b,20,bill,80,200,served,Ann",
    "c,70,vip,230,100,served,Ann",
    "d,330,bill,70,100,served,Ann",
    "e,350,vip,90,,abandoned,",
)


def test_a_case_worked_on_paper(sbr):
    """Ann takes b at 100 s while c waits until 300 s, and d at 400 s while e waits until 440 s."""
    table(*PAPER)
    Path("switch.toml").write_text(
        'time_unit = "minute"\nhorizon = 60\nrouting.policy = "ranked"\n'
        'staff = [{ pool = "all", agent = "ANN", spells = [[0, 60]] }]\n'
        "classes.vip = { arrival_rate = 0.1, handle_time = 2, answer_within = 0.6 }\n"
        "classes.bill = { arrival_rate = 0.1, handle_time = 2 }\n"
        'pools.all = { serves = ["vip", "bill"], priority = { bill = 2 } }\n'
    )
    found = sbr("audit", "records", "--against", "switch.toml", "--json").json["against"]
    keys = ("source_id", "taken_instead_source_id", "agent", "lost", "gave_up", "missed_threshold")
    assert [tuple(call[key] for key in keys) for call in found["misrouted"]] == [
        ("e", "d", "Ann", 40, True, False),
        ("c", "b", "Ann", 200, False, True),
    ]
    assert (found["agreement"], found["matches"][0]["by"]) == (0.5, "staff")
    assert found["summary"] == [
        {"class": "vip", "rule": "priority", "calls": 2, "lost": 240, "gave_up": 1, "missed_threshold": 1}
    ]
    shown = " ".join(sbr("audit", "records", "--against", "switch.toml").out.split())
    assert "call c (vip): Ann (all) took call b (bill) instead" in shown and "replication" not in shown


def test_a_call_passed_over_twice_at_one_moment_is_always_given_the_same_reason():
    table(
        "a,0,vip,0,100,served,Ann",
        "b,0,bill,0,100,served,Bo",
        "c,20,vip,280,50,served,Ann",
        "d,50,vip,50,200,served,Ann",
        "e,60,bill,40,300,served,Bo",
    )
    classes = {name: {"arrival_rate": 0.01, "handle_time": 100} for name in ("vip", "bill")}
    pools = {"all": {"serves": ["vip", "bill"], "size": 2, "priority": {"bill": 2}}}
    scenario = {"horizon": 600, "classes": classes, "pools": pools, "routing": {"policy": "ranked"}}
    found = [
        [(call.source_id, call.rule) for call in against("records", scenario).misrouted] for _ in range(12)
    ]
    assert found == [[("c", "class-order")]] * 12


def test_tampered_decisions_name_just_the_calls_put_back():
    calls = simulated(centre())
    vips = calls.filter(customer_class="vip")
    pairs = [
        (a, b)
        for a, b in pairwise(vips.iter_rows(named=True))
        if a["outcome"] == b["outcome"] == "served"
        and a["arrival"] + 0.1 < b["arrival"] < a["service_start"] - 0.1 < b["service_start"] - 0.3
    ][::10]
    rows = {row["customer"]: row for row in calls.iter_rows(named=True)}
    for pair in pairs:
        for one, other in (pair, pair[::-1]):
            rows[one["customer"]] |= {key: other[key] for key in ("server", "handle_time")}
            rows[one["customer"]]["wait"] = other["service_start"] - one["arrival"]
    export(pl.DataFrame(list(rows.values()), calls.schema))
    truth = {f"c{a['customer']}": 60 * (b["service_start"] - a["service_start"]) for a, b in pairs}
    found = against("records", centre()).misrouted
    assert {c.source_id: c.lost for c in found} == pytest.approx(truth, abs=2) and len(truth) > 2


def test_calls_of_no_named_agent_are_not_judged_and_an_extra_pool_for_them_does_no_harm():
    table(*PAPER, "f,600,bill,5,50,served,")
    scenario = centre()
    scenario["pools"]["extra"] = {"serves": ["vip", "bill"]}
    del scenario["routing"]["idle_ratios"]
    scenario["staff"] = [
        {"pool": "seniors", "agent": "Ann", "spells": [[0, 60]]},
        {"pool": "extra", "spells": [[0, 60]]},
    ]
    found = against("records", scenario)
    assert (found.decisions, found.not_judged, found.count) == (4, 1, 2)


def test_records_with_no_agents_are_held_to_a_scenario_of_one_pool():
    table(*(row.replace("Ann", "") for row in PAPER))
    scenario = centre()
    with pytest.raises(sbr_abm.InputError, match="which of the scenario's pools"):
        against("records", scenario)
    del (
        scenario["pools"]["clerks"],
        scenario["routing"]["idle_ratios"],
        scenario["classes"]["bill"]["pool_order"],
    )
    assert [call.source_id for call in against("records", scenario).misrouted] == ["e", "c"]


def test_a_scenario_of_another_centre_is_refused(sbr):
    table(*PAPER)
    ended = sbr("audit", "records", "--against", "n-model")
    assert ended.status == 2 and "classes that the scenario lacks" in ended.err


def test_a_damaged_log_is_not_held_to_a_scenario():
    simulated(centre())
    rewrite_log("simulated", lambda log: log.filter(pl.col("seq") != 50))
    found = sbr_abm.audit("simulated", against=centre())
    assert not found.passed and found.against is None


@pytest.mark.parametrize(("gap", "flagged"), [(8, []), (100, ["b"]), (600, [])])
def test_without_logins_a_short_gap_is_usual_and_a_long_one_is_a_break(gap, flagged):
    table("a,0,vip,0,100,served,Ann", f"b,50,vip,{50 + gap},100,served,Ann")
    assert [case.source_id for each in analysis.audit("records").anomalies for case in each.worst] == flagged
