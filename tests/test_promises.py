"""Programs written against a release keep working: today's code may add to what it offered, and no more."""

import json
import shutil

import pytest
from promises import outputs
from promises.record import CALLS, HERE, NAMES

RELEASES = sorted(path.parent.name for path in HERE.glob("*/inputs"))


def stored(release, kind):
    return json.loads((HERE / release / f"{kind}.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _copy_the_inputs(release, tmp_path):
    shutil.copytree(HERE / release / "inputs", tmp_path, dirs_exist_ok=True)


def broken_calls(promised, found):
    for name, before in promised.items():
        if name not in found:
            yield f"{name} is gone"
            continue
        for parameter, facts in before.items():
            if parameter not in found[name]:
                yield f"{name}: {parameter} is gone"
            elif lost := set(facts) - set(found[name][parameter]) - {"required"}:
                yield f"{name}: {parameter} no longer has {sorted(lost)}"
        for parameter, facts in found[name].items():
            if "required" in facts and "required" not in before.get(parameter, ()):
                yield f"{name}: {parameter} is newly required"


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("kind", NAMES)
def test_every_released_name_is_still_there(release, kind):
    found = NAMES[kind]()
    lost = {place: set(names) - found.get(place, set()) for place, names in stored(release, kind).items()}
    assert {place: names for place, names in lost.items() if names} == {}


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("kind", CALLS)
def test_every_released_call_still_means_the_same(release, kind):
    assert list(broken_calls(stored(release, kind), CALLS[kind]())) == []


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_seed_gives_the_events_that_it_gave(release, engine):
    promised = stored(release, "events")
    assert {case: outputs.event_digest(case, engine) for case in promised} == promised
