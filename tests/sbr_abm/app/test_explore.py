"""The Explore page, in Chromium against the real server."""

import csv
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

import analysis
import sbr_abm

NAME = "</script><b>x"
CALLS = [
    ("first", "2026-03-02 09:01:00", 0, 300, "answered", "sales", "Ann"),
    (NAME, "2026-03-02 09:02:00", 240, 60, "answered", NAME, "Ann"),
    ("gone", "2026-03-02 09:03:00", 50, "", "abandoned", "sales", ""),
    ("later", "2026-03-03 10:40:00", 5, 100, "answered", "sales", NAME),
]


@pytest.fixture(scope="module")
def records(server):
    with (path := server.folder / "explored.csv").open("w", newline="") as file:
        heading = ("call_id", "arrival", "wait", "handle_time", "outcome", "class", "agent")
        csv.writer(file).writerows([heading, *CALLS])
    sbr_abm.import_records(path, run := server.folder / "explored", targets=["80/20"])
    return run


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.get_by_label(label).press("Enter")


@pytest.mark.slow
def test_the_page_lists_tells_and_refuses_as_the_commands_do(open_app, records, sbr, monkeypatch):
    """One visit, since loading the page takes longer than all that is then done in it."""
    monkeypatch.chdir(records.parent)
    shutil.copytree(records, "changed")
    next(Path("changed").glob("events/*/*.parquet")).write_bytes(b"changed")
    page = open_app("/explore?run=explored")
    ids, story = page.locator(".explore-table td:nth-child(2)"), page.locator(".explore-story p")
    expect(ids).to_have_text([NAME, "gone", "later", "first"])
    page.get_by_label("Mon 09:00: 3 calls, service level 33.3%").click()
    expect(ids).to_have_text([NAME, "gone", "first"])
    enter(page, "Waited at least", "soon")
    expect(page.locator(".sbr-problem")).to_contain_text('min-wait: cannot read "soon"')
    enter(page, "Waited at least", "50s")
    expect(ids).to_have_text([NAME, "gone"])
    page.get_by_role("button", name="wait ↓").click()
    expect(ids).to_have_text(["gone", NAME])

    page.locator('.explore-gantt path[aria-label="0"]').click()
    expect(story).to_have_text(analysis.explain(records, 0).text)
    enter(page, "Find by call id", "later")
    expect(story).to_have_text(analysis.explain(records, 3).text)
    expect(page.locator(".explore-gantt")).to_contain_text(NAME)
    expect(page.get_by_label("Waited at least")).to_have_value("")
    enter(page, "Find by call id", NAME)
    expect(story).to_have_text(analysis.explain(records, 1).text)

    page.get_by_role("button", name="Watch in the replay").click()
    replay = page.frame_locator("iframe")
    expect(replay.locator("#detail")).to_contain_text(f"Call 1 ({NAME})")
    expect(replay.locator("#clock")).to_contain_text("09:02:00")
    assert page.locator("b", has_text="x").count() == replay.locator("b", has_text="x").count() == 0

    page.get_by_role("button", name="Close").click()
    page.locator(".explore-field", has_text="Run").click()
    page.locator(".v-list-item").get_by_text("changed", exact=True).click()
    shown = page.locator(".sbr-problem").inner_text()
    assert "checksum" in shown
    assert shown in " ".join(sbr("customers", "changed").err.split())
