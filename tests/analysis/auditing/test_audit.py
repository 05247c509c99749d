import hashlib
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIXED, centres, events, manifest, quick, rewrite_log, run_calls, small_files, tied_centres

import analysis
import sbr_abm
from analysis.auditing.findings import RULES

CALLS = [(1, "a", 10), (2, "a", 10), (3, "b", 10), (4, "a", 5), (5, "a", 5), (6, "b", 5), (7, "b", 5, 1)]
POOLS = {"own": ("a", 2), "both": ("ab", 1)}
ROUTING = {"queue_ratios": {"a": 0.5, "b": 0.5}, "idle_ratios": {"both": 1}}


@pytest.fixture
def run(tmp_path):
    """Customers 0, 1 and 2 take servers 0, 1 and 2; then 3, 4 and 5 do; 6 gives up."""
    return run_calls(tmp_path, CALLS, POOLS, routing=ROUTING, horizon=20).run


def at(event, customer):
    return (pl.col("event") == event) & pl.col("customer").eq_missing(customer)


def setting(where, **values):
    def change(log):
        return log.with_columns(
            pl.when(where).then(pl.lit(value, log.schema[name])).otherwise(name).alias(name)
            for name, value in values.items()
        )

    return change


def in_service(customer):
    return at("service_started", customer) | at("service_ended", customer)


def swapping(column, first, second, where):
    swapped = pl.col(column).replace({first: second, second: first})
    return lambda log: log.with_columns(pl.when(where).then(swapped).otherwise(column).alias(column))


def renumbered(log):
    return log.sort("time", maintain_order=True).with_columns(seq=pl.int_range(pl.len()))


TAMPERINGS = {
    "time runs backwards": ("sequence", setting(at("arrived", 4), time=0.5), at("arrived", 4)),
    "an event is cut out": ("sequence", lambda log: log.filter(~at("abandoned", 6)), at("service_ended", 0)),
    "an unknown class": ("sequence", setting(at("arrived", 6), customer_class="z"), at("arrived", 6)),
    "two outcomes": ("life", setting(at("abandoned", 6), customer=2), at("abandoned", 2)),
    "no outcome": ("life", lambda log: renumbered(log.filter(~at("abandoned", 6))), at("arrived", 6)),
    "a change of class": ("life", setting(at("abandoned", 6), customer_class="a"), at("abandoned", 6)),
    "two at once": ("one-at-a-time", setting(in_service(1), server=0), at("service_started", 1)),
    "no skill": (
        "skills",
        setting(pl.col("customer").eq_missing(0), customer_class="b"),
        at("service_started", 0),
    ),
    "off duty": ("duty", setting(in_service(5), server=9), at("service_started", 5)),
    "no last server_off": ("duty", lambda log: log.head(-1), at("service_ended", 5)),
    "a jumped queue": (
        "class-order",
        swapping("customer", 3, 4, in_service(3) | in_service(4)),
        at("service_started", 4),
    ),
    "a late answer": (
        "no-idling",
        lambda log: renumbered(setting(at("service_started", 0), time=2.5)(log)),
        at("arrived", 0),
    ),
    "a server who rests": (
        "no-idling",
        lambda log: renumbered(setting(at("service_started", 5), time=14.0)(log)),
        at("service_started", 5),
    ),
    "the wrong server": (
        "longest-idle",
        swapping("server", 0, 1, pl.col("customer").is_not_null()),
        at("service_started", 0),
    ),
    "the wrong pool": ("routing", setting(in_service(0), server=2, pool="both"), at("service_started", 0)),
}


def test_an_honest_run_passes_every_rule(run, sbr):
    found = sbr("audit", run, "--json").json
    assert {check["rule"]: check["result"] for check in found["checks"]} == dict.fromkeys(RULES, "passed")
    assert found["events"] == events(run).height


ELSEWHERE = ("delay", "reserve", "closing")
"""These are tampered with in test_switch_routing.py and test_duty.py."""


def test_every_rule_has_a_tampering():
    assert {rule for rule, *_ in TAMPERINGS.values()} == set(RULES) - {"files", *ELSEWHERE}


