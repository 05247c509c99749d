"""Each server's own duty, and closing time."""

import json
from pathlib import Path

import polars as pl
import pytest
from support import ROOT, assert_agrees, events, manifest, rewrite_log, run_calls

import analysis
import sbr_abm

both_engines = pytest.mark.parametrize("engine", ["agents", "compiled"])
ANA_AND_BEN = [
    {"pool": "p", "agent": "Ana", "spells": [[0, 10], [15, 30]]},
    {"pool": "p", "agent": "Ben", "spells": [[0, 20]]},
]


def times(run, event, **where):
    return events(run).filter(event=event, **where)["time"].to_list()


def rostered(folder, calls, engine="agents", staff=ANA_AND_BEN, **top):
    return run_calls(
        folder, calls, {"p": ("a", 9)}, staff=staff, options={"engine": engine}, **{"horizon": 30} | top
    )


def closed_at_ten(folder, at_close, engine="agents", pool=None, size=1):
    """Open until 10 and from 20, with two calls still waiting at 10."""
    calls = [(7, "a", 4), (8, "a", 4), (9, "a", 4), (21, "a", 1)]
    pools = {"p": ("a", [size, 0, size], pool or {})}
    return run_calls(folder, calls, pools, interval=10, at_close=at_close, options={"engine": engine})


@both_engines
def test_a_named_server_leaves_for_its_own_break_once_its_call_is_over(tmp_path, engine):
    # By sizes alone, idle Ben would leave at 10 in place of Ana.
    run = rostered(tmp_path, [(8, "a", 4), (11, "a", 1), (13, "a", 9), (14, "a", 1)], engine)
    assert times(run, "server_off", server=0) == [12, 30]
    assert times(run, "server_off", server=1) == [22]
    served = analysis.customers(run.run).sort("customer")
    assert served.select("agent", "wait").rows() == [("Ana", 0), ("Ben", 0), ("Ben", 0), ("Ana", 1)]
    assert "Ana" in str(analysis.explain(run.run, 3).to_dict())
    assert analysis.audit(run.run).passed


@both_engines
def test_a_server_takes_no_call_at_the_moment_that_its_spell_ends(tmp_path, engine):
    run = rostered(tmp_path, [(5, "a", 5), (6, "a", 1)], engine, ANA_AND_BEN[:1])
    assert times(run, "service_started") == [5, 15]


@both_engines
def test_a_call_that_outlasts_a_break_leaves_its_server_on_duty(tmp_path, engine):
    run = rostered(tmp_path, [(9, "a", 8)], engine, ANA_AND_BEN[:1])
    assert (times(run, "server_on"), times(run, "server_off")) == ([0], [30])
    assert analysis.audit(run.run).passed


@both_engines
@pytest.mark.parametrize(
    ("at_close", "starts", "exits", "leaves"),
    [("finish", [7, 11, 15, 21], [], 19), ("drop", [7, 21], [10, 10], 11), ("wait", [7, 20, 24, 28], [], 11)],
)
def test_at_close_says_what_becomes_of_those_still_waiting(tmp_path, engine, at_close, starts, exits, leaves):
    run = closed_at_ten(tmp_path, at_close, engine)
    assert (times(run, "service_started"), times(run, "exited")) == (starts, exits)
    assert times(run, "server_off")[0] == leaves
    assert run.overall.exited == len(exits)
    assert analysis.audit(run.run).passed


@both_engines
def test_idle_servers_stay_after_closing_for_a_delay_to_end_and_no_longer(tmp_path, engine):
    run = closed_at_ten(tmp_path, "finish", engine, {"delay": {"a": 5}}, size=4)
    assert times(run, "service_started")[:3] == [12, 13, 14]
    assert times(run, "server_off")[:4] == [14, 16, 17, 18]
    assert analysis.audit(run.run).passed


@both_engines
def test_only_those_on_duty_at_closing_time_stay_for_the_queue(tmp_path, engine):
    staff = [{"pool": "p", "spells": [[0, 9]]}, {"pool": "p", "spells": [[0, 10]]}]
    run = rostered(tmp_path, [(7, "a", 4), (8, "a", 4), (9, "a", 4)], engine, staff, horizon=10)
    assert times(run, "server_off") == [11, 16]


