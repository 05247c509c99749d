import random
import runpy
from pathlib import Path

import polars as pl
import pytest
from support import ROOT, real_data

import analysis
import sbr_abm
from references.bank import SHIFTS, bank_week
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.scheduling.cover import Cover
from sbr_abm.scheduling.exact import erlang_cover
from sbr_abm.scheduling.options import Timetable, options_of

check_people = runpy.run_path(Path(__file__).with_name("rules.py"))["check_people"]
check_shifts = runpy.run_path(Path(__file__).with_name("shift_rules.py"))["check_shifts"]
CALLERS = {"handle_time": 4, "patience": 3, "service_level": 0.8, "answer_within": 0.5}


def morning(shifts, calls=(60, 90, 120, 120, 90, 60), **top):
    return {
        "time_unit": "minute",
        "start": "08:00",
        "interval": 60,
        "classes": {"a": {"calls": list(calls), **CALLERS}},
        "pools": {"p": {"serves": ["a"], "cost": 10}},
        "shifts": shifts,
        **top,
    }


def random_centre(seed):
    """By turns a day, three days with nights between, and a day that never closes."""
    draw = random.Random(seed)
    hours = [[1] * 10, ([1] * 9 + [0] * 15) * 2 + [1] * 9, [1] * 24][seed % 3]

    def sometimes(**keys):
        return {key: value for key, value in keys.items() if draw.random() < 0.4}

    breaks = [
        {"length": 15, "from": 60, "to": 180, "paid": True},
        {"length": 30, "from": 150, "to": 240, "paid": False},
    ]
    long = {"length": draw.choice([360, 450]), "breaks": breaks[draw.randrange(2) :]}
    short = {"length": 180} | sometimes(max_share=0.3, max_count=2, cost_factor=1.2, pools=["both"])
    scenario = morning(
        {"long": long | sometimes(starts=["07:30", "10:00", "12:30", "22:00"]), "short": short}
    )
    return scenario | {
        "start": "Fri 08:00",
        "classes": {
            name: {"calls": [draw.randint(10, 50) * each for each in hours], **CALLERS} for name in "ab"
        },
        "pools": {
            "own": {"serves": ["a"], "cost": 10} | sometimes(min_size=1),
            "both": {"serves": ["a", "b"], "cost": 11} | sometimes(max_size=4),
        },
        "roster": {"days_per_week": draw.choice([2, 5]), "min_rest": draw.choice([660, 900])},
    }


@pytest.mark.parametrize("seed", range(4))
def test_every_schedule_and_roster_keeps_its_rules(seed, tmp_path):
    scenario = random_centre(seed)
    found = sbr_abm.schedule(scenario, budget="0.25M", workers=1, out=tmp_path / "out.toml").to_dict()
    assert found["shifts"]
    check_shifts(scenario, found)
    loaded = sbr_abm.load_scenario(scenario).to_dict()
    check_people(loaded, found["shifts"], found["people"], repeats=seed % 3 == 2)
    run = sbr_abm.run(tmp_path / "out.toml", out=tmp_path / "run", engine="compiled")
    assert analysis.audit(run.run).passed
    assert set(analysis.customers(run.run)["agent"].drop_nulls()) <= {
        each["agent"] for each in found["people"]
    }


@pytest.mark.slow
def test_a_confirmed_schedule_holds_in_every_interval_on_other_customers(tmp_path):
    scenario = morning({"long": {"length": 240, "breaks": [{"length": 15, "from": 90, "to": 150}]}})
    found = sbr_abm.schedule(scenario, budget="12M", out=tmp_path / "out.toml")
    assert found.confirmed and not found.uncovered
    assert found.lower_bound < found.cost <= found.erlang_cover.cost
    run = sbr_abm.run(
        tmp_path / "out.toml", out=tmp_path / "run", engine="compiled", replications=300, seed=1
    )
    rows = analysis.intervals(run.run, "1h").drop_nulls("customer_class")
    assert rows["service_level"].min() > 0.8
    hour, in_time = pl.col("arrival") // 60, (pl.col("outcome") == "served") & (pl.col("wait") <= 0.5)
    days = analysis.customers(run.run).group_by("replication", hour).agg(level=in_time.mean())
    error = (
        days.group_by("arrival").agg(pl.std("level"))["level"].max()
        * (1 / 300 + 1 / found.replications) ** 0.5
    )
    assert rows["service_level"].to_list() == pytest.approx(found.service_levels["a"], abs=4 * error)


def test_an_overnight_shift_staffs_the_first_morning_as_in_pyworkforces_guide():
    need = [5, 3, 3, 3, 3, 3, 5, 8, 12, 13, 13, 13, 12, 12, 12, 12, 12, 10, 9, 8, 6, 6, 5, 5]
    shifts = {
        "day": {"length": "8h", "starts": ["06:00", "09:00", "13:00"]},
        "night": {"length": "9h", "starts": "21:00"},
    }
    pools = {"p": {"serves": ["a"], "size": need, "handle_time": 60}}
    found = sbr_abm.schedule(
        {"interval": "1h", "classes": {"a": {"arrival_rate": 0}}, "pools": pools, "shifts": shifts}
    )
    assert sum(each.count for each in found.shifts) == 30
    assert all(have >= wanted for have, wanted in zip(found.sizes["p"], need, strict=True))


