"""Workbooks are read back with calamine, or as XML, which share nothing with the writer."""

import re
import zipfile
from datetime import date, datetime
from xml.etree import ElementTree

import fastexcel
import polars as pl
import pytest
from made_up_schedules import HOUR, made_up, person, shift
from polars.testing import assert_frame_equal

import sbr_abm
from sbr_abm.delivering import expected
from sbr_abm.delivering.deliver import deliver
from sbr_abm.delivering.totals import totals_by_day
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.plans import full_time_equivalents

TARGET = {"handle_time": 180, "service_level": 0.8, "answer_within": 20}


def centre(calls, name="help", pool="team", **top):
    classes, pools = {name: {"calls": calls, **TARGET}}, {pool: {"serves": [name], "cost": 20}}
    return {"interval": "4h", "start": "2027-01-04 08:00", "classes": classes, "pools": pools} | top


def two_days(sizes=(10, 12, 0, 0, 0, 0, 6), **top):
    source = centre([500, 600, 0, 0, 0, 0, 300], **top)
    source["pools"]["team"]["size"] = list(sizes)
    return source


def saved(made, path):
    deliver(*made, [path], "")
    return path


def part(path, name):
    with zipfile.ZipFile(path) as book:
        return book.read(f"xl/{name}.xml").decode()


def summary_rows(path):
    rows = pl.read_excel(path, sheet_name="Summary", has_header=False, infer_schema_length=0).rows()
    return {row[0]: [cell for cell in row[1:] if cell] for row in rows}


@pytest.mark.parametrize("source", ["n-model", "whole-day"])
def test_a_plans_first_sheet_is_still_its_table_and_the_workbook_opens_at_the_summary(source, tmp_path):
    book, table = tmp_path / "plan.xlsx", tmp_path / "plan.parquet"
    sbr_abm.plan(source, out=[book, table])
    assert_frame_equal(pl.read_excel(book), pl.read_parquet(table), check_dtypes=False)
    assert fastexcel.read_excel(book).sheet_names[:2] == ["Sheet1", "Summary"]
    assert 'activeTab="1"' in part(book, "workbook")
    assert any(text.startswith("Not confirmed") for text in summary_rows(book) if text)


def test_only_open_intervals_are_listed_with_real_dates_and_charted(tmp_path):
    sbr_abm.plan(two_days(), out=(book := tmp_path / "plan.xlsx"))
    rows = pl.read_excel(book, sheet_name="Intervals")
    assert rows.select("Day", "From", "On the phones").rows() == [
        (date(2027, 1, 4), datetime(2027, 1, 4, 8), 10),
        (date(2027, 1, 4), datetime(2027, 1, 4, 12), 12),
        (date(2027, 1, 5), datetime(2027, 1, 5, 8), 6),
    ]
    letters = ["ABCDEFGH"[rows.columns.index(name)] for name in ("On the phones", "Offered load")]
    drawn = re.findall(r"<c:val><c:numRef><c:f>(.*?)<", part(book, "charts/chart1"))
    assert drawn == [f"Intervals!${letter}$2:${letter}$4" for letter in letters]


def test_no_date_is_made_up_for_a_scenario_that_has_none(tmp_path):
    sbr_abm.plan(two_days(start="Fri 08:00"), out=(book := tmp_path / "plan.xlsx"))
    assert pl.read_excel(book, sheet_name="Intervals")["Day"].to_list() == ["Fri", "Fri", "Sat"]


def test_the_expected_service_level_of_a_flat_day_is_erlang_cs(tmp_path):
    # 10 erlangs on 14 servers answer 88.8% within 20 s: 1 − 0.1741 × exp(−4 × 20 / 180).
    source = centre([800] * 3)
    source["pools"]["team"]["size"] = 14
    sbr_abm.plan(source, out=(book := tmp_path / "plan.xlsx"))
    levels = pl.read_excel(book, sheet_name="Intervals")["Expected service level: help"]
    assert levels[1:].to_list() == pytest.approx([0.8884] * 2, abs=0.01)


def test_a_day_too_large_to_simulate_says_so_and_gives_no_level(tmp_path):
    sbr_abm.plan(centre([expected.MOST_CUSTOMERS / 8] * 3), out=(book := tmp_path / "plan.xlsx"))
    assert not [name for name in pl.read_excel(book, sheet_name="Intervals").columns if "level" in name]
    assert any("too many calls" in text for text in summary_rows(book) if text)


def test_a_plans_totals_count_shrinkage_once():
    scenario = sbr_abm.load_scenario(two_days(shrinkage=0.2))
    # Calls; hours; hours ÷ 0.8; those ÷ 8 a day; hours × 20.
    plan = sbr_abm.plan(scenario)
    assert totals_by_day(PlanView(plan), plan, scenario).words() == [
        ["Mon 4 Jan 2027", "1,100", "88.0", "110.0", "13.8", "1,760.00"],
        ["Tue 5 Jan 2027", "300", "24.0", "30.0", "3.8", "480.00"],
        ["Total", "1,400", "112.0", "140.0", "8.8", "2,240.00"],
    ]


@pytest.mark.parametrize(
    ("days", "open_days", "hours"),
    [(0.5, 1, 8), (3, 2, 16), (7, 5, 40), (7, 7, 40), (9, 9, 56), (14, 12, 80)],
)
def test_a_full_timer_works_8_hours_an_open_day_and_at_most_40_a_week(days, open_days, hours):
    scenario = sbr_abm.load_scenario(centre([100] * round(6 * days), shrinkage=0.25))
    assert full_time_equivalents(600, open_days, scenario) == pytest.approx(800 / hours)


