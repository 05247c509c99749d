"""Stored files of every released format. They must never be made again: later releases have to read these."""

import json

import pytest
from support import ROOT, events, manifest

import analysis
import sbr_abm
from analysis.log.schema import FORMAT_VERSION

FORMATS = ROOT / "tests" / "formats"
RUNS = sorted(path.parent for path in FORMATS.glob("*/*/manifest.json"))
SECOND_RELEASE = FORMATS / "38249cf"
"""It writes version 1 too, with rosters, twins and mappings that the first release had not."""
NOT_RUN = ("phones.mapping.toml", "shifts.toml")
SCENARIOS = sorted(path for path in FORMATS.rglob("*.toml") if path.name not in NOT_RUN)


def assert_still_has(found, stored):
    """Later releases may add keys. Intervals are judgements, not stored facts, and may be corrected."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            if key in ("low", "high"):
                is_fact = found[key] is not None and found[key] == found["value"]
                assert is_fact or (found[key] is None) == (value is None)
            elif key != "verdict" or "undecided" not in (found[key], value):
                assert_still_has(found[key], value)
    elif isinstance(stored, list):
        for ours, theirs in zip(found, stored, strict=True):
            assert_still_has(ours, theirs)
    else:
        assert found == (pytest.approx(stored) if isinstance(stored, float) else stored)


def test_every_format_has_stored_runs():
    assert {manifest(run)["format_version"] for run in RUNS} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}/{run.name}")
def test_a_stored_run_gives_the_figures_that_it_gave(run):
    assert_still_has(analysis.analyze(run).to_dict(), json.loads(run.with_suffix(".json").read_text()))
    if (run / "events").exists():
        assert analysis.audit(run).passed
        assert analysis.explain(run, 1).text[0].startswith(("Customer 1", "Call 1"))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.relative_to(FORMATS).as_posix())
def test_a_stored_scenario_still_runs(path):
    assert sbr_abm.run(path, engine="compiled", log=False).overall.arrivals > 0


def test_a_stored_roster_schedule_and_twin_give_the_outcomes_that_they_gave():
    for name, stored in json.loads((SECOND_RELEASE / "scenarios.json").read_text()).items():
        found = sbr_abm.run(SECOND_RELEASE / name, engine="compiled", log=False).overall
        assert {count: getattr(found, count) for count in stored} == stored, name


def test_a_stored_table_of_people_is_still_scheduled():
    people = sbr_abm.schedule(SECOND_RELEASE / "shifts.toml", budget="1M", workers=1).people
    assert {person.agent for person in people if person.listed} == {"A1", "A2"}


def test_a_stored_mapping_gives_the_events_that_it_gave():
    mapping = SECOND_RELEASE / "phones.mapping.toml"
    imported = sbr_abm.import_records(SECOND_RELEASE / "phones.csv", "run", mapping=mapping)
    stored = events(SECOND_RELEASE / "imported").drop("source_file")
    assert events(imported).select(stored.columns).equals(stored)
