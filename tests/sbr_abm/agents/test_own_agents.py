"""Users' own servers and customers, against scenarios that say the same and against exact results."""

import math
import subprocess
import sys

import mesa
import numpy as np
import pytest
from support import assert_agrees, assert_replay_shows_the_state, events, manifest, rewrite_log

import analysis
import sbr_abm
from sbr_abm import CallCentre, InputError


def centre(handle_time=1.0, rate=2.0, **own):
    return {
        "horizon": 200,
        "classes": {"a": {"arrival_rate": rate, **own}, "b": {"arrival_rate": rate / 2, **own}},
        "pools": {
            "x": {"serves": ["a"], "size": 2, "handle_time": handle_time},
            "y": {"serves": ["a", "b"], "size": 5, "handle_time": 1.1 * handle_time},
        },
        "routing": {"queue_ratios": {"a": 0.5, "b": 0.5}, "idle_ratios": {"x": 0.5, "y": 0.5}},
    }


class Slow(sbr_abm.Server):
    def handle_time(self, customer):
        return 2 * super().handle_time(customer)


class Thorough(sbr_abm.Server):
    def wrap_up_time(self, customer):
        return 1


class Stubborn(sbr_abm.Customer):
    def patience(self):
        return 4 * super().patience()


class Discouraged(sbr_abm.Customer):
    def patience(self):
        """The queue already holds this customer, so they found two waiting."""
        return 0 if len(self.queue) > 2 else math.inf


class Hiding(sbr_abm.Customer):
    def __init__(self, *args):
        super().__init__(*args)
        self.patience = 2.0


class Last(sbr_abm.Policy):
    def on_release(self, server, queues):
        return queues[-1]


REDIALS = {"redial": 0.5, "redial_after": 1}
FIXED = {"distribution": "deterministic", "mean": 1}


@pytest.mark.parametrize(
    ("own", "scenario", "same"),
    [
        ({"server_type": Slow}, centre(patience=1, **REDIALS), centre(2.0, patience=1, **REDIALS)),
        ({"server_type": Thorough}, centre(), centre(wrap_up=FIXED)),
        (
            {"customer_type": Stubborn},
            centre(2.0, patience=0.25, **REDIALS),
            centre(2.0, patience=1, **REDIALS),
        ),
    ],
)
def test_an_agent_gives_the_very_events_and_figures_of_a_scenario_that_says_the_same(own, scenario, same):
    ours, theirs = sbr_abm.run(scenario, **own), sbr_abm.run(same, engine="compiled")
    assert events(ours).equals(events(theirs))
    assert not events(ours).equals(events(sbr_abm.run(scenario)))
    assert ours.overall.mean_wait.value == pytest.approx(theirs.overall.mean_wait.value)
    assert ours.pools["y"].wrap_up.value == pytest.approx(theirs.pools["y"].wrap_up.value)
    assert (
        analysis.counts(ours.run)
        .select(analysis.counts(theirs.run).columns)
        .equals(analysis.counts(theirs.run))
    )
    assert analysis.audit(ours.run).passed


def test_leaving_on_finding_two_waiting_gives_the_loss_of_an_m_m_n_k_queue():
    servers, load, room = 3, 2.8, 2
    weights = np.cumprod([1, *(load / min(k, servers) for k in range(1, servers + room + 1))])
    pools = {"x": {"serves": ["a"], "size": servers, "handle_time": 1}}
    scenario = {"horizon": 2000, "warmup": 20, "classes": {"a": {"arrival_rate": load}}, "pools": pools}
    results = sbr_abm.run(scenario, customer_type=Discouraged, replications=10)
    assert_agrees(results.overall.abandoned_fraction, weights[-1] / weights.sum())
    limited = sbr_abm.run(
        sbr_abm.load_scenario(scenario, classes={"a": {"max_queue": room}}), replications=10
    )
    assert results.overall.abandoned == limited.overall.blocked


def test_each_hook_is_asked_once_and_at_its_moment():
    asked = []

    class Noting(sbr_abm.Server):
        def handle_time(self, customer):
            asked.append(("handle_time", customer.number, self.model.now))
            return super().handle_time(customer)

        def wrap_up_time(self, customer):
            asked.append(("wrap_up_time", customer.number, self.model.now))
            return 0

    class Noted(sbr_abm.Customer):
        def patience(self):
            assert list(self.queue)[-1] is self
            asked.append(("patience", self.number, self.model.now))
            return math.inf

    rows = analysis.customers(sbr_abm.run(centre(2.0), server_type=Noting, customer_type=Noted).run)
    expected = [("handle_time", *row) for row in rows["customer", "service_start"].rows()]
    expected += [("wrap_up_time", *row) for row in rows["customer", "departure"].rows()]
    expected += [("patience", *row) for row in rows.filter("delayed")["customer", "arrival"].rows()]
    assert sorted(asked) == sorted(expected)