def roster(name="Ann", **changes):
    early, night, again = shift("team", 0, 8.5, pause=4), shift("team", 14, 22), shift("team", 24, 28)
    people = [person(name, early, again), person("Bob", night)]
    return made_up(centre([50] * 7), [early, night, again], people, **changes)


def test_people_have_a_grid_by_day_and_a_list_of_breaks(tmp_path):
    book = saved(roster(), tmp_path / "roster.xlsx")
    sheets = pl.read_excel(book, sheet_id=0)
    assert list(sheets) == ["Summary", "Intervals", "Shifts", "People", "Breaks", "Routing"]
    assert sheets["People"].rows() == [
        ("Ann", "team", "08:00–16:30", "08:00–12:00", 12),
        ("Bob", "team", "22:00–06:00", "off", 8),
    ]
    assert sheets["Breaks"].select("Person", "End", "Break from").rows() == [
        ("Ann", datetime(2027, 1, 4, 16, 30), datetime(2027, 1, 4, 12)),
        ("Ann", datetime(2027, 1, 5, 12), None),
        ("Bob", datetime(2027, 1, 5, 6), None),
    ]
    assert sheets["Shifts"]["Cost"].sum() == float(summary_rows(book)["Total"][-1]) == 400


def test_a_schedule_with_intervals_left_short_names_them_and_is_never_called_confirmed(tmp_path):
    book = saved(roster(uncovered=["Mon 16:00", "Mon 20:00"]), tmp_path / "roster.xlsx")
    assert "Not confirmed: 2 intervals left short" in summary_rows(book)
    short = pl.read_excel(book, sheet_name="Intervals").filter(Cover="short")
    assert short["From"].dt.hour().to_list() == [16, 20]


@pytest.mark.parametrize("replications", [0, 10])
def test_only_a_simulated_schedule_is_said_to_be_confirmed_by_simulation(replications, tmp_path):
    book = saved(roster(replications=replications), tmp_path / "roster.xlsx")
    assert ("Confirmed by simulation" in summary_rows(book)) == bool(replications)


def test_a_schedules_table_has_a_row_for_each_spell(tmp_path):
    assert saved(roster(), tmp_path / "roster.csv").read_text().splitlines() == [
        "date,agent,pool,start,end,count",
        "2027-01-04,Ann,team,08:00,12:00,1",
        "2027-01-04,Ann,team,12:30,16:30,1",
        "2027-01-05,Ann,team,08:00,12:00,1",
        "2027-01-04,Bob,team,22:00,06:00,1",
    ]


@pytest.mark.parametrize("start", ["2027-01-04 08:00", "Sat 08:00", "08:00", None])
@pytest.mark.parametrize(
    ("days", "extra", "ending"),
    [(1, (14, 22), "csv"), (2, (0, 24), "csv"), (7, (14, 22), "parquet"), (9, (14, 22), "csv")],
)
def test_a_schedules_table_reads_back_as_the_same_duty(ending, start, days, extra, tmp_path):
    source = {key: value for key, value in centre([50] * 6 * days, start=start).items() if value}
    shifts = [shift("team", 0, 8.5, pause=4), shift("team", *extra), shift("team", 24 * days - 3, 24 * days)]
    made = made_up(source, shifts, [person(name, own) for name, own in zip("ABC", shifts, strict=True)])
    table = saved(made, tmp_path / f"roster.{ending}")
    assert sbr_abm.load_scenario(source | {"staff": str(table)}).staff == made[1].staff


@pytest.mark.parametrize(
    "name", ["=1+1", "{=A1}", "http://a.example", "<b>&P</b>", "<r>x</r>", "constructor"]
)
def test_names_stay_text(name, tmp_path):
    work = shift(name, 0, 8, pause=4)
    made = made_up(centre([50, 50], name, name) | {"name": name}, [work], [person(name, work)])
    book = saved(made, tmp_path / "roster.xlsx")
    assert pl.read_excel(book, sheet_name="People").row(0)[:2] == (name, name)
    assert not any(re.search("<f[ >]|<hyperlink", part(book, f"worksheets/sheet{k}")) for k in range(1, 7))
    assert "<b>" not in saved(made, tmp_path / "roster.html").read_text()


def bars(path):
    """Each of the Gantt chart's layers of boxes, as their left and right ends in shares of the width."""
    groups = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}g")
    layers = [group for group in groups if "mark-rect role-mark" in group.get("class", "")]
    boxes = [[re.match(r"M([\d.]+),[\d.]+h([\d.]+)", box.get("d")).groups() for box in own] for own in layers]
    return [
        [(round(float(x) / 810, 3), round((float(x) + float(w)) / 810, 3)) for x, w in own] for own in boxes
    ]


def test_the_gantt_chart_wraps_a_night_shift_and_its_break_round_a_whole_day(tmp_path):
    made = made_up(centre([50] * 6, start="00:00"), [shift("team", 6, 12), shift("team", 21, 30, pause=27)])
    assert made[1].horizon == 24 * HOUR
    shifts, breaks = bars(saved(made, tmp_path / "roster.svg"))
    assert shifts == [(0, 0.25), (0.25, 0.5), (0.875, 1)]
    assert breaks == [(0.125, 0.146)]


def test_the_gantt_chart_shows_a_shift_that_begins_before_the_start_or_ends_after_the_horizon(tmp_path):
    made = made_up(centre([50, 50]), [shift("team", -1, 4), shift("team", 4, 9)])
    assert bars(saved(made, tmp_path / "roster.svg"))[0] == [(0, 0.5), (0.5, 1)]
