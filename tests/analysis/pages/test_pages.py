"""The report and the replay, in a real browser."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import assert_replay_shows_the_state, run_calls, small_files

import analysis
import sbr_abm
from analysis.figures.results import Estimate
from analysis.pages.charts.estimates import dot_panels, trends
from analysis.pages.charts.style import as_svg
from references.exact import one_queue

HOSTILE = "</script><b>x"


@pytest.mark.slow
def test_the_report_leads_with_verdicts_and_has_every_chart(visit, sbr):
    run = sbr_abm.run("designated", horizon="3h", warmup=0)
    assert sbr("report", run.run, "--charts", "charts", "--chart-format", "svg").status == 0
    page = visit(Path(run.run, "report.html"))
    badges = page.locator(".verdicts .badge").evaluate_all("all => all.map(e => e.classList[1])")
    assert badges == [target.verdict for target in run.targets]
    figures = set(page.locator("figure:has(svg)").evaluate_all("all => all.map(e => e.id)"))
    assert figures >= {"routing", "waits", "service_level", "designated", "occupancy", "queue_collapse"}
    assert figures <= {path.stem for path in Path("charts").glob("*.svg")}
    assert "heavy-traffic limit" in page.locator("#waits").text_content()


def test_the_curve_beside_one_queues_waits_is_erlang_c():
    run = sbr_abm.run(one_queue("100/30min", 180, 14, "1h")).run
    curve = json.loads(Path(run, "manifest.json").read_text())["theory"]["calls"]
    assert 1 - np.interp([0, 20], curve["wait"], curve["tail"]) == pytest.approx([0.82587, 0.88835], abs=1e-3)
    assert "Erlang C" in analysis.charts(run)["waits"].to_json()


@pytest.mark.parametrize("scenario", [one_queue(0, 1, 1, 5), one_queue(1, 1, 0, 5)])
def test_a_run_with_nobody_in_it_has_pages_too(visit, scenario):
    run = sbr_abm.run(scenario).run
    assert "No targets were set" in visit(analysis.report(run)).locator(".headline").inner_text()
    assert_replay_shows_the_state(visit(analysis.replay(run)), run, [4])


def test_after_a_scrub_the_counts_are_those_of_state(visit, monkeypatch):
    small_files(monkeypatch, 1000)
    run = sbr_abm.run("n-model", horizon=20).run
    page = visit(analysis.replay(run, start=5, stop=15))
    assert_replay_shows_the_state(page, run, [5, 12.5, 7.25, 15, 9.125, 14])


def test_the_keyboard_steps_and_plays_and_a_click_tells_a_story(visit, tmp_path):
    run = run_calls(tmp_path, [(1, "a", 9), (2, "a", 3), (4, "a", 1)], {"p": ("a", 1)}, horizon=20).run
    page = visit(analysis.replay(run))
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.keyboard.press(key)
    assert page.locator("#clock").inner_text() == "0:00:04.0"
    page.locator('[data-customer="2"]').click()
    told = page.locator("#detail").inner_text()
    story = analysis.explain(run, 2)
    assert all(
        line.removesuffix(story.why).strip() in told for line in story.text if "While they" not in line
    )
    page.locator('[data-server="0"]').click()
    assert "3 calls, and on a call 65% of the time" in page.locator("#detail").inner_text()
    page.locator("#speed").select_option("60")
    page.keyboard.press("Space")
    page.locator("#clock", has_text="0:00:20.0").wait_for()


@pytest.mark.slow
def test_a_hostile_name_appears_as_text(visit, tmp_path):
    calls = [(1, HOSTILE, 5), (2, HOSTILE, 5), (3, "{{7*7}}", 5, 1)]
    targets = {HOSTILE: {"service_level": 0.8, "answer_within": 2}}
    pools = {HOSTILE: ([HOSTILE, "{{7*7}}"], 1)}
    run = run_calls(tmp_path, calls, pools, classes=targets, name=HOSTILE).run
    page = visit(analysis.report(run, charts="charts"))
    assert HOSTILE in page.locator("#routing").text_content() and page.locator("b").count() == 0
    assert page.locator("h1").inner_text() == HOSTILE
    assert Path("charts/waits.png").read_bytes().startswith(b"\x89PNG")
    page = visit(analysis.replay(run))
    assert page.locator("#queues strong").all_inner_texts() == [HOSTILE, "{{7*7}}"]
    assert page.locator("b:not([data-count])").count() == 0


@pytest.mark.slow
def test_names_that_javascript_has_a_use_for_are_drawn_like_any_others(visit):
    names = ["constructor", "toString", "valueOf", "__proto__", "if"]
    scenario = {
        "horizon": 20,
        "interval": 10,
        "classes": {n: {"arrival_rate": 2, "patience": 2, "max_abandoned": 0.2} for n in names},
        "pools": {n: {"serves": names, "size": [2, 3], "handle_time": 1} for n in names},
    }
    run = sbr_abm.run(scenario).run
    assert_replay_shows_the_state(visit(analysis.replay(run)), run, [10])
    page = visit(analysis.report(run))
    for figure in ("routing", "staff", "abandonment", "designated", "occupancy"):
        assert set(names) <= set(page.locator(f"#{figure} text").all_text_contents()), figure
    assert page.locator("#staff .mark-area path[d]").count() == len(names)
    assert "NaN" not in page.content()
    found = Estimate(value=1, low=0.5, high=2)
    studies = [
        dot_panels([(group, name, found) for group in names[:2] for name in names], None),
        trends({"constructor": [(name, at, found) for name in names for at in (1, 2)]}, "size"),
    ]
    for svg in map(as_svg, studies):
        assert all(f">{name}</text>" in svg for name in names) and "NaN" not in svg


@pytest.fixture
def partly_timed():
    classes = {"a": {"arrival_rate": 2, "answer_within": 1}, "b": {"arrival_rate": 2}}
    pools = {"p": {"serves": ["a", "b"], "size": 5, "handle_time": 1}}
    return {"horizon": 20, "classes": classes, "pools": pools}


@pytest.mark.slow
def test_the_report_says_whom_the_overall_service_level_covers(visit, partly_timed):
    run = sbr_abm.run(partly_timed).run
    page = visit(analysis.report(run))
    assert "covers only a." in page.locator("#coverage").inner_text()
    assert "no threshold has no line" in page.locator("#service_level figcaption").inner_text()
    assert visit(analysis.report(run, answer_within=1)).locator("#coverage").count() == 0


def test_tables_and_comparisons_say_whom_the_overall_service_level_covers(visit, sbr, partly_timed):
    run, said = sbr_abm.run(partly_timed).run, "of all customers covers only a"
    for flags in ([], ["--by", "10s"]):
        assert said in sbr("analyze", run, *flags).out
        assert "covers only" not in sbr("analyze", run, *flags, "--answer-within", "1s").out
    flags = ["--policies", "fqr,fcfs", "--replications", 2, "--out", "both.html"]
    assert said in " ".join(sbr("compare", f"{run}/scenario.toml", *flags).out.split())
    assert visit("both.html").locator("h2", has_text=said).count() == 1
