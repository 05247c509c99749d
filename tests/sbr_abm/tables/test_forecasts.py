"""From a planner's spreadsheet to a staffing table."""

from datetime import date, time, timedelta
from pathlib import Path

import fastexcel
import pytest
import xlsxwriter
from support import real_data

import analysis
import sbr_abm
from references.bank import bank_week
from references.exact import one_queue
from sbr_abm.scenario.varying import explicit

TWO = {
    "classes": {"sales": {}, "café": {}},
    "pools": {"p": {"serves": ["sales", "café"], "handle_time": 60, "size": 9}},
}
EXPECTED = {"sales": ([1200.5, 20], [200, 90]), "café": ([3, 0], [60, 60])}
SPELLINGS = {
    "long": "time,class,calls,aht\n"
    "08:00,sales,1200.5,200\n08:00,café,3,60\n08:30,sales,20,90\n08:30,café,0,0",
    "wide": "Interval,Sales,Sales AHT,CAFÉ calls,Café AHT\n8:00 AM,1200.5,3:20,3,1:00\n8:30 AM,20,0:01:30,,",
    "european": "Prévisions\n\nTime;Queue;Calls;AHT (s)\n08:30;SALES;20;90\n8h00;sales;1.200,5;200\n;;;\n"
    "08:00;Café;3;60\n08:00;Total;1.203,5;\nTotal;;1.223,5;",
    "ranges": "date\tperiod\tsales\tcafé\tsales aht\tcafé aht\n"
    "31/03/2026\t08:00-08:30\t1,200.5\t3\t200s\t1min\n"
    "\t08:30 - 09:00\t20\t0\t90\t",
}


def load(text, encoding="utf-8", **changes):
    Path("forecast.csv").write_text(text, encoding=encoding)
    return sbr_abm.load_scenario(TWO, forecast="forecast.csv", **changes)


def lists(scenario):
    return {
        name: (explicit(c.calls).over(2), explicit(c.handle_time).over(2))
        for name, c in scenario.classes.items()
    }


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_of_a_forecast_reads_alike(text, encoding):
    scenario = load(text, encoding)
    assert (lists(scenario), scenario.interval, scenario.horizon) == (EXPECTED, 1800, 3600)
    assert scenario.start.endswith("08:00")


def test_a_workbook_with_real_time_cells_reads_alike():
    with xlsxwriter.Workbook("forecast.xlsx") as book:
        sheet, clock, day = (
            book.add_worksheet(),
            *(book.add_format({"num_format": f}) for f in ("h:mm:ss", "d/m/yy")),
        )
        sheet.write("A1", "Forecast")
        sheet.write_row("A3", ["Date", "Time", "Sales", "Café", "Sales AHT", "Café AHT"])
        for row, minute in enumerate((0, 30)):
            sheet.write(3 + row, 0, date(2026, 3, 4), day)
            sheet.write(3 + row, 1, time(8, minute), clock)
            for column, (calls, means) in enumerate(EXPECTED.values(), 2):
                sheet.write(3 + row, column, calls[row])
                sheet.write(3 + row, column + 2, timedelta(seconds=means[row]), clock)
    scenario = sbr_abm.load_scenario(TWO, forecast="forecast.xlsx")
    assert (lists(scenario), scenario.start) == (EXPECTED, "2026-03-04 08:00")


def test_an_ambiguous_date_names_the_option_that_settles_it():
    text = "date,time,sales,café\n03/04/2026,08:00,1,1\n03/04/2026,08:30,1,1"
    with pytest.raises(sbr_abm.InputError, match=r'line 2, date: "03/04/2026" .* date_order = "dmy"'):
        load(text)
    assert [load(text, table={"date_order": order}).start[:10] for order in ("dmy", "mdy")] == [
        "2026-04-03",
        "2026-03-04",
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("08:00,sales,1\n08:30,sales,lots", 'line 3, calls: "lots" is not a number'),
        ("08:00,sales,1\n25:00,sales,1", 'line 3, time: "25:00" is not a time'),
        ("12:30,sales,1\n1:00,sales,1", "line 3, time: .* Add PM"),
        ("08:00-09:00,sales,1\n08:30-09:00,café,1", "at 08:00 overlaps"),
        ("08:00,sales,1\n08:00,sales,2", "line 3, time: .* repeats"),
        ("08:00,sales,1\n08:30,sails,2", 'line 3, class: there is no class "sails"'),
        ("08:00,sales,1\n08:30,sales,2", "classes.café: forecast.csv has no calls for it"),
        ("08:00,sales,1\n08:30,café,2\n09:10,café,2", "not in even steps"),
    ],
)
def test_a_faulty_row_is_never_passed_over(rows, message):
    with pytest.raises(sbr_abm.InputError, match=message):
        load("time,class,calls\n" + rows)


