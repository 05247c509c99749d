"""`erlang` with a blocking target, and with the virtual rule."""

import pytest
from support import assert_agrees

import analysis
import sbr_abm
from analysis import InputError

CCMATH = {"calls": 120, "handle_time": "3min", "patience": "1min", "answer_within": "0.333min"}


def test_the_virtual_rule_gives_the_level_that_ccmath_prints():
    found = sbr_abm.erlang(**CCMATH, agents=14, service_level_rule="virtual")
    figures = (found.abandoned_fraction, found.occupancy, found.service_level)
    assert figures == pytest.approx((0.0743, 0.7934, 0.8797), abs=5e-5)


def test_agents_are_sized_by_the_virtual_rule():
    def needed(rule):
        return sbr_abm.erlang(**CCMATH, service_level="87.9/20", service_level_rule=rule).agents

    assert (needed("virtual"), needed("offered")) == (14, 15)


def test_a_scenario_and_a_log_refuse_the_virtual_rule_and_say_where_it_applies(tmp_path):
    with pytest.raises(InputError, match=r"service_level_rule: .*`sbr erlang`"):
        sbr_abm.load_scenario("n-model", service_level_rule="virtual")
    run = sbr_abm.run("n-model", horizon=1, out=tmp_path / "run").run
    with pytest.raises(InputError, match=r"service-level-rule: .*`sbr erlang`"):
        analysis.analyze(run, service_level_rule="virtual")


@pytest.mark.parametrize(
    ("lines", "blocking", "erlangs"),
    [
        (5, 0.01, 1.36),
        (10, 0.01, 4.46),
        (20, 0.01, 12.03),
        (30, 0.02, 21.93),
        (100, 0.01, 84.06),
        (10, 0.05, 6.21),
    ],
)
def test_lines_alone_carry_the_traffic_of_the_erlang_b_table(lines, blocking, erlangs):
    within, beyond = (
        sbr_abm.erlang(calls=10 * load, handle_time=180, max_blocked=blocking)
        for load in (erlangs, erlangs + 0.01)
    )
    assert (within.model, within.lines, beyond.lines) == ("Erlang B", lines, lines + 1)
    assert within.blocked_fraction == pytest.approx(blocking, rel=0.01)


def test_lines_for_one_agent_follow_the_formula_for_a_finite_queue():
    """M/M/1/K at a load of a half blocks 1 ÷ (2^(K+1) − 1)."""
    found = sbr_abm.erlang(calls=5, handle_time=180, agents=1, max_blocked="1%")
    assert (found.lines, found.blocked_fraction) == (6, pytest.approx(1 / 127))


def test_a_simulation_with_so_many_lines_blocks_the_share_given(tmp_path):
    found = sbr_abm.erlang(calls=100, handle_time=180, patience=300, agents=11, max_blocked="2%")
    own = {"arrival_rate": 100 / 1800, "handle_time": 180, "patience": 300, "max_queue": found.lines - 11}
    scenario = {
        "horizon": "500h",
        "warmup": "2h",
        "classes": {"a": own},
        "pools": {"p": {"serves": ["a"], "size": 11}},
    }
    run = sbr_abm.run(scenario, engine="compiled", log=False, out=tmp_path / "run")
    assert_agrees(run.overall.blocked_fraction, found.blocked_fraction)


def test_an_unstable_queue_gets_no_number_of_lines(sbr):
    command = ("erlang", "--calls", 100, "--handle-time", 180, "--agents", 10, "--max-blocked", "1%")
    assert sbr(*command, "--json").json["lines"] is None
    assert "Add agents" in sbr(*command).out


@pytest.mark.parametrize("share", [0, "100%", "many"])
def test_a_blocking_target_that_cannot_be_met_or_missed_is_refused(share):
    with pytest.raises(InputError, match="max-blocked"):
        sbr_abm.erlang(calls=100, handle_time=180, max_blocked=share)
