import contextlib
import gzip
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_replay_shows_the_state, quick, real_data

import analysis
import sbr_abm

STAMPS = """Call ID,Queue,Start Time,Answer Time,End Time,Agent,Phone
c1,Sales,2026-03-31 23:58:00,2026-03-31 23:58:10,2026-04-01 00:01:10,Ann,5550001
c2,sales,2026-03-31 23:59:30,,2026-04-01 00:00:15,,5550002
c3,Help,2026-04-01 00:02:00,2026-04-01 00:02:00,2026-04-01 00:03:00,Bo,5550003
"""
SPELLINGS = {
    "stamps": STAMPS,
    "lengths": "Report\n\nid;date;time;skill;wait (s);talk time;result;operator\n"
    "c3;01.04.2026;00:02;Help;0;1:00;Answered;Bo\nc1;31.03.2026;23:58:00;Sales;10;0:03:00;ANSWERED;Ann\n"
    "c2;31.03.2026;23:59:30;Sales;45,0;;Abandoned;\n;;;;;;;\n",
    "flags": "call_id\tdate\tstart\tanswer_time\tend\tanswered\tqueue\tagent\n"
    "c1\t3/31/2026\t11:58:00 PM\t11:58:10 PM\t12:01:10 AM\tY\tSales\tAnn\n"
    "c2\t3/31/2026\t11:59:30 PM\t\t12:00:15 AM\tN\tSales\t\n"
    "c3\t4/1/2026\t12:02:00 AM\t12:02:00 AM\t12:03:00 AM\tY\tHelp\tBo\n",
    "unix": "uniqueid,timestamp,queue,wait_seconds,talk_time_ms,abandoned,agent\n"
    "c1,1775001480,Sales,10,180000,0,Ann\nc2,1775001570,Sales,45,,1,\nc3,1775001720,Help,0,60000,0,Bo\n",
    "offsets": "id,arrived_at,answered_at,ended_at,queue,agent\n"
    "c1,2026-03-31T23:58:00+02:00,2026-03-31T21:58:10Z,2026-03-31T22:01:10Z,Sales,Ann\n"
    "c2,2026-03-31T23:59:30+02:00,,2026-03-31T22:00:15Z,Sales,\n"
    "c3,2026-04-01T00:02:00+02:00,2026-03-31T22:02:00Z,2026-03-31T22:03:00Z,Help,Bo\n",
}
EXPECTED = [
    ("c1", "sales", 3480, "served", 10, 180, "Ann"),
    ("c2", "sales", 3570, "abandoned", 45, None, None),
]
EXPECTED += [("c3", "help", 3720, "served", 0, 60, "Bo")]
QUEUE_LOG = """1700000000|NONE|NONE|NONE|QUEUESTART|
1700000001|old|help|SIP/1|COMPLETECALLER|4|60|1
1700000002|MANAGER|sales|SIP/2|ADDMEMBER|
1700000010|a|sales|NONE|ENTERQUEUE||5550001|1
1700000012|a|sales|SIP/9|RINGNOANSWER|2000
1700000015|a|sales|SIP/2|CONNECT|5|ch|3
1700000020|b|sales|NONE|ENTERQUEUE||5550002|1
1700000030|b|sales|NONE|ABANDON|1|1|10
1700000031|c|sales|NONE|ENTERQUEUE||5550003|1
1700000040|new|help|NONE|ENTERQUEUE||5550001|1
1700000045|a|sales|SIP/2|ATTENDEDTRANSFER|BRIDGE|x|5|30|1
1700000046|NONE|NONE|SIP/2|PAUSEALL|lunch
1700000047|a|help|SIP/1|CONNECT|7|ch|1
1700000050|a|help|NONE|SURVEY|5
1700000061|c|sales|NONE|EXITWITHTIMEOUT|1|1|30
1700000062|d|sales|NONE|ENTERQUEUE||5550004|1
1700000066|d|sales|NONE|EXITWITHKEY|1|1
1700000067|a|help|SIP/1|COMPLETEAGENT|7|20|1
1700000070|NONE|NONE|SIP/2|UNPAUSEALL|
1700000080|e|sales|NONE|ENTERQUEUE||5550005|1
1700000086|MANAGER|sales|SIP/2|REMOVEMEMBER|
"""