def test_the_manifest_names_the_types_and_the_audit_skips_only_what_they_may_change():
    def skipped(**own):
        run = sbr_abm.run(centre(2.0), **own).run
        checks = analysis.audit(run).checks
        assert {check.result for check in checks} == {"passed"}
        return manifest(run), [check.rule for check in checks if check.why_skipped]

    assert skipped(server_type=Slow)[1] == []
    assert skipped(server_type=Thorough)[1] == ["one-at-a-time"]
    stored, rules = skipped(server_type=Slow, customer_type=Discouraged)
    assert rules == ["life"]
    assert (stored["server_type"], stored["customer_type"], stored["theory"]) == ("Slow", "Discouraged", {})


def test_the_audit_still_finds_a_fault_in_a_rule_that_it_skips_in_part():
    run = sbr_abm.run(centre(2.0), server_type=Thorough, customer_type=Discouraged).run
    first_end = events(run).filter(event="service_ended")["seq"][0]
    rewrite_log(run, lambda log: log.filter(log["seq"] != first_end))
    assert {"life", "one-at-a-time"} <= {violation.rule for violation in analysis.audit(run).violations}


def test_a_run_without_a_log_has_the_same_figures():
    own = {"server_type": Thorough, "customer_type": Discouraged, "replications": 3}
    logged, summed = (sbr_abm.run(centre(1.5), log=log, **own) for log in (True, False))
    assert summed.overall.abandoned_fraction.value == logged.overall.abandoned_fraction.value > 0
    assert summed.pools["x"].wrap_up.value == pytest.approx(logged.pools["x"].wrap_up.value)


def test_their_log_is_replayed_like_any_other(visit):
    run = sbr_abm.run(centre(1.5), server_type=Thorough, customer_type=Discouraged).run
    page = visit(analysis.replay(run, start=0, stop=60))
    assert_replay_shows_the_state(page, run, [7, 31, 55])
    assert "with Thorough and Discouraged" in page.locator(".titles").inner_text()


SCRIPT = """
import sbr_abm

class Moody(sbr_abm.Server):
    def handle_time(self, customer):
        return super().handle_time(customer) * self.rng.uniform(0.5, 1.5)

class Hasty(sbr_abm.Customer):
    def patience(self):
        return super().patience() / 2

class Last(sbr_abm.Policy):
    def on_release(self, server, queues):
        return queues[-1]

for workers in (1, 2):
    own = dict(server_type=Moody, customer_type=Hasty, policy=Last())
    sbr_abm.run("n-model", horizon=5, replications=3, workers=workers, out=f"on-{workers}", **own)
"""


@pytest.mark.slow
def test_types_that_a_script_defines_give_the_same_events_on_any_number_of_workers():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
    assert events("on-1").equals(events("on-2"))


def test_compare_scale_and_a_batch_give_the_figures_of_a_run():
    scenario = centre(patience=1, answer_within=0.2)
    own = {"server_type": Slow, "customer_type": Discouraged}
    options = {"replications": 2, "workers": 1, "warmup": 0, **own}
    expected = sbr_abm.run(scenario, policy=Last(), **options).to_frame(by_replication=True)
    compared = sbr_abm.compare(scenario, policies=[Last(), "fcfs"], **options).to_frame(by_replication=True)
    scaled = sbr_abm.scale(scenario, factors=[1], policy=Last(), **options).to_frame(by_replication=True)
    for found in (compared.filter(variant="Last"), scaled):
        assert found["abandoned"].to_list() == expected["abandoned"].to_list()
        assert found["mean_wait"].to_list() == pytest.approx(expected["mean_wait"].to_list())
    seeds = {"rng": [0]} if hasattr(mesa.Model, "run_for") else {}
    parameters = {"scenario": [scenario], "policy": Last(), **own}
    [row] = mesa.batch_run(CallCentre, parameters, display_progress=False, **seeds)
    assert row["mean_wait"] == pytest.approx(expected["mean_wait"][2])


