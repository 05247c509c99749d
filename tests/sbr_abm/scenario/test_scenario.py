import pickle
import tomllib
import unicodedata
from pathlib import Path

import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import quick

from analysis.common.units import parse_rate, parse_time
from references.exact import one_queue
from sbr_abm import InputError, example, load_scenario, plan

N_MODEL = example("n-model")


def saved(text, encoding="utf-8"):
    Path("centre.toml").write_bytes(text.encode(encoding))
    return "centre.toml"


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("30s", 0.5),
        ("8h", 480),
        ("0:03:30", 3.5),
        ("3:30", 3.5),
        ("1h 30min", 90),
        (2, 2),
        ("2", 2),
        ("1 Day", 1440),
    ],
)
def test_a_time_may_carry_its_unit(text, minutes):
    assert parse_time(text, "minute") == minutes


@pytest.mark.parametrize(
    ("text", "per_minute"), [("1200/h", 20), ("90/30min", 3), ("2 per second", 120), (7, 7)]
)
def test_a_rate_may_carry_its_unit(text, per_minute):
    assert parse_rate(text, "minute") == pytest.approx(per_minute)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "arrival_rate = 100",
            "arival_rate = 100",
            'classes.support.arival_rate: .*Did you mean "arrival_rate"',
        ),
        ('serves = ["support"]', 'serves = ["suport"]', 'pools.specialists.serves: .*Did you mean "support"'),
        ('["support", "sales"]', '["support"]', 'classes.sales: no pool serves it. Add "sales"'),
        ("arrival_rate = 50", "arrival_rate = -5", "classes.sales.arrival_rate: .*negative. Use"),
        ("arrival_rate = 50", "arrival_rate = nan", "classes.sales.arrival_rate: .*not a finite number"),
        ("arrival_rate = 50", "arrival_rate = true", "classes.sales.arrival_rate: .*not a finite number"),
        ("arrival_rate = 50", 'arrival_rate = "5/fortnight"', 'classes.sales.arrival_rate: .*"1200/h"'),
        ("arrival_rate = 50", "", "classes.sales.arrival_rate: it is missing"),
        ("patience = 1", "patience = 0", "classes.sales.patience: it cannot be 0"),
        ("patience = 1", "", "classes.sales.max_abandoned: the class never abandons"),
        ("max_abandoned = 0.05", "max_abandoned = 5", 'max_abandoned: .*0.8 or "80%"'),
        ("max_abandoned = 0.05", "service_level = 0.8", "classes.sales.service_level: .*Add answer_within"),
        ("max_abandoned = 0.05", "min_designated = 0.8", "min_designated: .*Add designated_pool"),
        ("max_abandoned = 0.05", 'designated_pool = "specialists"', "designated_pool: .*does not serve"),
        (
            "max_size = 50",
            "max_size = 50\nmin_size = 60",
            "pools.specialists.max_size: 50 is below the min_size",
        ),
        ("max_size = 50", "max_size = 50.5", "pools.specialists.max_size: .*whole"),
        ("max_size = 50", 'handle_time = "40s"', "pools.specialists: it has both"),
        ("max_size = 50", "warmup = 5", "pools.specialists.warmup: .*Move it to the top"),
        ("service_rate = 1.5", "", "pools.specialists: it has no speed"),
        ('"minute"', '"minutes"', 'time_unit: .*Did you mean "minute"'),
        ("horizon = 500", "", "horizon: it is missing"),
        ("horizon = 500", "horizon = 500\nwarmup = 500", "warmup: .*shorter"),
        ("horizon = 500", "horizon = 8h", "not valid TOML: .*line 4.*quotes"),
        ("horizon = 500", "horizon = 1e9", "horizon: 150,000,000,000 expected customers is past the limit"),
        ("max_size = 50", "size = 2000000", "pools.specialists.size: .*past the limit of 1,000,000"),
        ("[classes.sales]", '[classes."sa\\u001bles"]', "control character"),
        (
            "horizon = 500",
            "horizon = 5\nrouting.queue_ratios = {support = 0.5, sales = 0.4}",
            "sum to 0.9. Make",
        ),
        ("horizon = 500", 'horizon = 5\nrouting.policy = "fqrr"', 'routing.policy: .*Did you mean "fqr"'),
        (
            "horizon = 500",
            "horizon = 5\nrouting.idle_ratios = {generalist = 1}",
            'Did you mean "generalists"',
        ),
        (
            "horizon = 500",
            "horizon = 5\nconstraints = [{weights = {sales = 1}}]",
            r"constraints\[1\].at_most",
        ),
    ],
)
def test_a_fault_is_named_with_its_place_cause_and_remedy(old, new, message):
    assert old in N_MODEL
    with pytest.raises(InputError, match=f"^centre.toml: .*{message}"):
        load_scenario(saved(N_MODEL.replace(old, new)))


