import gc
import weakref

import mesa
import numpy as np
import polars as pl
from support import events

import analysis
import sbr_abm
from references.exact import one_queue
from sbr_abm import CallCentre, Customer, Server, load_scenario
from sbr_abm.workload.customers import workload

SHORT = load_scenario("n-model", horizon=12)


def test_a_stepped_model_shows_mesa_the_state_that_the_log_records():
    model = CallCentre(SHORT, rng=3)
    collector = mesa.DataCollector(
        model_reporters={
            "time": "now",
            "waiting": lambda m: len(m.agents_by_type[Customer].select(lambda c: c.server is None)),
            "sales": lambda m: len(m.queues["sales"]),
        },
        agenttype_reporters={Server: {"busy": "busy"}},
    )
    for _ in range(12):
        model.step()
        collector.collect(model)
    seen = pl.from_pandas(collector.get_model_vars_dataframe()).cast({"time": pl.Float64})
    logged = seen.join_asof(analysis.counts(sbr_abm.run(SHORT, seed=3).run), on="time")
    assert seen["time"].to_list() == list(range(1, 13))
    assert seen["waiting"].sum() > 0
    assert seen["waiting"].to_list() == (logged["queue:sales"] + logged["queue:support"]).to_list()
    assert seen["sales"].to_list() == logged["queue:sales"].to_list()
    busy = collector.get_agenttype_vars_dataframe(Server)["busy"].sum()
    assert busy == (logged["busy:specialists"] + logged["busy:generalists"]).sum()


def test_customers_leave_the_model_and_servers_stay():
    model = CallCentre(SHORT)
    while model.running:
        model.step()
    assert isinstance(model, mesa.Model)
    assert {type(agent) for agent in model.agents} == {Server}
    assert len(model.agents) == 126


def test_a_finished_model_is_freed():
    model = CallCentre(SHORT)
    model.run_model()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_deadlines_that_never_come_do_not_pile_up():
    model = CallCentre(one_queue(9.5, 1, 10, 2000, patience=1e9))
    model.advance(1999)
    assert len(model.agenda._heap) < 1500


def test_the_same_seed_gives_the_same_ten_different_logs():
    first, again, other = (
        events(sbr_abm.run(SHORT, horizon=1, seed=seed, replications=10)) for seed in (42, 42, 43)
    )
    assert first.equals(again)
    sums = pl.concat([log.group_by("replication").agg(pl.col("time").sum()) for log in (first, other)])
    assert sums["time"].n_unique() == 20


def test_two_policies_meet_the_same_customers():
    fqr, fcfs = (analysis.customers(sbr_abm.run(SHORT, policy=policy).run) for policy in ("fqr", "fcfs"))
    assert fqr["arrival", "customer_class"].equals(fcfs["arrival", "customer_class"])
    assert not fqr["wait"].equals(fcfs["wait"])


def columns(scenario, **options):
    return [np.concatenate(column) for column in zip(*workload(scenario, 1, 0, **options), strict=True)]


def test_the_workload_does_not_depend_on_its_batch_size():
    for whole, pieces in zip(columns(SHORT), columns(SHORT, batch=7), strict=True):
        np.testing.assert_array_equal(whole, pieces)


def test_changing_one_class_leaves_the_customers_of_another_alone():
    before, after = columns(SHORT), columns(load_scenario(SHORT, classes={"support": {"arrival_rate": 5}}))
    for old, new in zip(before, after, strict=True):
        np.testing.assert_array_equal(old[before[1] == 1], new[after[1] == 1])
