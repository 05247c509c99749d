"""An opened run answers as the commands do, without reading the whole log again."""

import gc
import random
import tempfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import run_calls, small_files

import analysis
import sbr_abm
from analysis.figures.customer_table import Filters
from analysis.log.folder import RunFolder
from analysis.pages.opened_run import OpenedRun
from analysis.pages.replay import replay_page, span_around
from analysis.pages.server_days import Stretch, server_page

CUSTOMERS = 40


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """In whole seconds, so that events tie across the edges of files, and with a queue longer than a file."""
    draw = random.Random(1)
    calls = [(k // 3, draw.choice("ab"), draw.randint(1, 3), draw.randint(3, 12)) for k in range(CUSTOMERS)]
    with pytest.MonkeyPatch.context() as patch:
        small_files(patch, 11)
        folder, pools = tmp_path_factory.mktemp("opened"), {"p": ("ab", 1), "q": ("b", 1)}
        return OpenedRun(run_calls(folder, calls, pools, options={"replications": 2}).run)


@pytest.mark.parametrize(
    ("filters", "sort"),
    [
        ({}, None),
        ({}, "-handle_time"),
        ({}, "server"),
        ({"customer_class": "b", "min_wait": "2s"}, "-wait"),
        ({"outcome": "abandoned", "start": 3, "stop": 12}, "class"),
        ({"server": 1}, "-arrival"),
        ({"min_wait": "1h"}, "wait"),
    ],
)
def test_the_pages_together_are_the_table_of_customers(opened, filters, sort):
    whole = analysis.customers(opened.folder.path, sort=sort, **filters)
    for skip in range(0, whole.height + 1, 30):
        page = opened.customers(Filters(**filters), sort=sort, skip=skip, limit=30)
        assert page.total == whole.height
        assert_frame_equal(page.rows, whole[skip : skip + 30])


@pytest.mark.parametrize("customer", [0, 14, 27, CUSTOMERS - 1])
def test_a_story_from_a_bookmark_is_the_one_that_explain_gives(opened, customer):
    assert opened.story(1, customer) == analysis.explain(opened.folder.path, customer, replication=1)


def test_a_replay_from_a_bookmark_is_the_one_from_the_start(opened, monkeypatch):
    monkeypatch.setattr("analysis.pages.replay.LONGEST_MARGIN", 1)
    [life] = opened.search("33", replication=0, limit=1).rows.to_dicts()
    first, last = span_around(opened.folder, 0, life["arrival"], life["wait"])
    assert first < life["arrival"] <= life["arrival"] + life["wait"] < last
    assert opened.index.bookmark(0, first).file > 0
    assert opened.replay(0, 33) == replay_page(opened.folder, 0, first, last, chosen=33)


def test_a_late_story_reads_no_early_file(opened, monkeypatch):
    read, content = [], RunFolder.content
    monkeypatch.setattr(RunFolder, "content", lambda run, file: read.append(file) or content(run, file))
    opened.story(0, CUSTOMERS - 1)
    assert read
    assert not any(file in read for file in opened.folder.files[0][:3])


def test_a_search_prefers_a_call_id_to_a_number_and_the_index_goes_with_the_run(tmp_path, monkeypatch):
    rows = [f"{name},2026-03-02 09:0{k}:00,5,30,answered" for k, name in enumerate(["2", "x", "y"])]
    Path("calls.csv").write_text("\n".join(["call_id,arrival,wait,handle_time,outcome", *rows]))
    sbr_abm.import_records("calls.csv", "records")
    (scratch := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    run = OpenedRun("records")
    found = {text: run.search(text, limit=5).rows["customer"].to_list() for text in ("2", "y", "1", "9" * 40)}
    assert found == {"2": [0], "y": [2], "1": [1], "9" * 40: []}
    assert list(scratch.iterdir())
    del run
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_gantt_chart_has_each_call_of_its_stretch_once_wherever_files_end(opened):
    calls = analysis.customers(opened.folder.path, replication=1).filter(
        pl.col("service_start") < 15, pl.col("departure") > 8
    )
    pages = [server_page(opened, 1, Stretch("", 8, 15), first=1, skip=skip, limit=1) for skip in (0, 1)]
    assert [(page.on_duty, set(page.spans["server"])) for page in pages] == [(2, {1}), (2, {0})]
    drawn = pl.concat(page.spans for page in pages).drop_nulls("customer")
    expected = calls.select("customer", "server", pl.col("service_start", "departure").clip(8, 15))
    assert sorted(drawn.select("customer", "server", "begin", "end").rows()) == expected.rows() != []
