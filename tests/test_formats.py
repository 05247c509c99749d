"""Stored files of every released format. They must never be made again: later releases have to read these."""

import json

import pytest
from support import ROOT

import analysis
import sbr_abm
from analysis.log.schema import FORMAT_VERSION

FORMATS = ROOT / "tests" / "formats"
RUNS = sorted(path.parent for path in FORMATS.glob("*/*/manifest.json"))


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
    assert {run.parent.name for run in RUNS} == {str(version) for version in range(1, FORMAT_VERSION + 1)}


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}/{run.name}")
def test_a_stored_run_gives_the_figures_that_it_gave(run):
    assert_still_has(analysis.analyze(run).to_dict(), json.loads(run.with_suffix(".json").read_text()))
    if (run / "events").exists():
        assert analysis.audit(run).passed
        assert analysis.explain(run, 1).text[0].startswith(("Customer 1", "Call 1"))


@pytest.mark.parametrize("path", sorted(FORMATS.rglob("*.toml")), ids=lambda path: path.parent.name)
def test_a_stored_scenario_still_runs(path):
    assert sbr_abm.run(path, engine="compiled", log=False).overall.arrivals > 0
