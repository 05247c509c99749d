"""`servers`, and each server's spans."""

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

TIMES = ["handle_time", "wrap_up_time", "idle_time", "duty_time", "break_time"]


def spans_between(run, start, stop):
    folder = RunFolder(run)
    return server_spans(window(folder, 0, start, stop, 10**6).chunk, folder.centre, start, stop)


@pytest.fixture(params=[3, 1000], ids=["many files", "one file"])
def rostered(request, tmp_path, monkeypatch):
    """Ana talks from 1 to 4, 8 to 11 and 28 to 33, so her break starts at 12. Bo talks from 6 to 8."""
    small_files(monkeypatch, request.param)
    staff = [
        {"pool": "p", "agent": "Ana", "spells": [[0, 10], [20, 30]]},
        {"pool": "p", "agent": "Bo", "spells": [[2, 25]]},
    ]
    calls = [(1, "a", 3), (6, "a", 2), (8, "a", 3), (28, "a", 5)]
    classes = {"a": {"wrap_up": {"distribution": "deterministic", "mean": 1}}}
    return run_calls(
        tmp_path, calls, {"p": ("a", 2)}, staff=staff, classes=classes, interval=10, horizon=30
    ).run


@pytest.fixture(params=[2, 1000], ids=["many files", "one file"])
def logged_in(request, monkeypatch):
    """Ana is on from 0 to 100 and from 160 to 200. Her calls are from 10 to 50 and from 30 to 60."""
    small_files(monkeypatch, request.param)
    lines = [
        (0, "NONE", "Ana", "ADDMEMBER|"),
        (10, "1.1", "NONE", "ENTERQUEUE||555|1"),
        (10, "1.1", "Ana", "CONNECT|0|9.1|0"),
        (30, "1.2", "NONE", "ENTERQUEUE||556|1"),
        (30, "1.2", "Ana", "CONNECT|0|9.2|0"),
        (50, "1.1", "Ana", "COMPLETECALLER|0|40|1"),
        (60, "1.2", "Ana", "COMPLETECALLER|0|30|1"),
        (100, "NONE", "Ana", "PAUSE|"),
        (160, "NONE", "Ana", "UNPAUSE|"),
        (200, "NONE", "Ana", "REMOVEMEMBER|"),
    ]
    text = "".join(f"{1_800_000_000 + at}|{call}|help|{agent}|{what}\n" for at, call, agent, what in lines)
    Path("queue_log").write_text(text)
    sbr_abm.import_records("queue_log", out="records")
    return "records"


@pytest.fixture
def without_logins():
    rows = ["0,0,served,30,Ana", "100,0,served,50,Ana", "110,5,served,20,", "900,9,abandoned,,"]
    Path("calls.csv").write_text("\n".join(["arrival,wait,outcome,handle_time,agent", *rows]))
    sbr_abm.import_records("calls.csv", out="records")
    return "records"


def test_each_servers_times_are_those_worked_on_paper(rostered):
    rows = analysis.servers(rostered)
    assert rows.select("agent", "calls", *TIMES, "overtime").rows() == [
        ("Ana", 3, 3 + 3 + 2, 2, 12, 12 + 10, 8, 4),
        ("Bo", 1, 2, 1, 20, 23, 0, 0),
    ]
    assert rows["occupancy"].to_list() == pytest.approx([10 / 22, 3 / 23])
    assert rows["mean_handle_time"].to_list() == pytest.approx([11 / 3, 2])


def test_from_and_to_count_only_the_time_between_them(rostered):
    rows = analysis.servers(rostered, agent="Ana", start=9, stop=15)
    assert rows.select("calls", *TIMES, "overtime").rows() == [(0, 2, 1, 0, 3, 3, 0)]