def test_a_night_shift_runs_past_midnight_and_a_gap_is_closed_with_a_warning():
    scenario = load("time,sales,café\n23:00,1,0\n00:00,2,0\n02:00,3,0")
    assert (scenario.start, explicit(scenario.classes["sales"].calls).over(4)) == ("23:00", [1, 2, 0, 3])
    assert any("1 gap within a day, from 01:00" in warning for warning in sbr_abm.plan(scenario).warnings)


@pytest.mark.parametrize(
    ("rows", "start", "calls"),
    [
        ("time\n11:30-12:00 PM,1\n12:00-12:30 PM,2\n12:30-1:00 PM,3\n1:00-1:30 PM,4", "11:30", [1, 2, 3, 4]),
        ("time\n08:00-08:30,5\n08:30-09:00,5\n09:00-10:00,8", "08:00", [5, 5, 4, 4]),
        ("time\n08:00-08:29,5\n09:00-09:29,6", "08:00", [5, 0, 6]),
        ("time\n08:00-08:30,5", "08:00", [5]),
        ("time\n800,1\n830,2", "08:00", [1, 2]),
        ("hour\n8,1\n9,2", "08:00", [1, 2]),
        ("time\nSun 23:30,1\nMon 00:00,2", "Sun 23:30", [1, 2]),
    ],
)
def test_each_way_of_writing_a_slot_is_read_as_meant(rows, start, calls):
    scenario = load(rows.replace("\n", ",sales\n", 1), classes={"café": {"arrival_rate": 0}})
    assert (scenario.start, list(scenario.classes["sales"].calls.values)) == (start, calls)


def test_an_unlikely_handle_time_gets_a_warning():
    scenario = load("time,sales,café,AHT mins\n08:00,1,1,3\n08:30,1,1,03:20:00")
    assert explicit(scenario.classes["sales"].handle_time).over(2) == [180, 12_000]
    assert any("over two hours on line 3" in warning for warning in sbr_abm.plan(scenario).warnings)


@pytest.mark.parametrize(
    ("cell", "seconds"), [("AHT admin", 30), ("AHT min admin", 1800), ("admin AHT mins", 1800)]
)
def test_a_class_name_is_no_part_of_a_headings_unit(cell, seconds):
    Path("forecast.csv").write_text(f"time,admin,{cell}\n08:00,1,30\n08:30,1,30")
    centre = {"classes": {"admin": {}}, "pools": {"p": {"serves": ["admin"], "size": 9}}}
    assert sbr_abm.load_scenario(centre, forecast="forecast.csv").classes["admin"].handle_time == seconds


def test_a_traces_times_of_day_count_from_the_start():
    Path("calls.csv").write_text("arrival,class\n08:00:05,sales\n8:40,café\n")
    run = sbr_abm.run(TWO | {"trace": "calls.csv", "start": "08:00"}, engine="compiled")
    assert analysis.customers(run.run)["arrival"].to_list() == [5, 2400]
    with pytest.raises(sbr_abm.InputError, match="every call comes at or after the horizon"):
        sbr_abm.load_scenario(TWO, trace="calls.csv", horizon=60)


def test_the_banks_week_keeps_every_call():
    scenario = bank_week(real_data("bank_forecast_week.csv"))
    week = sbr_abm.load_scenario(scenario)
    assert sum(c.arrival_rate for c in week.classes.values()) * week.horizon == pytest.approx(171_878)
    plan = sbr_abm.plan(scenario, day="Tue")
    assert (plan.intervals[0], plan.intervals[-1], len(plan.intervals)) == ("Tue 07:00", "Tue 21:00", 29)
    assert sum(plan.calls["bronze"]) == pytest.approx(2.5 * sum(plan.calls["gold"]))


def flat_day(**top):
    return one_queue(
        [100 / 1800] * 3 + [0, 0],
        180,
        None,
        None,
        service_level=0.8,
        answer_within=20,
        top={"interval": 1800} | top,
    )