def imported(*texts, **options):
    for number, text in enumerate(texts):
        Path(f"calls{number}.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    found = sbr_abm.import_records(
        [f"calls{n}.txt" for n in range(len(texts))], "run", overwrite=True, **options
    )
    assert found.imported_rows + pl.read_csv("run/set-aside.csv").height == found.rows
    return found


def calls(*columns):
    return analysis.customers("run").select(columns).rows()


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_of_the_same_calls_imports_alike(text):
    imported(text)
    name = pl.col("customer_class").cast(pl.String).str.to_lowercase()
    assert calls("source_id", name, "arrival", "outcome", "wait", "handle_time", "agent") == EXPECTED
    assert "arrived at Wed 00:02:00" in analysis.explain("run", 2).text[0]
    assert analysis.audit("run").passed


def test_a_parquet_file_with_real_timestamps_imports_alike():
    pl.read_csv(STAMPS.encode(), try_parse_dates=True).write_parquet("calls.parquet")
    sbr_abm.import_records("calls.parquet", "run")
    assert calls("wait", "handle_time") == [row[4:6] for row in EXPECTED]


def test_phone_numbers_stay_out_unless_asked_for():
    for text in (STAMPS, QUEUE_LOG):
        imported(text)
        assert (
            "555000"
            not in pl.read_parquet("run/events/*/*").write_csv() + Path("run/manifest.json").read_text()
        )
        imported(text, keep_callers=True)
        assert ("5550002",) in calls("caller")


def test_every_row_is_imported_or_set_aside_with_its_line_and_reason():
    rows = ["a,09:00,5,60,Answered", "a,09:00,5,60,Answered", "a,09:05,0,30,Answered", "b,soon,1,1,Answered"]
    rows += ["c,09:06,-4,9,Answered", "d,09:07,3,,Parked", "e,09:08,1,2,Answered,x", "Total,,9,162,"]
    found = imported("\n".join(["id,time,wait,talk,status", *rows, ""]))
    aside = pl.read_csv("run/set-aside.csv")
    reasons = ["repeats an earlier", "time cannot be read", "negative", "Parked", "more cells", "totals"]
    assert aside["line"].to_list() == [3, 5, 6, 7, 8, 9]
    assert all(part in reason for part, reason in zip(reasons, aside["reason"], strict=True))
    assert (
        calls("source_id", "source_line") == [("a", 2), ("a", 4)] and "id that another" in found.warnings[0]
    )


def test_outbound_calls_and_placeholder_dates_are_set_aside_and_a_lone_wait_is_a_delay():
    rows = [
        '2026-03-03 09:00,In,00:00:50,"a ""b"""',
        "2026-03-03 09:10,Outbound,00:00:00,",
        "1900-01-01 00:00,In,00:00:01,",
    ]
    found = imported(
        "\n".join(["start,direction,answer time,queue,result", *(row + ",served" for row in rows), ""])
    )
    assert calls("wait", "delayed", "customer_class") == [(50, True, 'a "b"')] and len(found.set_aside) == 2


def test_flags_and_a_mapping_file_settle_unusual_names_and_the_mapping_is_printed(sbr):
    Path("calls.csv").write_text(
        "Eingang,Dauer,Warten,Ende\n03/04/2026 09:00,2,0.5,OK\n03/04/2026 09:01,,1,Weg\n"
    )
    Path("map.toml").write_text(
        'time_unit = "minute"\n[columns]\narrival = "Eingang"\nhandle_time = "Dauer"\noutcome = "Ende"'
    )
    flags = [
        "--mapping",
        "map.toml",
        "--column",
        "wait=warten",
        "--outcome",
        "OK=served",
        "--outcome",
        "weg=abandoned",
    ]
    assert "--column arrival=" in sbr("import", "calls.csv").err
    assert "--date-order dmy" in sbr("import", "calls.csv", *flags).err
    assert "Warten" in sbr("import", "calls.csv", *flags, "--date-order", "dmy", "--out", "run").out
    assert calls("outcome", "wait", "handle_time") == [("served", 30, 120), ("abandoned", 60, None)]