def stated_as(run, **changes):
    listing = manifest(run)
    listing["scenario"] |= changes
    Path(run.run, "manifest.json").write_text(json.dumps(listing), encoding="utf-8")
    return {violation.rule for violation in analysis.audit(run.run).violations}


@pytest.mark.parametrize(
    ("made", "claimed"),
    [(a, b) for a in ("finish", "drop", "wait") for b in ("finish", "drop", "wait") if a != b],
)
def test_the_audit_tells_each_way_of_closing_from_the_others(tmp_path, made, claimed):
    assert stated_as(closed_at_ten(tmp_path, made), at_close=claimed) & {"closing", "duty"}


@pytest.mark.parametrize(
    "spells",
    [
        [[0, 7], [15, 30]],
        [[0, 9], [15, 29]],
        [[0, 13], [15, 30]],
        [[0, 10], [16, 30]],
        [[0, 10], [13, 14], [15, 30]],
    ],
    ids=["works late", "stays idle", "leaves early", "comes early", "is absent"],
)
def test_the_audit_holds_each_server_to_its_own_spells(tmp_path, spells):
    run = rostered(tmp_path, [(8, "a", 4)])
    assert stated_as(run, staff=[ANA_AND_BEN[0] | {"spells": spells}, ANA_AND_BEN[1]]) == {"duty"}


def test_the_audit_sees_two_servers_swap_their_breaks(tmp_path):
    run = rostered(tmp_path, [(1, "a", 1)])
    swapped = pl.when(pl.col("time") >= 10).then(1 - pl.col("server")).otherwise("server")
    rewrite_log(run.run, lambda log: log.with_columns(server=swapped.cast(log.schema["server"])))
    assert {violation.rule for violation in analysis.audit(run.run).violations} == {"duty"}


@pytest.mark.slow
def test_seven_servers_with_their_own_duty_agree_with_contactcenters(tmp_path):
    hours = [
        (1, 4, 6, 7),
        (2, 5, 7, 8),
        (3, 6, 8, 9),
        (4, 5, 7, 10),
        (5, 7, 9, 11),
        (6, 9, 11, 12),
        (7, 10, 12, 13),
    ]
    calls = [100, 150, 150, 180, 200, 150, 150, 150, 120, 100, 80, 70, 60]
    scenario = {
        "interval": "1h",
        "service_level_rule": "drop-early",
        "classes": {
            "a": {"calls": calls, "handle_time": 100, "patience": 1000, "balk": 0.1, "answer_within": 20}
        },
        "pools": {"p": {"serves": ["a"]}},
        "staff": [
            {"pool": "p", "spells": [[f"{a - 1}h", f"{b}h"], [f"{c - 1}h", f"{d}h"]]} for a, b, c, d in hours
        ],
    }
    found = sbr_abm.run(scenario, out=tmp_path / "run", engine="compiled", log=False, replications=2000)
    assert_agrees(found.overall.service_level, 0.3268, 0.0015)
    assert found.overall.service_level.low > 0.3209  # What the same numbers give as sizes.


@pytest.mark.parametrize(("case", "hours"), [("s3_min_size_closed", 56), ("s3_size_closed", 72)])
def test_a_plain_size_does_not_apply_where_the_forecast_has_no_rows(case, hours):
    plan = sbr_abm.plan(ROOT / f"tests/cases/forecasts/{case}.toml")
    assert not any(plan.sizes["sales_team"][2:-2])
    assert plan.agent_hours == hours


@pytest.mark.parametrize(
    ("staff", "said"),
    [
        ([{"pool": "q", "spells": [[0, 1]]}], 'staff[1].pool: there is no pool "q"'),
        ([{"pool": "p", "spells": [[2, 1]]}], "does not end after it starts"),
        ([*ANA_AND_BEN, {"pool": "p", "agent": "Ben", "spells": [[19, 22]]}], 'two spells of "Ben" overlap'),
        ([{"pool": "p", "spells": [[40, 50]]}], "nobody is on duty before the horizon"),
    ],
)
def test_a_duty_that_nobody_could_work_is_refused(tmp_path, staff, said):
    with pytest.raises(sbr_abm.InputError) as error:
        rostered(tmp_path, [(1, "a", 1)], staff=staff)
    assert said in str(error.value)
