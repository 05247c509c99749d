import copy
import tomllib
from pathlib import Path

import fastexcel
import pytest
from playwright.sync_api import expect

from sbr_abm import InputError, load_scenario
from sbr_abm.app.plan.centre_form import rows_of, with_rows
from sbr_abm.app.plan.reading import read_as_export, read_as_forecast

NAME = "</script><b>x"


@pytest.mark.slow
def test_an_uploaded_forecast_ends_in_a_downloaded_workbook(server, open_app):
    page = open_app("/plan")
    # Monday is quick to plan. Tuesday takes long enough to be cancelled.
    rows = [f"2027-03-01 {hour}:00,{NAME},30" for hour in (10, 11)]
    rows += [f"2027-03-02 {hour:02}:00,{NAME},20000" for hour in range(24)]
    Path("week.csv").write_text("\n".join(["Time,Queue,Calls", *rows]))
    page.get_by_label("Upload a forecast").set_input_files("week.csv")
    expect(page.get_by_text("480,060 calls")).to_be_visible()
    expect(page.get_by_role("cell", name=NAME)).to_be_visible()
    expect(page.locator(".sbr-markup svg")).to_contain_text(NAME)

    plan, handle_time = (
        page.get_by_text("Plan agents by interval"),
        page.get_by_label("Handle time", exact=True),
    )
    handle_time.fill("soon")
    plan.click()
    with pytest.raises(InputError) as refused:
        load_scenario({"classes": {NAME: {"handle_time": "soon"}}})
    expect(page.get_by_role("alert")).to_have_text(str(refused.value))

    handle_time.fill("3min")
    plan.click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    assert [path.name for path in (server.folder / "plans" / "week").iterdir()] == ["week.csv"]

    page.get_by_label("Only this day").fill("Mon")
    plan.click()
    report = page.frame_locator("iframe")
    expect(report.get_by_text("Confirmed by simulation").first).to_be_visible()
    expect(page.get_by_role("link", name="Workbook")).to_be_in_viewport()
    saved = {}
    for kind in ("Workbook", "Report", "Scenario"):
        with page.expect_download() as begun:
            page.get_by_role("link", name=kind).click()
        saved[kind] = Path(begun.value.path()).read_bytes()
    # By Erlang C, 1.5 erlangs on 3 agents answer 80% within 20 s to the third digit, and on 4 agents 94%.
    sizes = load_scenario(tomllib.loads(saved["Scenario"].decode())).pools["agents"].size
    assert 3 <= sizes <= 4
    assert "Summary" in fastexcel.read_excel(saved["Workbook"]).sheet_names
    assert b"Confirmed by simulation" in saved["Report"]
    assert [where.locator("b", has_text="x").all_inner_texts() for where in (page, report)] == [[NAME], []]


@pytest.mark.parametrize(
    ("table", "calls"),
    [
        ("Time,Calls,Agents\n08:00,10,3\n08:30,20,4", {"calls": 30}),
        ("Time,Skill,Volume\n08:00,a,1\n08:00,b,2\n08:30,a,3\n08:30,b,4\n,Total,10", {"a": 4, "b": 6}),
        ("Time,Sales,Help desk\n08:00,1,2\n08:30,3,4", {"Sales": 4, "Help desk": 6}),
        ("Time,A calls,A AHT,B calls,B AHT\n08:00,1,200,2,300\n08:30,3,200,4,300", {"A": 4, "B": 6}),
        ("Time,Mon,Tue\n08:00,1,2\n08:30,3,4", {"calls": 10}),
    ],
)
def test_a_forecasts_classes_are_found_in_any_layout(table, calls):
    Path("f.csv").write_text(table)
    found = read_as_forecast(Path("f.csv").absolute(), {}, None).preview
    assert {name: c.arrival_rate * found.horizon for name, c in found.classes.items()} == pytest.approx(calls)


def test_an_export_becomes_a_typical_day_and_a_cancelled_one_leaves_nothing():
    rows = [
        f"2027-03-0{day} {9 + minute // 60:02}:{minute % 60:02}:00,0,{60 + minute},answered,sales,ann"
        for day in (1, 2)
        for minute in range(0, 120, 5)
    ]
    path = Path("calls.csv").absolute()
    path.write_text("\n".join(["arrival,wait,handle_time,outcome,class,agent", *rows]))

    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read_as_export(path, {"typical": "day"}, cancel)
    assert list(path.parent.iterdir()) == [path]
    document = read_as_export(path, {"typical": "day"}, None).document
    planned = load_scenario(with_rows(document, rows_of(document), shifts=True))
    assert planned.classes["sales"].arrival_rate * planned.horizon == pytest.approx(24, abs=1)


FITTED = {
    "service_level": 0.8,
    "answer_within": "20s",
    "classes": {
        "a": {
            "handle_time": {"distribution": "lognormal", "mean": 123.4567891, "cv": 1},
            "pool_order": {"p": 2},
        },
        "b": {"handle_time": 60, "patience": 300},
    },
    "pools": {"p": {"serves": ["a", "b"], "priority": {"a": 1, "b": 2}}},
    "shifts": {"full": {"length": "8h", "breaks": [{"length": "30min", "from": "3h", "paid": False}]}},
    "roster": {"days_per_week": 5},
}


def test_a_form_left_alone_changes_nothing():
    assert with_rows(FITTED, rows_of(FITTED), shifts=True) == FITTED


def test_fitted_shapes_and_routing_follow_the_forms_changes():
    before, rows = copy.deepcopy(FITTED), rows_of(FITTED)
    rows["classes"][0] |= {"handle_time": "3min", "service_level": "90%"}
    rows["classes"][1] |= {"patience": ""}
    rows["pools"][0] |= {"name": "team", "serves": ["a"], "cost": "18.5", "max_size": "7"}
    changed = with_rows(FITTED, rows, shifts=False)
    assert changed["pools"] == {"team": {"serves": ["a"], "priority": {"a": 1}, "cost": 18.5, "max_size": 7}}
    assert changed["classes"] == {
        "a": {
            "handle_time": {"distribution": "lognormal", "mean": "3min", "cv": 1},
            "pool_order": {"team": 2},
            "service_level": "90%",
            "answer_within": "20s",
        },
        "b": {"handle_time": 60},
    }
    assert before == FITTED


def test_two_pools_of_one_name_are_refused_rather_than_merged():
    rows = rows_of(FITTED)
    rows["pools"].append(rows["pools"][0] | {"id": "new"})
    with pytest.raises(InputError, match='two are named "p"'):
        with_rows(FITTED, rows, shifts=False)
