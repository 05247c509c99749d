import json
from pathlib import Path

import pytest

import sbr_abm
from sbr_abm import InputError
from sbr_abm.app.folder import confined, open_run, open_scenario, runs, scenarios

OUTSIDE = "outside the folder"
CENTRE = '[classes.a]\nhandle_time = 60\n[pools.p]\nserves = ["a"]\n'


@pytest.fixture(autouse=True)
def _inner_folder(tmp_path, monkeypatch):
    (tmp_path / "out.csv").write_text("time,calls\n08:00,10\n08:30,20\n")
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    Path("link.csv").symlink_to(tmp_path / "out.csv")
    Path("link.xlsx").symlink_to(tmp_path / "out.csv")
    Path("up").symlink_to(tmp_path)


@pytest.mark.parametrize("name", ["../out.csv", "link.csv", "up/out.csv", "../inner-2/x", "up/inner/../new"])
def test_a_path_that_leads_outside_is_refused(name):
    for spelling in (name, Path(name).absolute()):
        with pytest.raises(InputError, match=OUTSIDE):
            confined(spelling)


@pytest.mark.parametrize("key", ["forecast", "trace", "staff", "roster.people"])
@pytest.mark.parametrize("name", ["../out.csv", "link.csv", "link.xlsx#Sheet"])
def test_a_scenario_cannot_name_a_table_outside(key, name):
    Path("s.toml").write_text(f'{key} = "{name}"\n{CENTRE}')
    with pytest.raises(InputError, match=f"^s.toml: {key}: .*{OUTSIDE}"):
        open_scenario("s.toml")


def test_a_scenario_may_name_a_table_anywhere_inside():
    Path("in.csv").write_text("time,calls\n08:00,10\n08:30,20\n")
    Path("deep").mkdir()
    Path("deep/s.toml").write_text(f'forecast = "../in.csv"\n{CENTRE}')
    assert open_scenario("deep/s.toml").horizon == 3600
    assert scenarios()[:2] == ["deep/s.toml", "n-model"]


def test_a_run_cannot_lead_outside_by_a_link_or_by_its_manifest(tmp_path):
    run = Path(sbr_abm.run("n-model", horizon="1min", out="runs/one").run)
    assert (runs(), open_run("runs/one")) == (["runs/one"], Path("runs/one"))
    part = next(run.glob("events/*/*"))
    part.symlink_to(part.rename(tmp_path / "part.parquet"))
    with pytest.raises(InputError, match=OUTSIDE):
        open_run("runs/one")
    part.unlink()
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["files"][0]["path"] = "../../../part.parquet"
    (run / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"manifest\.json"):
        sbr_abm.analyze(open_run("runs/one"))
