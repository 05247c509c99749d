"""The twin: what `fit` learns from plain records, and `backtest`."""

import random
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support import real_data

import sbr_abm
from analysis.log.duty import time_covered, without
from analysis.log.inferred_duty import turnbull
from references import twins
from sbr_abm.fitting.trust import OF_A_CLASS, OVERALL
from sbr_abm.studies.restaffing import restaffed


@pytest.fixture(
    scope="module", params=[(twins.two_tiers, 5), (twins.five_agents, 15)], ids=["two tiers", "five agents"]
)
def known(request, tmp_path_factory):
    (make, days), folder = request.param, tmp_path_factory.mktemp("twin")
    centre = make(days)
    truth, records = twins.recorded(centre, folder)
    return centre, truth, records, sbr_abm.fit(records, replications=4), folder


def test_fit_recovers_the_routing_from_a_plain_call_table(known):
    centre, _, _, found, _ = known
    seniors = centre["pools"].get("seniors")
    assert list(found.routing.priority.values()) == ([{"vip": 1, "support": 2}] if seniors else [])
    assert list(found.routing.delay.values()) == ([{"support": 30}] if seniors else [])
    starts = {name: c["head_start"] for name, c in centre["classes"].items() if "head_start" in c}
    assert found.routing.head_start == pytest.approx(starts, abs=2)  # Each wait is rounded to a second.
    assert found.routing.explained > 0.99 > found.routing.explained_by_longest_wait


def test_fit_recovers_the_breaks_and_the_unrecorded_wrap_up(known):
    centre, _, _, found, _ = known
    assert [c.wrap_up for c in found.classes.values()] == pytest.approx([25] * len(found.classes), rel=0.1)
    fitted = {each.agent: each.spells for each in sbr_abm.load_scenario(found.file).staff}
    breaks = away = 0
    for server in centre["staff"]:
        pauses = [
            (a[1], b[0])
            for a, b in zip(server["spells"], server["spells"][1:], strict=False)
            if b[0] - a[1] == twins.BREAK
        ]
        breaks += twins.BREAK * len(pauses)
        away += sum(end - start for start, end in without(pauses, fitted[server["agent"]]))
    # A break shows only while someone waits, and begins only when a call ends.
    assert away > 0.6 * breaks


def test_the_predicted_gain_from_two_more_agents_is_within_a_fifth_of_the_true_one(known):
    centre, truth, records, _, folder = known
    for true, predicted in twins.gains(centre, truth, records, folder).values():
        assert predicted == pytest.approx(true, rel=0.2)


def test_ringing_is_a_delay_and_not_a_queue(tmp_path):
    centre = twins.five_agents(5)
    centre["pools"]["agents"]["delay"] = dict.fromkeys(centre["classes"], 7)
    found = sbr_abm.fit(twins.recorded(centre, tmp_path)[1], replications=4)
    assert [set(own.values()) for own in found.routing.delay.values()] == [{7}]
    assert found.classes["orders"].wrap_up == pytest.approx(25, rel=0.2)


def test_turnbulls_estimate_sees_through_censoring():
    draw = np.random.default_rng(0)
    times, looks = draw.gamma(2, 15, 20_000), draw.exponential(30, 20_000)
    is_exact, is_longer = draw.random(20_000) < 0.1, times > looks
    least, most = np.where(is_longer, looks, 0), np.where(is_longer, 400, looks)
    found = turnbull(np.where(is_exact, times, least), np.where(is_exact, times, most))
    shares = np.array([0.25, 0.5, 0.75])
    assert found.quantiles(shares) == pytest.approx(stats.gamma(2, scale=15).ppf(shares), abs=2)


def queue_log(path, later_seed):
    """Two days with logins. The second's waits, and how its unanswered calls end, depend on the seed."""
    lines, calls, later = [], random.Random(0), random.Random(later_seed)
    for day, draw in enumerate((random.Random(1), later)):
        opening = 1_772_442_000 + day * 86_400
        for agent in "AB":
            lines += [
                (opening, f"NONE|q|{agent}|ADDMEMBER|"),
                (opening + 40_000, f"NONE|q|{agent}|REMOVEMEMBER|"),
            ]
        for k in range(120):
            at, talk, wait, agent = (
                opening + 100 + 150 * k,
                calls.randint(30, 200),
                draw.randint(0, 60),
                "AB"[k % 2],
            )
            lines.append((at, f"{day}.{k}|q|NONE|ENTERQUEUE||555|1"))
            if calls.random() < 0.2:
                ending = draw.choice(["ABANDON", "EXITWITHTIMEOUT"])
                lines.append((at + wait, f"{day}.{k}|q|NONE|{ending}|1|1|{wait}"))
            else:
                lines.append((at + wait, f"{day}.{k}|q|{agent}|CONNECT|{wait}|x|0"))
                lines.append((at + wait + talk, f"{day}.{k}|q|{agent}|COMPLETECALLER|{wait}|{talk}|1"))
    path.write_text("".join(f"{time}|{rest}\n" for time, rest in sorted(lines, key=lambda line: line[0])))
    return sbr_abm.import_records(path, path.with_suffix(".run")).run


