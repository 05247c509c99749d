"""A fitted scenario's long lists go into tables, which say exactly the same."""

from pathlib import Path

import pytest

import sbr_abm
from sbr_abm.fitting.files import Files, save_with_tables, with_plain_duty
from sbr_abm.scenario.saving import document_at

BOTH, CALLS, STAFF = ["a.forecast.csv", "a.staff.csv"], ["a.forecast.csv"], ["a.staff.csv"]
DATED = "2026-03-02 08:00"


def centre(start, hours=20, names=("sales", "help"), agents=("Ann", "Bo"), late=7, **top):
    """Closed from the 15th hour of each day to the 22nd. With no agents, it has sizes by interval."""
    is_open = [not 14 <= hour % 24 < 22 for hour in range(hours)]
    calls = [(10 + hour / 8) * is_open[hour] for hour in range(hours)]
    pools = {name: {"serves": [name]} for name in names}
    if agents:
        spells = [[3600 * hour + late, 3600 * hour + 3000] for hour in range(hours) if is_open[hour]]
        top["staff"] = [
            {"pool": pool, "spells": [[f"{time}s" for time in spell] for spell in spells]}
            | ({"agent": agent} if agent else {})
            for pool, agent in zip(names, agents, strict=True)
        ]
    else:
        pools = {
            n: pool | {"size": [(1 + k % 3) * o for k, o in enumerate(is_open)]} for n, pool in pools.items()
        }
    classes = {name: {"calls": calls, "handle_time": "1min"} for name in names}
    return sbr_abm.load_scenario({"interval": "1h", "classes": classes, "pools": pools, **top}, start=start)


def saved(scenario, name="a.toml"):
    written = save_with_tables(document_at(scenario, Path(name)), {}, Files.at(Path(name)), overwrite=False)
    assert sorted(written) == sorted(Path().iterdir())
    return [path.name for path in written[1:]], sbr_abm.load_scenario(name)


@pytest.mark.parametrize("agents", [("Ann", "Bo"), None], ids=["spells", "sizes"])
@pytest.mark.parametrize(
    ("start", "hours", "more", "tables"),
    [
        (DATED, 20, {}, BOTH),
        (DATED, 24 * 9, {}, BOTH),
        ("2026-03-02 10:17:05", 40, {"horizon": "39h20min"}, BOTH),
        ("Sat 08:00", 24 * 4, {}, BOTH),
        ("08:00", 14, {}, BOTH),
        ("18:00", 14, {}, BOTH),
        ("08:00", 24 * 3, {}, STAFF),
        (None, 24 * 3, {}, STAFF),
        (DATED, 20, {"time_unit": "hour"}, BOTH),
        (DATED, 20, {"names": ('a, "b"', "réclamations 東")}, BOTH),
        (DATED, 4, {}, []),
    ],
)
def test_the_files_load_as_the_same_scenario(start, hours, more, tables, agents):
    scenario = centre(start, hours, agents=agents, **more)
    written, loaded = saved(scenario)
    assert (written, loaded.to_dict()) == (tables, scenario.to_dict())


@pytest.mark.parametrize(
    "names", [("time", "Date"), ("Total", "calls"), ("=1+1", "x"), ("a", "A"), ("1", "01")]
)
@pytest.mark.parametrize("agents", [("Ann", "Bo"), None], ids=["spells", "sizes"])
def test_names_that_could_be_misread_change_nothing(names, agents):
    scenario = centre(DATED, names=names, agents=agents)
    assert saved(scenario)[1].to_dict() == scenario.to_dict()


@pytest.mark.parametrize("agents", [("Ann", "ann"), ("Ann  Lee", "Bo"), ("Ann", None)])
def test_duty_that_no_table_can_say_stays_in_the_scenario(agents):
    scenario = centre(DATED, agents=agents)
    written, loaded = saved(scenario)
    assert (written, loaded.to_dict()) == (CALLS, scenario.to_dict())


def test_a_table_keeps_parts_of_a_second():
    scenario = centre(DATED, late=7.25)
    written, loaded = saved(scenario)
    assert (written, loaded.staff) == (BOTH, scenario.staff)


def test_recorded_duty_is_written_as_a_roster_with_times_of_day():
    scenario = with_plain_duty(centre(DATED, agents=("Ann", None), late=7.25), to_seconds=True)
    written, loaded = saved(scenario)
    assert (written, loaded.to_dict()) == (BOTH, scenario.to_dict())
    assert "2026-03-02,(unnamed 1),help,08:00:07,08:50,1" in Path("a.staff.csv").read_text().splitlines()


@pytest.fixture
def run():
    return Path(sbr_abm.run(centre(DATED, 40, agents=None), engine="compiled").run)


def test_a_fit_from_part_of_a_run_starts_there_and_lists_its_files(run, sbr):
    found = sbr("fit", run, "--out", "out/a.toml", "--from", "09:10", "--replications", 2, "--json").json
    assert list(map(Path, found["files"])) == [Path("out", name) for name in ("a.toml", *BOTH)]
    loaded = sbr_abm.load_scenario("out/a.toml")
    assert (loaded.start, loaded.horizon) == ("2026-03-02 09:10", 40 * 3600 - 70 * 60)
    assert {name: list(pool.size.values) for name, pool in loaded.pools.items()} == found["sizes"]


@pytest.mark.parametrize("table", BOTH)
def test_a_table_is_never_replaced_unasked(run, sbr, table):
    Path(table).write_text("mine")
    assert f"{table}: it already exists" in sbr("fit", run, "--out", "a.toml").err
    assert Path(table).read_text() == "mine" and not Path("a.toml").exists()
    assert sbr("fit", run, "--out", "a.toml", "--overwrite", "--replications", 2).status == 0
    assert Path(table).read_text() != "mine"


def test_the_default_name_leaves_every_file_of_earlier_fits(run):
    first = sbr_abm.fit(run, replications=2).files
    (run / "fitted-2.staff.csv").write_text("mine")
    before = [Path(file).read_bytes() for file in first]
    assert sbr_abm.fit(run, interval="1h", replications=2, overwrite=True).file == str(run / "fitted-3.toml")
    assert [Path(file).read_bytes() for file in first] == before