def test_each_model_of_a_batch_has_its_own_copy_of_a_policy():
    class Fickle(sbr_abm.Policy):
        calls = 0

        def on_release(self, server, queues):
            self.calls += 1
            return queues[0] if self.calls < 100 else queues[-1]

    seeds = {"rng": [0]} if hasattr(mesa.Model, "run_for") else {}
    parameters = {"scenario": [centre(2.0)] * 2, "policy": Fickle()}
    first, second = mesa.batch_run(CallCentre, parameters, display_progress=False, **seeds)
    assert first["mean_wait:a"] == second["mean_wait:a"]


def test_a_run_is_resumed_only_with_the_same_types():
    run = sbr_abm.run(centre(), server_type=Slow).run
    with pytest.raises(InputError, match="server_type: the run was begun with the Python server_type Slow"):
        sbr_abm.run(run, resume=True, replications=2)
    with pytest.raises(InputError, match="overrode other methods"):
        sbr_abm.run(run, resume=True, replications=2, server_type=type("Slow", (Thorough,), {}))
    with pytest.warns(UserWarning, match="Slow is assumed to be as it was"):
        resumed = sbr_abm.run(run, resume=True, replications=2, server_type=Slow)
    assert events(resumed).equals(events(sbr_abm.run(centre(2.0), replications=2)))


@pytest.mark.parametrize("answer", [None, -1, math.nan, "20s", True, [1], -math.inf])
@pytest.mark.parametrize(
    ("argument", "hook"),
    [("server_type", "handle_time"), ("server_type", "wrap_up_time"), ("customer_type", "patience")],
)
def test_a_hook_that_returns_nonsense_is_named(argument, hook, answer):
    base = sbr_abm.Server if argument == "server_type" else sbr_abm.Customer
    odd = type("Odd", (base,), {hook: lambda *_: answer})
    with pytest.raises(InputError, match=f"Odd.{hook}: it returned"):
        CallCentre(centre(2.0), **{argument: odd}).run_model()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"server_type": Slow, "engine": "compiled"}, "compiled engine runs only built-in .* Slow"),
        ({"customer_type": Stubborn, "engine": "compiled"}, "compiled engine runs only built-in .* Stubborn"),
        ({"server_type": Stubborn}, "server_type: Stubborn is not a kind of Server"),
        ({"customer_type": "Stubborn"}, "customer_type: .* subclass of sbr_abm.Customer"),
        ({"server_type": type("Odd", (Slow,), {"wrapup_time": max})}, 'Did you mean "wrap_up_time"'),
        ({"server_type": type("Odd", (Slow,), {"wrap_up": max})}, 'Did you mean "wrap_up_time"'),
        ({"server_type": type("Odd", (Slow,), {"patience": max})}, "Odd.patience: .* customer_type"),
        (
            {"customer_type": type("Odd", (Stubborn,), {"handle_time": max})},
            "Odd.handle_time: .* server_type",
        ),
        ({"customer_type": type("Odd", (Stubborn,), {"patience": 5})}, r"def patience\(self\)"),
        ({"server_type": type("Odd", (Slow,), {"handle_time": lambda self: 1})}, r"\(self, customer\)"),
        ({"server_type": type("Odd", (Slow,), {"handle_time": lambda *_: math.inf})}, "it returned inf"),
        ({"server_type": type("Odd", (Slow,), {"__init__": lambda self, model: None})}, r"self, \*args"),
        ({"server_type": type("Odd", (Slow,), {"__init__": lambda *_: None})}, "not call the built-in"),
        ({"customer_type": Hiding}, "Hiding.__init__: self.patience hides"),
    ],
)
def test_a_wrong_type_is_refused_with_the_remedy(arguments, message):
    with pytest.raises(InputError, match=message):
        sbr_abm.run(centre(), **arguments)


def test_numpys_numbers_are_lengths_of_time():
    class Vectorial(sbr_abm.Customer):
        def patience(self):
            return (
                np.where(len(self.queue) > 2, 0, np.inf)
                if self.number % 2
                else np.float32(super().patience())
            )

    assert sbr_abm.run(centre(2.0), customer_type=Vectorial).overall.abandoned > 0


def test_a_what_if_on_their_run_never_applies_them_twice():
    run = sbr_abm.run(centre(patience=1), server_type=Slow).run
    with pytest.raises(InputError, match="already have the effect of Slow"):
        sbr_abm.compare(run, staff=["+1"], server_type=Slow)
    assert "made with Slow" in " ".join(sbr_abm.compare(run, staff=["+1"], replications=2).warnings)