def test_a_cover_for_which_nothing_was_simulated_is_not_confirmed(sbr):
    Path("cover.toml").write_text(
        'interval = "1h"\n'
        "classes.a.arrival_rate = 0\n"
        'pools.p = { serves = ["a"], size = [2, 3, 3, 2], handle_time = 60 }\n'
        'shifts.day.length = "2h"\n'
    )
    ended = sbr("schedule", "cover.toml", "--out", "covered.toml", "--json")
    found = ended.json
    assert ended.status == 0
    assert (found["confirmed"], found["status"], found["replications"]) == (False, "not simulated", 0)
    assert found["shifts"] and not found["uncovered"]
    assert Path("covered.toml").read_text().startswith("# Not simulated: a cover of the given sizes")


def test_erlang_c_with_an_exact_cover_costs_what_pyworkforce_finds():
    timetable = Timetable(PlanningDay(sbr_abm.load_scenario(ROOT / "references/cases/shift-day.toml")))
    assert erlang_cover(Cover(timetable, options_of(timetable)))[0].cost == 17_544


def test_intervals_that_no_shift_reaches_are_named_and_the_rest_confirmed():
    found = sbr_abm.schedule(morning({"early": {"length": 240, "starts": ["08:00"]}}), budget="6M")
    assert (found.confirmed, found.uncovered) == (False, ["12:00", "13:00"])
    assert "12:00 to 13:00" in found.note and "confirmed everywhere else" in found.note
    # Erlang A asks for 10 at the peak, and the last hour's callers have nobody after it.
    assert 10 <= found.shifts[0].count <= 12


def test_a_cap_on_people_leaves_only_the_peak_short():
    found = sbr_abm.schedule(
        morning({"day": {"length": 360, "max_count": 7}}, (30, 30, 120, 30, 30, 30)), budget="6M"
    )
    assert [each.count for each in found.shifts] == [7]
    assert found.uncovered == ["10:00"]


def test_shifts_that_never_meet_the_opening_hours_give_an_empty_schedule(tmp_path):
    out = [tmp_path / name for name in ("a.xlsx", "a.html", "a.toml", "a.csv")]
    found = sbr_abm.schedule(morning({"night": {"length": 120, "starts": ["20:00"]}}), budget="1M", out=out)
    assert (found.shifts, found.cost, found.uncovered) == ([], 0, found.intervals)
    assert 'Shift "night" is not used' in " ".join(found.warnings)


def test_holding_by_day_holds_each_day_and_not_just_the_week():
    calls = [200] * 4 + [0] * 20 + [20] * 4
    found = sbr_abm.schedule(morning({"day": {"length": 240}}, calls), hold="day", budget="6M")
    assert found.confirmed
    assert sum(found.service_levels["a"][-4:]) / 4 > 0.8


def test_shifts_are_chosen_to_suit_the_listed_people(tmp_path):
    """The cheaper pool has nobody."""
    (tmp_path / "people.csv").write_text("agent,pool\n" + "".join(f"Agent {k},dear\n" for k in range(12)))
    scenario = morning({"day": {"length": 360}}, roster={"people": str(tmp_path / "people.csv")})
    scenario["pools"]["dear"] = {"serves": ["a"], "cost": 12}
    found = sbr_abm.schedule(scenario, budget="2M")
    assert {each.pool for each in found.shifts} == {"dear"}
    assert all(each.listed for each in found.people)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"shifts": None}, "shifts: there are none"),
        ({"shifts": {"s": {"length": "30h"}}}, "shifts.s.length: it is longer than a day"),
        ({"shifts": {"s": {"length": 60, "pools": ["q"]}}}, 'shifts.s.pools: there is no pool "q"'),
        (
            {"shifts": {"s": {"length": 240, "breaks": [{"length": 30, "from": "12h"}]}}},
            "does not fit in a shift",
        ),
        ({"shifts": {"s": {"length": 240, "breaks": [{"length": 30, "form": 60}]}}}, 'Did you mean "from"?'),
        ({"shifts": {"s": {"length": 240, "starts": ["25:00"]}}}, 'shifts.s.starts[1]: cannot read "25:00"'),
        ({"shifts": {"s": {"length": 240, "starts": ["Sat 09:00"]}}}, "names a day"),
    ],
)
def test_a_shift_that_cannot_be_worked_is_refused_with_its_place(changes, said):
    with pytest.raises(sbr_abm.InputError) as error:
        sbr_abm.schedule(morning({}) | changes)
    assert said in str(error.value)


@pytest.mark.slow
def test_the_banks_week_goes_from_its_file_to_a_workbook(tmp_path):
    scenario = bank_week(real_data("bank_forecast_week.csv")) | SHIFTS
    found = sbr_abm.schedule(scenario, day="Tue", budget="1M", out=tmp_path / "week.xlsx")
    sheets = pl.read_excel(tmp_path / "week.xlsx", sheet_id=0, has_header=False)
    assert {"Summary", "Shifts", "People"} <= set(sheets)
    assert found.lower_bound < found.cost and len(found.people) == sum(each.count for each in found.shifts)


def test_the_table_of_spells_reads_back_with_names_that_look_like_formulas(tmp_path):
    scenario = morning({"day": {"length": 360}}, roster={}) | {"pools": {"=p": {"serves": ["a"]}}}
    sbr_abm.schedule(scenario, budget="0.2M", out=[tmp_path / "a.csv", tmp_path / "a.toml"])
    from_table = sbr_abm.load_scenario(scenario, staff=str(tmp_path / "a.csv"))
    assert set(from_table.staff) == set(sbr_abm.load_scenario(tmp_path / "a.toml").staff)
