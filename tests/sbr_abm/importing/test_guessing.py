"""A table of no known layout is read rightly, or gets a question."""

import random
import re
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

import analysis
import sbr_abm

HEADINGS = {
    "id": ["Call ID", "Ref", "Ticket"],
    "start": ["Start Time", "Timestamp", "Queued At", "Call Started", "Begin"],
    "wait": ["Wait", "Queue Time", "Total Wait", "Time In Queue", "Caller Waiting", "Queue Wait Duration"],
    "talk": ["Talk Time", "Talk", "Total Talk", "Service Time", "Agent Talking"],
    "hold": ["Hold Time", "Total Hold", "Time Held"],
    "wrap": ["ACW", "Wrap-up", "Wrap Time", "Agent Wrap Seconds"],
    "handle": ["Handle Time", "Total Handle"],
    "duration": ["Duration", "Call Length"],
    "end": ["End Time", "Call Ended", "Fin"],
    "outcome": ["Result", "Status", "Ergebnis", "Final State"],
    "flag": ["Abandoned", "Missed", "Caller Abandoned"],
    "agent": ["Agent", "Operator", "Who"],
    "queue": ["Queue", "Skill", "Line"],
    "direction": ["Direction", "Call Type", "Way"],
}
EXTRAS = {
    "Type": lambda draw: str(draw.randrange(10**6)),
    "Wrap-up Code": lambda draw: draw.choice(["Order", "Query"]),
    "Phone": lambda draw: f"555{draw.randrange(10**4):04}",
    "Queue Position": lambda draw: str(draw.randrange(1, 9)),
    "Disposition": lambda draw: draw.choice(["Sale", "Resolved", "No sale"]),
    "Cost": lambda draw: f"{draw.random():.2f}",
}
UNITS = {
    "s": str,
    "ms": lambda seconds: str(seconds * 1000),
    "min": lambda seconds: f"{seconds / 60:.6f}",
    "clock": lambda seconds: str(timedelta(seconds=seconds)),
}


def made_up(seed):
    """A table, and the true calls. A hold or an outbound call exists only if the table has its column."""
    draw = random.Random(seed)
    kinds = {"start", "wait", "talk"} | {kind for kind in HEADINGS if draw.random() < 0.5}
    if "handle" in kinds and draw.random() < 0.3:
        kinds -= {"talk", "hold"}
    usual, labelled = draw.choice(list(UNITS)), draw.random() < 0.5
    lengths = [kind for kind in ("wait", "talk", "hold", "wrap", "handle", "duration") if kind in kinds]
    units = {kind: draw.choice(list(UNITS)) if labelled else usual for kind in lengths}
    names = {kind: draw.choice(HEADINGS[kind][: draw.choice([1, 9])]) for kind in sorted(kinds)}
    for kind, unit in units.items():
        names[kind] += f" ({unit})" * (labelled and unit != "clock" and "Seconds" not in names[kind])
        units[kind] = "s" if "Seconds" in names[kind] else unit
    extras, rows, calls = draw.sample(list(EXTRAS), draw.randrange(3)), [], []
    moment = datetime(2026, 3, 17, 9)
    for k in range(40):
        moment += timedelta(seconds=draw.randrange(1, 200))
        served, inbound = draw.random() < 0.75, "direction" not in kinds or draw.random() < 0.8
        wait, talk = draw.randrange(not served, 90), draw.randrange(30, 500) * served
        hold = draw.choice([0, 0, 45]) * served * ("hold" in kinds)
        wrap = draw.randrange(10, 25) * served * ("wrap" in kinds)
        times = {"wait": wait, "talk": talk, "hold": hold, "wrap": wrap}
        times |= {"handle": talk + hold + wrap, "duration": wait + talk + hold}
        cells = {kind: UNITS[unit](times[kind]) for kind, unit in units.items()} | {
            "id": f"c{k}",
            "start": str(moment),
            "end": str(moment + timedelta(seconds=times["duration"])),
            "outcome": "Answered" if served else "Abandoned",
            "flag": "N" if served else "Y",
            "agent": f"A{k % 5}" * served,
            "queue": "ab"[k % 2],
            "direction": "Inbound" if inbound else "Outbound",
        }
        rows.append(
            {name: cells[kind] for kind, name in names.items()} | {e: EXTRAS[e](draw) for e in extras}
        )
        calls += [(served, wait, talk + hold if served else None)] * inbound
    return pl.DataFrame(rows).select(draw.sample(list(rows[0]), len(rows[0]))), calls


@pytest.mark.slow
def test_made_up_tables_give_the_true_figures_or_are_refused():
    read = 0
    for seed in range(100):
        table, calls = made_up(seed)
        table.write_csv("calls.csv")
        try:
            sbr_abm.import_records("calls.csv", "run", overwrite=True)
        except sbr_abm.InputError:
            continue
        found, read = analysis.customers("run"), read + 1
        served, waits, handle_times = map(list, zip(*calls, strict=True))
        assert (found["outcome"] == "served").to_list() == served, (seed, table)
        assert found["wait"].to_list() == pytest.approx(waits, abs=0.01), (seed, table)
        assert found["handle_time"].to_list() == pytest.approx(handle_times, abs=0.01), (seed, table)
        assert found["customer_class"].n_unique() <= 2, (seed, table)
    assert read >= 33  # Refusing everything would pass too.