def test_daylight_saving_neither_adds_nor_loses_an_hour():
    spring = "start,answered_at,ended_at\n2026-03-29 01:59:50,2026-03-29 03:00:10,2026-03-29 03:01:10\n"
    imported(spring, timezone="Europe/Paris")
    assert calls("wait", "handle_time") == [(20, 60)]
    assert "left at Sun 03:01:10" in " ".join(analysis.explain("run", 0).text)
    times = [("02:59:50", "02:00:10"), ("02:10:00", "02:10:05")]
    imported(
        "start,answered_at\n" + "".join(f"2026-10-25 {a},2026-10-25 {b}\n" for a, b in times),
        timezone="Europe/Paris",
    )
    assert calls("arrival", "wait") == [(3590, 20), (4200, 5)]


@pytest.mark.slow
def test_what_the_records_cannot_support_is_null_with_a_reason(sbr, visit):
    imported("time,wait,talk,answered\n09:00,10,60,Y\n09:01,,,N\n09:02,30,60,Y\n")
    found = sbr("analyze", "run", "--target", "80/20", "--json").json
    overall = {key: found["overall"][key]["value"] for key in ("asa", "service_level", "mean_wait")}
    assert overall == {"asa": 20, "service_level": 1 / 3, "mean_wait": None}
    assert found["pools"]["agents"]["occupancy"]["value"] is None and found["targets"][0]["target"] == 0.8
    assert found["unsupported"]["mean_wait"] == "the records give no wait for 1 call"
    assert (
        analysis.analyze("run", answer_within=20, service_level_rule="drop-early").overall.service_level.value
        is None
    )
    assert "not on record" in " ".join(analysis.explain("run", 1).text)
    assert "the records name no agents" in visit(analysis.report("run")).locator("main").inner_text()
    assert_replay_shows_the_state(visit(analysis.replay("run")), "run", [5, 30, 160])


def test_agents_are_grouped_by_their_classes_or_by_a_roster():
    text = STAMPS + "c4,Help,2026-04-01 00:05:00,2026-04-01 00:05:00,2026-04-01 00:06:00,ann,1\n"
    assert {frozenset(p.lower().split("+")): a for p, a in imported(text).pools.items()} == {
        frozenset({"help"}): ["Bo"],
        frozenset({"help", "sales"}): ["Ann"],
    }
    Path("roster.csv").write_text("Name;Team\nANN;day\nBo;day\n")
    assert imported(text, roster="roster.csv").pools == {"day": ["Ann", "Bo"]}