@pytest.mark.parametrize(("rule", "change", "culprit"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_the_audit_names_the_event_that_was_tampered_with(run, sbr, rule, change, culprit):
    rewrite_log(run, change)
    [event] = events(run).filter(culprit).rows(named=True)
    ended = sbr("audit", run, "--json")
    named = [(v["rule"], v["seq"], v["customer"]) for v in json.loads(ended.out)["violations"]]
    assert ended.status == 1
    assert (rule, event["seq"], event["customer"]) in named
    assert "files" not in {rule for rule, *_ in named}
    assert f"event {event['seq']} ({event['event']})" in sbr("audit", run).out


def test_a_lawful_log_of_another_policy_fails_only_on_routing(tmp_path):
    calls = [(1, "a", 10), (2, "a", 1), (3, "b", 1), (4, "b", 1)]
    run = run_calls(
        tmp_path, calls, {"p": ("ab", 1)}, routing={"policy": "fcfs"} | {"queue_ratios": {"a": 1}}
    )
    path = Path(run.run, "manifest.json")
    path.write_text(path.read_text().replace('"fcfs"', '"fqr"'))
    [violation] = analysis.audit(run.run).violations
    assert (violation.rule, violation.customer, violation.time) == ("routing", 1, 11)
    assert violation.reason == "Policy fqr takes class b here, not a."


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:100]), "cannot be read"),
        (lambda path: pl.read_parquet(path.read_bytes()).write_parquet(path), "does not match its checksum"),
        (lambda path: path.with_stem("extra").write_bytes(path.read_bytes()), "is not in the manifest"),
    ],
)
def test_files_are_checked_against_the_manifest(run, harm, reason):
    harm(next(Path(run).rglob("*.parquet")))
    [violation] = analysis.audit(run).violations
    assert violation.rule == "files" and reason in violation.reason


def test_a_users_policy_skips_only_the_routing_rule(tmp_path, sbr):
    class LastPool(sbr_abm.Policy):
        def on_arrival(self, customer, pools):
            return pools[-1]

    run = run_calls(tmp_path, CALLS, POOLS, routing=ROUTING, options={"policy": LastPool()}).run
    found = analysis.audit(run)
    assert found.passed and [c.rule for c in found.checks if c.result != "passed"] == ["routing"]
    assert "Skipped routing: the run used its own policy, LastPool" in sbr("audit", run).out