def test_too_many_classes_are_refused():
    names = [f"c{k}" for k in range(201)]
    scenario = one_queue(1, 1, 1, 1) | {"classes": {name: {"arrival_rate": 1} for name in names}}
    with pytest.raises(InputError, match="201 classes is past the limit of 200"):
        load_scenario(scenario)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, line_end):
    text = N_MODEL.replace("classes.sales", 'classes."télévente"').replace('"sales"', '"télévente"')
    found = plan(saved(text.replace("\n", line_end), encoding))
    assert found.queue_ratios == {"support": 0.375, "télévente": 0.625}
    assert any("cp1252" in warning for warning in found.warnings) == (encoding == "cp1252")


def test_two_spellings_of_an_accent_are_one_name():
    decomposed = unicodedata.normalize("NFD", "é")
    text = N_MODEL.replace("classes.sales", 'classes."é"').replace('"sales"', f'"{decomposed}"')
    assert load_scenario(saved(text)).pools["generalists"].serves == ("support", "é")


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02\xff" * 50, b"\x1f\x8b\x08 cut short"])
def test_a_file_that_is_not_text_is_refused(content):
    Path("centre.toml").write_bytes(content)
    with pytest.raises(InputError, match=r"^centre\.toml: .*again"):
        load_scenario("centre.toml")


def test_a_scenario_is_frozen_throughout():
    scenario = load_scenario("n-model")
    with pytest.raises(pydantic.ValidationError):
        scenario.horizon = 1
    with pytest.raises(TypeError):
        scenario.classes["new"] = scenario.classes["sales"]


@pytest.mark.parametrize("name", example())
def test_an_example_survives_being_written_out_and_read_again(name):
    scenario = load_scenario(name)
    assert load_scenario(scenario.to_dict()).to_dict() == scenario.to_dict()
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_a_keyword_changes_one_key_and_keeps_the_rest():
    scenario = load_scenario("n-model", horizon="2h", classes={"sales": {"arrival_rate": "60/h"}})
    assert (scenario.horizon, scenario.classes["sales"].arrival_rate) == (120, 1)
    assert scenario.classes["sales"].patience == 1


def places(document):
    for key, value in document.items() if isinstance(document, dict) else enumerate(document):
        yield document, key
        if isinstance(value, dict | list):
            yield from places(value)


ODD = [0, -1, 1, 0.5, 1e-9, 1e12, 1e308, 10**400, "", "x", "5s", "1/h", True, [], [1], {}, {"a": 1}, None]


@quick
@given(st.sampled_from(list(example())), st.data())
def test_any_edit_gives_a_plan_or_a_message(name, data):
    document = tomllib.loads(example(name))
    for _ in range(data.draw(st.integers(1, 2))):
        parent, key = data.draw(st.sampled_from(list(places(document))))
        parent[key] = data.draw(st.sampled_from(ODD).map(lambda value: pickle.loads(pickle.dumps(value))))
    try:
        assert sum(plan(document).queue_ratios.values()) == pytest.approx(1)
    except InputError as error:
        assert str(error).startswith("scenario: ")
