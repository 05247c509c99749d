from datetime import date, time
from pathlib import Path

import pytest
import xlsxwriter

from sbr_abm import InputError, load_scenario, plan
from sbr_abm.scenario.model import origin

CENTRE = {
    "time_unit": "hour",
    "start": "2026-03-02 08:00",
    "horizon": 10,
    "classes": {
        "calls": {"arrival_rate": 10, "handle_time": "3min", "service_level": 0.8, "answer_within": "20s"}
    },
    "pools": {"sales": {"serves": "calls"}},
    "staff": "roster.csv",
}
TWO_POOLS = {"sales": {"serves": "calls"}, "care": {"serves": "calls"}}


def load(table, /, **keys):
    Path("roster.csv").write_text(table.replace("|", "\n") + "\n", encoding="utf-8")
    return load_scenario({key: value for key, value in (CENTRE | keys).items() if value is not None})


def spells(scenario):
    return [spell for duty in scenario.staff for spell in duty.spells * (duty.count or 1)]


def sizes(scenario):
    return {name: pool["size"] for name, pool in scenario.to_dict()["pools"].items()}


@pytest.mark.parametrize(
    "table",
    [
        "agent,pool,start,end|Ann,sales,09:00,12:00|ann,Sales,12:30,17:00",
        "Name,Team,Date,Shift Start,Finish,Lunch Start,Lunch End|Ann,sales,2 Mar 2026,9 AM,5 PM,12:00,12:30",
        "Employee,Day,From,To,Break,Break (min)|Ann,Monday,0900,1700,1200,30|Bo,Monday,OFF,,,|Cy,Mon,,,,",
        "agent,date,shift,lunch|Ann,Mon 2 Mar,9:00-17:00,12:00-12:30|Bo,Mon 2 Mar,Annual leave,|Total,,8,",
        "agent,start,end|Ann,2026-03-02 09:00,2026-03-02 12:00|Ann,2026-03-02T12:30:00,2026-03-02T17:00:00",
        "agent,sales,start,end|Ann,yes,9:00,12:00|Ann,yes,12:30,17:00",
        "agent,start,end,break start,break end|Ann,1,9,4,4.5",
        "agent,start,end,activity|Ann,9:00,17:00,Phones|Ann,12:00,12:30,Lunch|Bo,9:00,17:00,Sick",
        "date,day,agent,start,end|02/03/2026,Mon,Ann,9,12|,,Ann,12:30,17|03/03/2026,Tue,Bo,9,17|,,Cy,9,17",
    ],
)
def test_one_roster_reads_the_same_however_it_is_laid_out(table):
    (ann,) = load(table).staff
    assert (ann.agent, ann.pool, ann.spells) == ("Ann", "sales", ((1, 4), (4.5, 9)))


