"""Mesa's own tools, on whichever version of Mesa is installed."""

import copy
import gc
import math
import pickle
import weakref

import mesa
import pytest

import sbr_abm
from analysis.log.schema import Event
from sbr_abm import CallCentre, InputError, load_scenario

pytestmark = pytest.mark.filterwarnings("ignore:The `iterations` keyword")
with_events = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="Mesa schedules events from 3.5")

LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cv": 1}
CENTRE = load_scenario(
    {
        "time_unit": "minute",
        "horizon": 30,
        "warmup": 2,
        "interval": 10,
        "service_level": 0.5,
        "answer_within": 0.7,
        "classes": {
            "a": {"calls": [40, 60, 30], "patience": 1, "redial": 0.5, "redial_after": 1, "wrap_up": 0.1},
            "b": {"calls": [30, 30, 30], "patience": LOGNORMAL, "answer_within": 0.2, "max_queue": 3},
        },
        "pools": {
            "x": {"serves": ["a"], "size": [2, 4, 2], "handle_time": 1},
            "y": {"serves": ["a", "b"], "size": 4, "handle_time": 1, "delay": {"a": 0.3}},
        },
        "routing": {"queue_ratios": {"a": 0.5, "b": 0.5}, "idle_ratios": {"x": 0.5, "y": 0.5}},
    }
)


def batch(parameters=(), **options):
    return mesa.batch_run(
        CallCentre, {"scenario": [CENTRE], **dict(parameters)}, display_progress=False, **options
    )


def seeded_batch(seeds, parameters=()):
    if hasattr(mesa.Model, "run_for"):
        return batch(parameters, rng=seeds)
    return batch({**dict(parameters), "rng": seeds})


def rest_of(model):
    rows = []
    model.flush()
    model.sink = lambda events: rows.extend(zip(*events, strict=True))
    model.run_model()
    return rows


def test_iterations_differ_and_the_seed_of_each_repeats_it():
    rows = batch(iterations=3)
    waits = [row["mean_wait"] for row in rows]
    assert len(set(waits)) == 3
    assert [row["mean_wait"] for row in seeded_batch([row["seed"] for row in rows])] == waits
    assert rest_of(CallCentre(CENTRE)) == rest_of(CallCentre(scenario=CENTRE, rng=0))


@pytest.mark.parametrize("rule", ["offered", "answered", "drop-early", "credit-early"])
def test_a_batch_ends_with_the_figures_of_a_run(rule):
    scenario = load_scenario(CENTRE, service_level_rule=rule)
    [row], results = seeded_batch([7], {"scenario": [scenario]}), sbr_abm.run(scenario, seed=7)
    assert row["time"] >= 30
    assert row["busy:y"] == row["idle:y"] == 0
    for suffix, figures in {
        "": results.overall,
        ":a": results.classes["a"],
        ":b": results.classes["b"],
    }.items():
        for name in ("service_level", "abandoned_fraction", "mean_wait"):
            assert row[name + suffix] == pytest.approx(getattr(figures, name).value)


