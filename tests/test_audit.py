import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import centres, events, quick, rewrite_log, run_calls, small_files, tied_centres

import analysis
import sbr_abm
from analysis.witness.findings import RULES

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


def test_every_rule_has_a_tampering():
    assert {rule for rule, *_ in TAMPERINGS.values()} == set(RULES) - {"files"}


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
    manifest = Path(run.run, "manifest.json")
    manifest.write_text(manifest.read_text().replace('"fcfs"', '"fqr"'))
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


@settings(quick, max_examples=20)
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