def test_spans_tell_a_servers_window_in_order(rostered):
    spans = spans_between(rostered, 3, 29)
    assert spans.filter(server=0).select("activity", "begin", "end", "customer").rows() == [
        ("call", 3, 4, 0),
        ("wrap-up", 4, 5, None),
        ("idle", 5, 8, None),
        ("call", 8, 11, 2),
        ("wrap-up", 11, 12, None),
        ("break", 12, 20, None),
        ("idle", 20, 28, None),
        ("call", 28, 29, 3),
    ]
    assert spans.filter(server=1)["activity"].to_list() == ["idle", "call", "wrap-up", "idle", "off duty"]


def test_a_pools_rows_add_up_to_its_figures(monkeypatch):
    small_files(monkeypatch, 4000)
    results = sbr_abm.run("whole-day", replications=2, warmup="1h")
    rows, span = analysis.servers(results.run), results.horizon - results.warmup
    for name, pool in results.pools.items():
        own = rows.filter(pool=name).select(pl.sum("calls", "overtime", *TIMES)).row(0, named=True)
        duty, overall = own["duty_time"], results.overall
        assert duty / span == pytest.approx(results.mean_servers[name])
        assert 1 - own["idle_time"] / duty == pytest.approx(pool.occupancy.value)
        assert own["wrap_up_time"] / duty == pytest.approx(pool.wrap_up.value)
        assert own["overtime"] == pytest.approx(pool.overtime.value) and own["overtime"] > 0
        assert own["calls"] * 2 == pytest.approx(overall.served_by[name].value * overall.arrivals)
    spans = spans_between(results.run, 100, 400).with_columns(length=pl.col("end") - pl.col("begin"))
    assert spans.group_by("server").agg(pl.sum("length"))["length"].to_numpy() == pytest.approx(300)
    idle = spans.group_by("server").agg(idle_time=pl.col("length").filter(activity="idle").sum())
    rows = analysis.servers(results.run, replication=0, start=100, stop=400).filter(pl.col("duty_time") > 0)
    assert_frame_equal(idle.sort("server"), rows.select(idle.columns))


def test_overlapping_calls_take_no_idleness_twice(logged_in, sbr):
    [row] = analysis.servers(logged_in).select(*TIMES, "overlap_time", "occupancy").rows()
    assert row == (
        70,
        None,
        140 - 50,
        140,
        60,
        20,
        analysis.analyze(logged_in).pools["agents"].occupancy.value,
    )
    idle = spans_between(logged_in, 0, 200).filter(activity="idle")
    assert idle.select("begin", "end").rows() == [(0, 10), (60, 100), (160, 200)]
    assert "overlap for 20 s" in sbr("servers", logged_in).out


def test_without_logins_idleness_is_not_invented(without_logins, sbr):
    rows = sbr("servers", without_logins, "--json").json["servers"]
    assert [(r["agent"], r["calls"], r["handle_time"]) for r in rows] == [("Ana", 2, 80), (None, 1, 20)]
    assert {row[key] for row in rows for key in (*TIMES[1:], "occupancy")} == {None}
    assert spans_between(without_logins, 0, 200)["activity"].to_list() == ["call", "not known"] * 2
    assert "not known where the records have no logins" in sbr("servers", without_logins).out


def test_servers_are_filtered_sorted_and_exported(rostered, sbr):
    assert sbr("servers", rostered, "--sort", "-idle_time", "--limit", 1, "--out", "s.csv").status == 0
    assert pl.read_csv("s.csv")["agent"].to_list() == ["Bo"]
    assert analysis.servers(rostered, server=0, pool="p", customer_class="a")["agent"].to_list() == ["Ana"]
    for flags, said in [
        (["--agent", "Anna"], 'Did you mean "Ana"?'),
        (["--sort", "ocupancy"], 'Did you mean "occupancy"?'),
        (["--from", "9", "--to", "9"], "Choose a later time"),
        (["--from", "31"], "Choose an earlier time"),
    ]:
        refused = sbr("servers", rostered, *flags)
        assert refused.status == 2 and said in refused.err