def test_a_flat_day_gets_erlang_c_once_its_load_has_built_up():
    """Erlang C gives 14. The first interval opens empty, and the last starts with the queue of 14."""
    plan = sbr_abm.plan(flat_day(shrinkage=0.3))
    assert plan.offered_load == pytest.approx([9, 10, 10, 1, 0], abs=0.02)
    assert (plan.sizes["agents"], plan.rostered["agents"]) == ([13, 14, 13, 0, 0], [19, 20, 19, 0, 0])
    assert sbr_abm.plan(flat_day(max_occupancy=0.6)).sizes["agents"][1] == 17


def test_the_cap_on_occupancy_holds_where_classes_differ_in_handle_time():
    plan = sbr_abm.plan("whole-day")
    for load, *sizes in zip(plan.offered_load, *plan.sizes.values(), strict=True):
        assert load <= 0.92 * sum(sizes) + 1e-3


@pytest.mark.slow
def test_a_plan_is_saved_as_a_table_a_chart_and_a_scenario(sbr, visit):
    names = ["staff.xlsx", "staff.csv", "staff.html", "staff.png", "planned.toml"]
    plan = sbr("plan", "whole-day", *(part for name in names for part in ("--out", name)), "--json").json
    sheet = fastexcel.read_excel("staff.xlsx").load_sheet(0).to_polars()
    assert (sheet["interval"][3], sheet["servers:advisers"].to_list()) == (
        "Tue 09:30",
        plan["sizes"]["advisers"],
    )
    assert "offered load" in visit("staff.html").locator("svg").text_content()
    assert sbr_abm.plan("planned.toml").sizes == plan["sizes"]
    assert "already exists" in sbr("plan", "whole-day", "--out", "staff.csv").err


@pytest.mark.slow
def test_an_optimised_day_holds_on_other_seeds_and_costs_less_if_held_only_over_the_day():
    scenario = one_queue(
        [0.1, 0.3, 0.05], 180, None, None, service_level=0.8, answer_within=20, top={"interval": 1800}
    )
    hours, worst = {}, {}
    for hold in ("interval", "day"):
        found = sbr_abm.optimize(scenario, hold=hold, out=f"{hold}.toml", workers=1, budget="12M")
        run = sbr_abm.run(f"{hold}.toml", replications=400, engine="compiled")
        assert found.confirmed and run.targets[0].verdict == "met"
        hours[hold], worst[hold] = found.agent_hours, analysis.intervals(run.run, 1800)["service_level"].min()
    assert hours["day"] < hours["interval"] and worst["interval"] >= 0.8


def test_a_day_that_its_cap_cannot_serve_names_the_binding_interval():
    scenario = sbr_abm.load_scenario(flat_day(start="08:00"), pools={"agents": {"max_size": 12}})
    found = sbr_abm.optimize(scenario, workers=1, budget="12M")
    assert found.status == "no plan" and found.binding.startswith("calls: service level at 0")
    assert max(found.sizes["agents"]) == 12
    found = sbr_abm.optimize(sbr_abm.load_scenario(scenario, pools={"agents": {"max_size": 9}}), budget=1)
    assert found.status == "no plan" and found.note.endswith("interval is 08:30.")


ONE_LINE = ["erlang", "--calls", 100, "--interval", "30min", "--handle-time", "180s"]


def test_one_line_staffs_one_queue_or_judges_a_staff(sbr):
    found = sbr(*ONE_LINE, "--service-level", "80/20", "--json").json
    figures = [found[key] for key in ("agents", "service_level", "asa", "delayed_fraction")]
    assert figures == pytest.approx([14, 0.88835, 7.836, 0.17413], rel=1e-4)
    assert sbr(*ONE_LINE, "--agents", 13, "--json").json["service_level"] == pytest.approx(0.79559, rel=1e-4)
    assert "unstable" in sbr(*ONE_LINE, "--agents", 10).out
    assert "handle-time: cannot read" in sbr("erlang", "--calls", 1, "--handle-time", "x", "--agents", 1).err


def test_erlang_a_with_patience_equal_to_the_handle_time_is_poisson():
    from scipy.stats import poisson

    found = sbr_abm.erlang(calls=100, handle_time=180, patience=180, agents=10)
    assert found.delayed_fraction == pytest.approx(poisson.sf(9, 10))


@pytest.mark.parametrize(("agents", "rostered"), [(70, 100), (21, 30)])
def test_shrinkage_divides(agents, rostered):
    assert sbr_abm.erlang(calls=1, handle_time=1, agents=agents, shrinkage="30%").rostered == rostered