def table(header, *rows):
    lines = [header, *(f"2026-03-17 09:{k:02}:10,{row}" for k, row in enumerate(rows))]
    Path("calls.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")


def test_a_question_writes_a_mapping_that_works_once_it_is_answered(sbr):
    table("Start,Wait,Handle Time,ACW,Result", "5,230,30,Answered", "9,0,0,Abandoned")
    asked = sbr("import", "calls.csv")
    assert asked.status == 2 and "may or may not include" in asked.err and "wait = Wait" in asked.err
    draft = Path("calls.mapping.toml")
    assert 'handle_time is still "?"' in sbr("import", "calls.csv", "--mapping", draft).err
    draft.write_text(draft.read_text().replace('= "?"', '= "Handle Time - ACW"'))
    assert sbr("import", "calls.csv", "--mapping", draft, "--out", "run").status == 0
    assert analysis.customers("run")["handle_time"].to_list() == [200, None]
    assert "calls-2.mapping.toml" in sbr("import", "calls.csv").err
    assert '"?"\n' not in draft.read_text()


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("Start,Wait,Queue Time,Talk", ["5,9,60"] * 2, "each could give the wait"),
        ("Start,Wait,Ring,Talk", ["5,2,60"] * 2, "may or may not include"),
        ("Start,Hold Time,Talk", ["5,60"] * 2, "could be the wait"),
        ("Start,Wait,Talk,Final Status", ["5,60,7", "5,0,9"], "looks like an outcome"),
        ("Start,Wait,Talk", ["5000,60000"] * 2, "names no unit"),
        ("Start,Wait,Talk", ["0.5,3.5"] * 5, "names no unit"),
        ("Start,Wait,Talk (min)", ["1,3"] * 2, "other columns are not in seconds"),
        ("Start,Direction,Wait,Talk", ["E,5,60", "A,5,60"], "mean an inbound call"),
        ("Start,Call ID,Wait,Talk", ["a,5,0", "a,5,60", "b,5,0", "b,5,60"], "legs or events"),
        ("Start,Media Type,Wait,Talk", ["Call,5,60", "Chat,5,900"], "other kinds of contact"),
        ("Start,Duration,Result", ["50,Abandoned", "90,Answered"], "before the call was answered"),
        ("Start,Wait,Talk,Result", ["5,60,Answered"] * 9 + ["5,0,Weg"] * 2, '"Weg" is unknown'),
        ("Start,Wait,Talk,Result", ["5,60,Answered"] * 40 + ["-5,0,Abandoned"] * 2, "2 of 2 abandoned calls"),
    ],
)
def test_what_could_be_misread_is_refused(header, rows, message):
    table(header, *rows)
    with pytest.raises(sbr_abm.InputError, match=message):
        sbr_abm.import_records("calls.csv", "run")
    assert not Path("run").exists()


def test_many_faults_can_be_allowed():
    table("Start,Wait,Talk,Result", *["5,60,Answered"] * 9, *["5,0,Weg"] * 2)
    assert sbr_abm.import_records("calls.csv", "run", allow_faults=True).customers == 9


def test_an_optional_cell_that_cannot_be_read_keeps_its_call():
    rows = ["5,60,10,Answered", "5,60,oops,Answered", "5,oops,10,Answered", "oops,60,10,Answered"]
    table("Start,Wait,Talk,ACW,Result", *rows)
    found = sbr_abm.import_records("calls.csv", "run")
    assert (found.customers, found.set_aside) == (4, {})
    assert sum("cannot be read on line" in warning for warning in found.warnings) == 3


def test_a_call_with_no_agent_and_no_talk_was_not_served():
    table("Start,Wait,Talk,Agent,Result", "5,60,Ann,Answered", "40,0,,Answered", "0,0,,Answered")
    found = sbr_abm.import_records("calls.csv", "run")
    assert found.outcomes == {"served": 1, "exited": 1} and sum(found.set_aside.values()) == 1


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("5550101,2026-03-17 09:00:00,12\n5550102,2026-03-17 09:01:00,9\n", []),
        ("5550101,x,12\n5550102,y,9\n", []),
        ("Start,Phone\n09:00,5550101\n09:01,5550102\n", ["--column", "outcome=Phone"]),
        ("Start,Phone,Talk\n09:00,5550101,60\n09:01,5550102,60\n", ["--column", "direction=Phone"]),
    ],
)
def test_no_message_prints_a_callers_number(sbr, text, flags):
    Path("calls.csv").write_text(text)
    ended = sbr("import", "calls.csv", *flags)
    assert ended.status == 2 and not re.search(r"555\d{4}", ended.err + ended.out)
