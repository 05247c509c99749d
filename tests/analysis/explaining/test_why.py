"""The reason for a wait, with which a story begins."""

from pathlib import Path

import pytest
from support import run_calls, small_files

import analysis
import sbr_abm

BUSY = "because every server who could serve them was busy"
BARRED = "because no server was both free and allowed to take them"
RANKED = {"routing": {"policy": "ranked"}}
TWO_CLASSES = [(0, "a", 10), (1, "a", 2), (2, "b", 3), (3, "b", 4)]
CASES = {
    "at once": ([(0, "a", 1), (2, "a", 1)], {"p": ("a", 1)}, {}),
    "busy": ([(0, "a", 10), (1, "a", 1)], {"p": ("a", 1)}, {}),
    "priority": (TWO_CLASSES, {"p": ("ab", 1, {"priority": {"a": 2}})}, RANKED),
    "share": (TWO_CLASSES, {"p": ("ab", 1)}, {"routing": {"queue_ratios": {"a": 0.75, "b": 0.25}}}),
    "delay": ([(0, "a", 99), (5, "a", 1)], {"p": ("a", 1), "q": ("a", 1, {"delay": {"a": 30}})}, RANKED),
    "reserve": ([(0, "a", 10), (1, "a", 1), (3, "b", 2)], {"p": ("ab", 2, {"reserve": {"a": 1}})}, RANKED),
    "nobody": ([(0, "b", 1), (4, "a", 1)], {"p": ("a", [0, 1]), "q": ("b", 1)}, {"interval": 10}),
    "nobody, then": ([(3, "a", 5), (4, "a", 1)], {"p": ("a", [0, 1])}, {"interval": 10}),
}
REASONS = {
    "at once": "They did not wait, because a server who could serve them was free.",
    "busy": f"They waited 9 s {BUSY}.",
    "priority": f"They waited 16 s {BUSY}. "
    "Their queue was passed over twice for b, as the higher priority goes first.",
    "share": f"They waited 16 s {BUSY}. "
    "Their queue was passed over twice for b, as FQR takes the queue that is furthest above its share.",
    "delay": f"They waited 30 s {BARRED}. Pool q had an idle server, but takes a only after 30 s.",
    "reserve": f"They waited 9 s {BARRED}. "
    "Pool p had an idle server for 7 s of that time, but takes a only while it keeps 1 other server idle.",
    "nobody": "They waited 6 s because nobody who could serve them was on duty.",
    "nobody, then": "They waited 11 s because nobody who could serve them was on duty for 6 s of that time, "
    "and otherwise every server who could serve them was busy, and 1 customer was ahead in their queue.",
}


@pytest.mark.filterwarnings("ignore:.*no server on duty")
@pytest.mark.parametrize("case", CASES)
def test_a_story_begins_with_the_reason_worked_on_paper(tmp_path, monkeypatch, case):
    small_files(monkeypatch, 4)
    calls, pools, top = CASES[case]
    story = analysis.explain(run_calls(tmp_path, calls, pools, horizon=20, **top).run, 1)
    assert story.why == REASONS[case] and story.text[0].endswith(story.why)


def test_decisions_that_could_not_have_gone_to_the_customer_are_only_counted(tmp_path, sbr):
    calls = [(0, "a", 50), *((k, "a", 1) for k in range(1, 32)), (79.5, "b", 1)]
    run = run_calls(tmp_path, calls, {"p": ("ab", 1, {"priority": {"a": 2}})}, **RANKED).run
    story = sbr("explain", run, 31, "--json").json
    assert [decision["customer"] for decision in story["passed_over"]] == [*range(1, 31), 32]
    folded, listed = (line.strip() for line in story["text"] if line.startswith(" "))
    assert folded == "30 had been ahead in their queue." and "took customer 32 (b)" in listed


def test_records_are_given_no_reason_that_they_do_not_show():
    rows = ["0,0,served,30,Ana", "10,50,served,5,Ana", "20,10,served,20,Ana"]
    Path("calls.csv").write_text("\n".join(["arrival,wait,outcome,handle_time,agent", *rows]))
    sbr_abm.import_records("calls.csv", out="records")
    assert analysis.explain("records", 1).why == (
        "They waited 50 s: they were first in their queue, and an agent with the skill was on no call for "
        "10 s of that time, though perhaps not ready for one. They were passed over once for a later call."
    )