def predictions(run, split):
    found = sbr_abm.backtest(run, split, replications=4)
    return [each.predicted for each in found.overall.values()], [
        each.records for each in found.overall.values()
    ]


def test_the_later_waits_and_outcomes_never_feed_the_prediction(tmp_path):
    (first, its_records), (second, other_records) = (
        predictions(queue_log(tmp_path / f"{seed}.queue_log", seed), "2026-03-03") for seed in (2, 3)
    )
    assert first == second
    assert its_records != other_records


def test_without_logins_only_the_agents_own_times_are_taken_from_the_later_calls(known, tmp_path):
    *_, records, _, folder = known
    lost_later = (pl.col("Result") == "Abandoned") & (pl.col("Start Time") >= "2026-03-05")
    calls = pl.read_csv(folder / "calls.csv")
    calls.with_columns(Wait=pl.when(lost_later).then(pl.col("Wait") * 3 + 50).otherwise("Wait")).write_csv(
        "other.csv"
    )
    other = sbr_abm.import_records("other.csv", tmp_path / "other").run
    assert predictions(other, "2026-03-05")[0] == predictions(records, "2026-03-05")[0]


def test_a_twin_that_is_far_out_says_so(tmp_path, sbr):
    """Callers become far less patient after the split."""
    centre = twins.five_agents(6)
    for c in centre["classes"].values():
        c["patience"] = [600] * 72 + [10] * (len(c["calls"]) - 72)
    ended = sbr(
        "backtest", twins.recorded(centre, tmp_path)[1], "--split", "2026-03-05", "--out", "page.html"
    )
    assert ended.status == 0 and "too far from the later records to trust" in ended.out
    assert "Thu" in ended.out and "too far" in Path("page.html").read_text(encoding="utf-8")
    assert "leaves nothing on one side" in sbr("backtest", tmp_path / "records", "--split", "2027-01-01").err


def test_a_backtests_days_run_from_midnight_to_midnight_across_a_change_of_the_clocks():
    """Paris put its clocks forward on Sunday 29 March 2026. Each day has a call at 20 past every hour."""
    times = [f"2026-03-{day} {hour:02}:20:00" for day in range(27, 32) for hour in range(24)]
    rows = [f"{time},0,60,Answered,A1" for time in times if time != "2026-03-29 02:20:00"]
    Path("calls.csv").write_text("\n".join(["Start Time,Wait,Talk Time,Result,Agent", *rows]))
    run = sbr_abm.import_records("calls.csv", "run", timezone="Europe/Paris").run
    days = sbr_abm.backtest(run, "2026-03-28", replications=2).days
    assert [(day.day, day.calls) for day in days] == [("Sat", 24), ("Sun", 23), ("Mon", 24), ("Tue", 24)]


@pytest.mark.parametrize(
    ("change", "expected"), [("+2", [4, 5, 3, 0]), ("-1", [1, 2, 1, 0]), ("+100%", [4, 6, 2, 0])]
)
def test_a_change_of_staff_applies_whenever_anyone_is_on_duty(change, expected):
    staff = [{"pool": "p", "spells": spells} for spells in ([[0, 30]], [[0, 20]], [[10, 20]])]
    classes, pools = {"a": {"calls": [1, 1, 1, 0], "handle_time": 1}}, {"p": {"serves": ["a"]}}
    scenario = sbr_abm.load_scenario({"interval": 10, "classes": classes, "pools": pools, "staff": staff})
    spells = [spell for each in restaffed(scenario, change).staff for spell in each.spells]
    assert (time_covered(spells, np.arange(0.0, 50, 10)) / 10).tolist() == expected


@pytest.mark.slow
def test_the_banks_second_week_is_predicted_from_its_first(tmp_path):
    run = sbr_abm.import_records(real_data("bank_calls_two_weeks.txt"), tmp_path / "bank").run
    found = sbr_abm.backtest(run, "1999-02-08")
    for figures, limits in [
        (found.overall, OVERALL),
        *((found.classes[c], OF_A_CLASS) for c in ("PS", "NW", "NE", "TT")),
    ]:
        for metric, pair in figures.items():
            allowed = limits[metric] * (pair.records if metric == "asa" else 1)
            assert pair.predicted.value == pytest.approx(pair.records, abs=allowed)
    assert found.trusted