@pytest.mark.parametrize(
    ("table", "keys", "expected", "note"),
    [
        ("start,end,count|9:00,10:00,2", {"horizon": 48}, [(1, 2), (25, 26)] * 2, "every day"),
        ("start,end|22:00,06:00", {"start": "00:00", "horizon": 24}, [(0, 6), (22, 30)], "cut off"),
        ("start,end,break|22:00,30:00,01:00-02:00", {"start": "22:00"}, [(0, 3), (4, 8)], ""),
        ("day,start,end|Sun,22:00,9:00|Tue,9:00,10:00", {"horizon": 168}, [(0, 1), (158, 169), (25, 26)], ""),
        ("start,end|Sun 22:00,Mon 09:00", {}, [(0, 1)], ""),
        ("date,start,end|2026-03-02,9:00,10:00|2026-03-03,9:00,11:00", {}, [(1, 2)], "left out (line 3)"),
        ("date,start,end|2026-03-02,9:00,10:00|2026-03-03,9:00,11:00", {"day": "Tue"}, [(1, 3)], "line 2"),
        (
            "date,start,end|2026-03-02,9:00,10:00|2026-03-03,9:00,11:00",
            {"start": "Tue 8:00"},
            [(1, 3)],
            "taken",
        ),
        ("date,start,end|2026-03-03,9:00,11:00", {"start": "8:00"}, [(1, 3)], "2026-03-03 is taken"),
        ("start,end|0,90min", {"start": None}, [(0, 1.5)], ""),
        ("start,end|9:00,5:00", {}, [(1, 21)], "5 PM"),
        ("pool,start,end|care,9:00,10:00", {"pools": TWO_POOLS}, [(1, 2)], 'nobody is on duty in "sales"'),
    ],
)
def test_spells_fall_on_the_scenarios_own_days(table, keys, expected, note):
    scenario = load(table, **keys)
    assert spells(scenario) == expected
    assert note in " ".join(origin(scenario).notes)
    assert (
        load_scenario(scenario.to_dict() | {"pools": keys.get("pools", CENTRE["pools"])}).staff
        == scenario.staff
    )


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("agent,start,end|Ann,9:00,13:00|Bo,9:00,13:00|Ann,12:00,17:00", {}, 'lines 2, 4: "Ann" is on duty'),
        ("agent,start,end,break (min)|Ann,9:00,17:00,30", {}, "does not say when a break is"),
        ("agent,start,end,lunch|Ann,9:00,17:00,12:00", {}, "line 2, lunch: .* a start and an end"),
        ("agent,start,end,lunch|Ann,9:00,17:00,18:00-18:30", {}, "within its shift"),
        ("agent,start,end|Ann,9:00,", {}, "line 2, end: the cell is blank"),
        ("agent,start,end|Ann,nine,17:00", {}, "line 2, start: .* not a time"),
        ("agent,start,end,count|Ann,9:00,17:00,2", {}, "one agent"),
        ("start,end,count|9:00,17:00,2.5", {}, "whole number"),
        ("start,end|9:00,17:00", {"pools": TWO_POOLS}, 'no "pool" column'),
        ("start,end|9:00,17:00", {"start": None}, "Add a start"),
        ("start,end|9,17", {"time_unit": "second", "horizon": "8h"}, "could be a time of day"),
        ("day,start,end|Mon,9:00,17:00|Tue,9:00,17:00", {"start": "08:00"}, 'start = "Mon 08:00"'),
        ("date,start,end|Mon 2/3,9:00,17:00|Mon 9/3,9:00,17:00", {}, "no year"),
        ("date,start,end|2025-03-03,9:00,17:00", {}, "nobody is on duty"),
        ("agent,start,end", {}, "no row"),
        ("time,sales|8:00,1|8:15,2", {"interval": "30min"}, 'line 2, time: .*interval = "15 min"'),
        ("time,sales|8:00,1|8:00,2", {}, "line 3, time: .*repeats"),
        ("time,sales,car|8:00,1,1|9:00,2,1", {"pools": TWO_POOLS}, 'no column for "care"'),
        ("time,sales,on break|8:00,3,1|9:00,2,1", {}, "on a break"),
    ],
)
def test_faulty_table_of_staff_is_refused_with_its_place(table, keys, message):
    with pytest.raises(InputError, match=message):
        load(table, **keys)


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        (
            "time,sales|8:00,1|9:00,2|11:00,3",
            {"interval": "30min", "horizon": 5},
            [1, 1, 2, 2, 0, 0, 3, 3, 0, 0],
        ),
        ("time,Agents|8:00,1|8:30,2", {"horizon": None, "start": None}, [1, 2]),
        ("time,sales|8:00,5|22:00,0", {"interval": 2}, [5] * 5),
        ("time,sales|0,1|1,2", {"horizon": None}, [1, 2]),
        ("start,end,sales|7:00,10:00,1|10:00,11:00,2", {"horizon": None}, [1, 1, 2]),
        ("time,sales|8:00,1|20:00,2", {"horizon": 48}, [1, 2, 1, 2]),
        (
            "day,time,sales|Mon,8:00,1|Tue,8:00,2|Tue,9:00,3|Wed,8:00,4",
            {"horizon": None, "day": "Tue"},
            [2, 3],
        ),
    ],
)
def test_table_by_interval_becomes_sizes(table, keys, expected):
    scenario = load(table, **keys)
    assert (scenario.staff, sizes(scenario)) == (None, {"sales": expected})


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, "08:00", "Sat 08:00", "2026-12-28 08:00"])
@pytest.mark.parametrize(
    ("intervals", "pools"), [(2, TWO_POOLS), (9, CENTRE["pools"]), (36, CENTRE["pools"])]
)
def test_plans_own_table_gives_its_sizes_back(start, intervals, pools):
    calls = {"calls": CENTRE["classes"]["calls"] | {"arrival_rate": [20 + 15 * k for k in range(intervals)]}}
    if start == "Sat 08:00":
        calls["calls"]["arrival_rate"] = calls["calls"]["arrival_rate"][:28]
    keys = {"time_unit": "hour", "interval": 6, "classes": calls, "pools": pools, "shrinkage": 0.3}
    planned = plan(load_scenario(keys, start=start), out="plan.csv")
    assert sizes(load_scenario(keys, start=start, staff="plan.csv")) == planned.sizes


def test_forecast_and_roster_each_find_their_own_sheet():
    with xlsxwriter.Workbook("week.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        days = date(2026, 3, 2), date(2026, 3, 3)
        for name, rows in {
            "Calls": [["date", "time", "calls"], *([day, time(hour), 9] for day in days for hour in (8, 9))],
            "Roster": [
                ["agent", "date", "start", "end"],
                *(["Zoë", d, time(8), time(d.day + 7)] for d in days),
            ],
            "Sizes": [["time", "sales"], [time(8), 4], [time(9), 5]],
        }.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    keys = {"classes": {"calls": {"handle_time": "3min"}}, "pools": CENTRE["pools"], "time_unit": "hour"}
    keys |= {"forecast": "week.xlsx", "table": {"sheet": "Calls"}, "day": "Tue"}
    assert spells(load_scenario(keys, staff="week.xlsx")) == [(0, 2)]
    assert sizes(load_scenario(keys, staff="week.xlsx#Sizes")) == {"sales": [4, 5]}


def test_forecasts_encoding_does_not_garble_a_roster_in_utf8():
    assert load("agent,start,end|Zoë,9:00,17:00", table={"encoding": "cp1252"}).staff[0].agent == "Zoë"