def test_load_sizes_and_policy_leave_the_rest_of_the_plan_alone():
    varied = CallCentre(
        load_scenario("n-model", horizon=2), load=1.5, sizes={"specialists": 55}, policy="fcfs"
    )
    by_hand = load_scenario(
        "n-model",
        horizon=2,
        classes={"support": {"arrival_rate": 150}, "sales": {"arrival_rate": 75}},
        pools={"specialists": {"size": 55, "max_size": 55}, "generalists": {"size": 76}},
        routing={"policy": "fcfs"},
    )
    assert rest_of(varied) == rest_of(CallCentre(by_hand))
    assert CallCentre(CENTRE, load=2).centre.to_dict()["classes"]["a"]["calls"] == [80, 120, 60]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"load": 0}, "load: cannot use"),
        ({"load": math.nan}, "load: cannot use"),
        ({"sizes": {"z": 1}}, 'sizes: there is no pool "z"'),
        ({"sizes": "x"}, "a list of them"),
        ({"sizes": {"x": -1}}, "pools.x.size"),
        ({"policy": "fqrr"}, "fqr"),
        ({"scenario": ...}, "none was given"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        CallCentre(**{"scenario": CENTRE} | arguments)


def test_the_clock_is_true_however_it_is_moved():
    model = CallCentre(CENTRE)
    model.advance(2.5)
    assert (model.time, model.steps) == (2.5, 2)
    model.step()
    assert (model.now, model.time, model.steps) == (3.5, 3.5, 3)
    assert model.datacollector.model_vars["time"] == [2.5, 3.5]
    model.run_model()
    assert (model.time, model.steps) == (model.now, math.ceil(model.now))


def test_a_collector_of_ones_own_gets_no_rows_but_its_own():
    model = CallCentre(CENTRE)
    model.datacollector = mesa.DataCollector({"time": "now"})
    model.step()
    model.datacollector.collect(model)
    assert model.datacollector.model_vars == {"time": [1]}


@with_events
@pytest.mark.parametrize("move", ["advance", "run_until", "run_for"])
def test_scheduled_events_fire_on_time_and_change_nothing(move):
    model, plain, seen = CallCentre(CENTRE), CallCentre(CENTRE), []

    def look():
        seen.append((model.time, len(model.agents)))

    def tick():
        pass

    model.schedule_event(look, at=4.25)
    model.schedule_event(look, at=3).cancel()
    model.schedule_recurring(tick, mesa.time.Schedule(interval=0.7))
    getattr(model, move)(6.5)
    plain.advance(4.25)
    assert seen == [(4.25, len(plain.agents))]
    assert (model.now, model.time, model.steps) == (6.5, 6.5, 6)
    plain.advance(6.5)
    assert rest_of(model) == rest_of(plain)


@with_events
def test_a_policy_can_schedule_an_event():
    class Reminder(sbr_abm.Policy):
        def on_arrival(self, customer, pools):
            if not times:
                times.append(customer.model.schedule_event(self.remind, after=0.5).time - customer.arrival)
            return pools[0]

        def remind(self):
            times.append(model.time)

    times, first = [], CallCentre(CENTRE).next_arrival
    model = CallCentre(CENTRE, policy=Reminder())
    model.run_model()
    assert times == pytest.approx([0.5, first + 0.5])


def test_a_half_stepped_model_and_its_copy_are_freed():
    model = CallCentre(CENTRE)
    model.step()
    references = weakref.ref(model), weakref.ref(copy.deepcopy(model))
    del model
    gc.collect()
    assert [reference() for reference in references] == [None, None]


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("time", [0, 9, 17.3])
def test_a_copy_goes_on_to_the_same_events(copied, time):
    model, untouched = CallCentre(CENTRE, rng=2), CallCentre(CENTRE, rng=2)
    model.advance(time)
    model.step()
    twin = copied(model)
    twin.step()
    assert model.now == time + 1
    model.step()
    untouched.advance(time + 1 + 1)
    assert [agent.unique_id for agent in twin.agents] == [agent.unique_id for agent in untouched.agents]
    assert twin.datacollector.get_model_vars_dataframe().equals(
        model.datacollector.get_model_vars_dataframe()
    )
    assert rest_of(twin) == rest_of(model) == rest_of(untouched)


def test_a_long_chain_of_classes_and_pools_can_be_copied():
    names = [f"c{i}" for i in range(100)]
    chain = {
        "horizon": 3,
        "classes": {name: {"arrival_rate": 2, "handle_time": 1} for name in names},
        "pools": {name: {"serves": names[i : i + 2], "size": 1} for i, name in enumerate(names)},
        "routing": {key: dict.fromkeys(names, 0.01) for key in ("queue_ratios", "idle_ratios")},
    }
    model = CallCentre(chain)
    model.advance(2)
    assert rest_of(copy.deepcopy(model)) == rest_of(model)


@pytest.mark.parametrize(
    ("controls", "expected"),
    [({}, ("scenario", 5)), ({"rng": 6}, ("scenario", 6)), ({"scenario": "v-model"}, ("v-model", 0))],
)
def test_the_dashboard_steps_and_resets(controls, expected):
    solara = pytest.importorskip("solara")
    from ipyvuetify import Btn
    from mesa.visualization import SolaraViz

    model = solara.reactive(CallCentre(CENTRE, rng=5))
    _, page = solara.render(
        solara.AppLayout(children=[SolaraViz(model, model_params=controls)]), handle_error=False
    )

    def press(label):
        page.find(Btn, children=[label]).widget.fire_event("click", {})

    press("Step")
    assert model.value.now == 1
    press("Reset")
    assert (model.value.centre.name, model.value.seed, model.value.now) == (*expected, 0)
    page.close()


@with_events
def test_an_observer_hears_of_each_customer_who_comes_and_goes():
    model, heard = CallCentre(CENTRE), []

    def hear(signal):
        heard.append(signal.additional_kwargs["args"][0])

    for kind in model.observables["agents"]:
        model.observe("agents", kind, hear)
    customers = {customer for _, _, customer, *_ in rest_of(model)} - {-1}
    assert customers and sorted(each.number for each in heard) == sorted(2 * [*customers])


def test_agents_are_added_and_removed_in_mesas_own_way():
    for name in ("register_agent", "deregister_agent"):
        assert getattr(CallCentre, name) is getattr(mesa.Model, name)
    assert sbr_abm.Customer.remove is mesa.Agent.remove
    model = CallCentre(CENTRE)
    model.advance(15)
    numbers = [agent.unique_id for agent in model.agents]
    assert numbers == sorted(set(numbers)) and numbers[0] == 1


def test_mesa_holds_the_customers_present_and_removing_one_twice_does_no_harm():
    model = CallCentre(CENTRE)
    model.advance(15)
    served = {server.customer for server in model.agents_by_type[sbr_abm.Server]} - {None}
    customers = model.agents_by_type[sbr_abm.Customer]
    assert served and served <= set(customers)
    assert len(customers) == len(served) + sum(map(len, model.queues.values()))
    served.pop().remove()
    model.run_model()
    assert not len(customers)


def test_a_users_policy_is_asked_even_when_there_is_one_choice():
    asked = []

    class Noting(sbr_abm.Policy):
        def on_arrival(self, customer, pools):
            asked.append(customer.number)
            return pools[0]

        def on_release(self, server, queues):
            asked.append(queues[0].head.number)
            return queues[0]

    pools = {"x": {"serves": ["a"], "size": 3, "handle_time": 1}}
    one_queue = {"horizon": 30, "classes": {"a": {"arrival_rate": 2.5}}, "pools": pools}
    events = rest_of(CallCentre(one_queue, policy=Noting()))
    assert asked == [customer for _, event, customer, *_ in events if event == Event.SERVICE_STARTED] != []
