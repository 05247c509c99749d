"""What the report chooses to show of a long or a large run."""

import tomllib
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import run_calls, small_files

import analysis
import sbr_abm
from analysis.figures.server_spans import server_spans
from analysis.log.folder import RunFolder
from analysis.log.window import window
from analysis.pages.report import reproduction
from analysis.pages.report_data import gather

DAY = 86_400


@pytest.fixture
def week():
    """Day d has one call that gives up, and d + 1 that Ana answers. On day 3, Bo answers nine more."""
    rows = [f"{d * DAY + 30_000},30,abandoned,," for d in range(7)]
    rows += [f"{d * DAY + 40_000 + 2000 * k},5,served,600,Ana" for d in range(7) for k in range(d + 1)]
    rows += [f"{3 * DAY + 39_000 + 700 * k},5,served,600,</script><b>x" for k in range(9)]
    Path("calls.csv").write_text("\n".join(["arrival,wait,outcome,handle_time,agent", *rows]))
    sbr_abm.import_records("calls.csv", out="week")
    return RunFolder("week")


def test_a_week_has_a_point_for_each_day(week):
    points = gather(week, week.centre).points.filter(pl.col("customer_class").is_null())
    assert points["abandoned_fraction"].to_list() == pytest.approx([1 / n for n in (2, 3, 4, 14, 6, 7, 8)])


@pytest.mark.slow
def test_the_gantt_chart_shows_the_busiest_day_and_says_so(week, visit):
    figure = visit(analysis.report(week.path)).locator("#servers")
    assert "of the busiest day, day 4. It shows every agent" in figure.locator("figcaption").inner_text()
    assert figure.locator(".mark-rect path").count() == 4 + 9
    assert {"Ana", "</script><b>x"} <= set(figure.locator("text").all_text_contents())


def test_of_many_servers_a_few_from_each_pool_are_shown_whole(tmp_path, monkeypatch):
    small_files(monkeypatch, 100)
    calls = [(k / 2, "ab"[k % 2], 7) for k in range(80)]
    pools = {"p": ("a", [10, 20, 60, 30]), "q": ("b", [3, 8, 8, 5])}
    folder = RunFolder(run_calls(tmp_path, calls, pools, interval=10, horizon=40).run)
    sample = gather(folder, folder.centre).server_sample
    shown = sample.spans.group_by("pool").agg(pl.n_unique("server")).sort("pool")
    assert (sample.on_duty, shown.rows()) == (68, [("p", 22), ("q", 8)])
    whole = server_spans(window(folder, 0, 0, 99, 10**6).chunk, folder.centre, sample.start, sample.stop)
    ours, theirs = (spans.filter(pl.col("activity") != "off duty") for spans in (sample.spans, whole))
    assert_frame_equal(ours, theirs.join(ours, "server", "semi"), check_row_order=False)


def test_the_scenario_has_a_list_on_one_line_and_is_always_the_one_that_ran(tmp_path):
    run = run_calls(tmp_path, [(0, "a", 1)], {"p": ("a", [1, 2, 3])}, interval=10, horizon=30).run
    text = reproduction(RunFolder(run))["scenario"]
    assert "size = [1, 2, 3]" in text
    Path(run, "scenario.toml").write_text(text.replace("[1, 2, 3]", "9"))
    assert tomllib.loads(reproduction(RunFolder(run))["scenario"])["pools"]["p"]["size"] == [1, 2, 3]