def test_the_audit_reports_anomalies_and_whom_they_affected(sbr, visit):
    rows = [(0, 0, 100, "Ann"), (50, 0, 30, "Ann"), (60, 140, 10, "Ann"), (70, 5, 10, "Bo")]
    imported("arrival,wait,talk,agent\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    found = sbr("audit", "run", "--json").json
    assert {a["kind"]: [(w["customer"], w["reason"]) for w in a["worst"]] for a in found["anomalies"]} == {
        "one-at-a-time": [(1, "It overlaps the same agent's call with customer 0 by 50 s.")],
        "class-order": [(2, "Customer 3 came later, and was answered 125 s before this wait ended.")],
        "no-idling": [(2, "Ann was free to answer 88 s before this wait ended.")],
    }
    assert_replay_shows_the_state(visit(analysis.replay("run")), "run", [10, 150])


@pytest.mark.parametrize("cut", [0, 6, 12])
def test_an_asterisk_log_is_followed_through_transfers_exits_and_rotation(cut):
    lines = QUEUE_LOG.splitlines(keepends=True)
    found = imported("".join(lines[cut:]), gzip.compress("".join(lines[: cut + 1]).encode()))
    assert calls("source_id", "customer_class", "outcome", "wait", "handle_time", "ending") == [
        ("old", "help", "served", 4, 60, None),
        ("a", "sales", "served", 5, 30, "transferred"),
        ("b", "sales", "abandoned", 10, None, None),
        ("c", "sales", "exited", 30, None, "timed out"),
        ("new", "help", "served", 7, 20, None),
        ("d", "sales", "exited", 4, None, "pressed a key"),
        ("e", "sales", "unfinished", None, None, None),
    ]
    assert sum(found.set_aside.values()) == 2 and any('"SURVEY"' in reason for reason in found.set_aside)
    results = analysis.analyze("run")
    assert results.pools["sales"].occupancy.value == pytest.approx(30 / (44 + 16))
    assert results.pools["help"].occupancy.value is None and results.overall.mean_wait.value == 10
    assert (
        "rang unanswered 1 time" in " ".join(analysis.explain("run", 1).text) and analysis.audit("run").passed
    )


def test_the_banks_two_weeks_give_their_published_counts():
    found = sbr_abm.import_records(real_data("bank_calls_two_weeks.txt"), "run")
    assert (found.rows, sorted(found.set_aside.values())) == (17_456, [143, 1023])
    assert found.classes == {"PS": 10_444, "NW": 3951, "NE": 1229, "TT": 439, "IN": 136, "PE": 91}
    overall = analysis.analyze("run", answer_within="20s").overall
    assert (overall.arrivals, overall.served, overall.abandoned) == (16_290, 14_405, 1885)
    assert (round(overall.service_level.value * 16_290), round(overall.asa.value, 3)) == (9163, 34.405)


@pytest.mark.parametrize(
    ("name", "file", "seconds"),
    [("whole-day", "c.csv", 1), ("n-model", "c.xlsx", 60), ("n-model", "c.parquet", 60)],
)
def test_a_simulated_run_survives_export_and_import(name, file, seconds):
    run = sbr_abm.run(name, horizon="20min" if seconds > 1 else None, replications=2, engine="compiled").run
    before = analysis.customers(run)
    analysis.export(before, file)
    sbr_abm.import_records(file, "run")
    after = analysis.customers("run")
    for column in ("replication", "customer", "customer_class", "outcome", "pool", "server"):
        assert after[column].to_list() == before[column].to_list()
    for column in ("arrival", "wait", "handle_time"):
        assert after[column].to_list() == pytest.approx((before[column] * seconds).to_list(), abs=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "not a text file"),
        (STAMPS[:-45].encode(), "line 4: the file is cut short"),
        (QUEUE_LOG[:-20].encode(), "line 21: the file is cut short"),
        (gzip.compress(QUEUE_LOG.encode(), mtime=0)[:-20], "cut short or damaged"),
        (STAMPS.splitlines()[0].encode(), "no calls below the header"),
    ],
)
def test_a_broken_file_gets_an_error_and_leaves_nothing(sbr, content, message):
    Path("calls").write_bytes(content)
    ended = sbr("import", "calls", "--out", "run")
    assert (ended.status, [path.name for path in Path().iterdir()]) == (2, ["calls"]) and message in ended.err


@pytest.mark.slow
@settings(quick, max_examples=80)
@given(text=st.sampled_from([*SPELLINGS.values(), QUEUE_LOG]), data=st.data())
def test_a_damaged_file_is_imported_soundly_or_refused_with_a_message(text, data):
    scraps = st.sampled_from(
        ["", "\n", ",", ";", "|", '"', "-", ":", "9", "99999999999", "é", "1e999", " ", "0", "NaN"]
    )
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(scraps) + text[at + data.draw(st.integers(0, 12)) :]
    with contextlib.suppress(sbr_abm.InputError):
        found = imported(text)
        assert analysis.analyze("run").overall.arrivals == found.customers
        assert analysis.audit("run").violations == []