@pytest.mark.slow
@settings(quick, max_examples=12)
@given(data=st.data())
def test_any_centre_passes_however_its_log_is_cut_into_files(tmp_path, data):
    scenario = data.draw(centres() | tied_centres(tmp_path))
    whole = analysis.audit(sbr_abm.run(scenario, out="run", overwrite=True, replications=2).run)
    assert whole.violations == []
    with pytest.MonkeyPatch.context() as patch:
        small_files(patch, max(10, whole.events // 7))
        cut = analysis.audit(sbr_abm.run(scenario, out="run", overwrite=True, replications=2).run)
    kept = {"violations", "events", "longest_waits", "most_overtaken"}
    assert cut.model_dump(include=kept) == whole.model_dump(include=kept)


def test_any_one_changed_cell_is_a_violation_and_never_a_crash():
    run = sbr_abm.run("n-model", horizon=2).run
    honest, random = events(run).drop("replication"), np.random.default_rng(0)
    for column in ["seq", "event", "customer", "server", "customer_class", "pool"] * 6:
        row = int(random.integers(honest.height))
        others = [value for value in honest[column].unique().sort() if value != honest[column][row]]
        value = others[random.integers(min(len(others), 8))]
        changed = setting(pl.int_range(pl.len()) == row, **{column: value})(honest)
        rewrite_log(run, lambda _, changed=changed: changed)
        assert not analysis.audit(run).passed, (row, column, value)


def test_the_cost_is_counted_as_on_paper(tmp_path):
    calls = [(0, "a", 4), (1, "b", 1), (2, "a", 2), (3, "a", 2), (9, "b", 1)]
    run = run_calls(tmp_path, calls, {"p": ("ab", 1)}, routing={"policy": "priority"}, horizon=20).run
    found = analysis.audit(run)
    assert [(c.customer, c.wait) for c in found.longest_waits] == [(1, 7), (3, 3), (2, 2)]
    assert [(c.customer, c.overtaken) for c in found.most_overtaken] == [(1, 2)]
    assert (found.server_load["p"].customers.most, found.server_load["p"].occupancy.most) == (5, 0.5)


def restate(run, change):
    listing = manifest(run)
    change(listing)
    Path(run, "manifest.json").write_text(json.dumps(listing), encoding="utf-8")


def rewrite_each_file(run, change):
    def rewrite(listing):
        for file in listing["files"]:
            path = Path(run, file["path"])
            change(pl.read_parquet(path.read_bytes())).write_parquet(path)
            file["sha256"] = hashlib.sha256(path.read_bytes()).hexdigest()

    restate(run, rewrite)


@pytest.fixture(params=["one file", "many files"])
def _any_files(request, monkeypatch):
    if request.param == "many files":
        small_files(monkeypatch, 3)


@pytest.mark.usefixtures("_any_files")
@pytest.mark.parametrize(
    ("customer", "first_attempt"),
    [(5, 1), (5, 0), (5, 3), (2, 1), (5, 10**12), (5, -1)],
    ids=["served on a redial", "served at once", "a redial's number", "still waiting", "unborn", "negative"],
)
def test_a_caller_redials_only_once_for_each_time_that_they_gave_up(tmp_path, customer, first_attempt):
    """Customer 1 gives up at 3, and is served as customer 3, who arrives at 13."""
    calls = [(0, "a", 4), (1, "a", 1, 2), (2, "a", 1), (20, "a", 1), (30, "a", 1)]
    classes = {"a": {"redial": 0.99, "redial_after": FIXED | {"mean": 10}}}
    run = run_calls(tmp_path, calls, {"p": ("a", 1)}, classes=classes, horizon=40).run
    assert events(run).drop_nulls("first_attempt").select("customer", "first_attempt").rows() == [(3, 1)]
    assert analysis.audit(run).passed
    rewrite_each_file(run, setting(at("arrived", customer), first_attempt=first_attempt))
    assert [(v.rule, v.customer) for v in analysis.audit(run).violations] == [("life", customer)]


@pytest.mark.usefixtures("_any_files")
@pytest.mark.parametrize(
    ("claimed", "reasons"),
    [
        ({"a": {}, "b": {}}, ["Calls of class a have no wrap-up."] * 2),
        ({"b": {"wrap_up": 1}}, ["No wrap-up follows, though calls of class b always have one."] * 2),
        ({"b": {"wrap_up": {"distribution": "empirical", "values": [0, 2], "mean": 1}}}, []),
    ],
)
def test_wrap_up_follows_the_calls_of_the_classes_that_have_it(tmp_path, claimed, reasons):
    calls = [(0, "a", 1), (5, "b", 1), (10, "a", 1), (15, "b", 1)]
    run = run_calls(tmp_path, calls, {"p": ("ab", 1)}, classes={"a": {"wrap_up": FIXED}}, horizon=20).run
    restate(run, lambda listing: listing["scenario"]["classes"].update(claimed))
    assert [violation.reason for violation in analysis.audit(run).violations] == reasons


def test_a_lawful_wrap_up_of_no_length_passes():
    wrap_ups = [
        {"distribution": "empirical", "values": [0, 1]},
        {"distribution": "gamma", "mean": 1, "cv": 10},
    ]
    classes = {name: {"arrival_rate": 100, "wrap_up": own} for name, own in zip("ab", wrap_ups, strict=True)}
    pools = {"p": {"serves": ["a", "b"], "size": 400, "handle_time": 1}}
    assert analysis.audit(sbr_abm.run({"classes": classes, "pools": pools, "horizon": 30}).run).passed


def test_a_policy_that_does_not_exist_is_named(run):
    restate(run, lambda listing: listing["scenario"]["routing"].update(policy="fqrr"))
    [violation] = analysis.audit(run).violations
    assert violation.rule == "routing" and 'there is no policy "fqrr"' in violation.reason
