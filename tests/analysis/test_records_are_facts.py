"""Imported records are what happened: no doubt, and none of a simulation's words."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from support import ROOT

import analysis
import sbr_abm

SIMULATION_WORDS = re.compile(
    r"\b(customers?|servers?|replications?|warm-?up|seeds?|engine|95% interval|likely range|formula"
    r"|theoretical|little|(queue|idle)[ _]gap|collapse|horizon|try about|too near"
    r"|(the|this) run(?! folder))\b",
    re.IGNORECASE,
)
SAMPLES = ["genesys_interactions.csv", "restart.queue_log", "no_waits_never_gives_up.csv"]


def imported(waits, *targets):
    """A call every half hour from 09:00 on 3 March 2026, taken by each of two agents in turn."""
    times = (datetime(2026, 3, 3, 9) + timedelta(minutes=30 * k) for k in range(len(waits)))
    rows = [f"{k},{time},sales,{waits[k]},60,Answered,A{k % 2}" for k, time in enumerate(times)]
    Path("calls.csv").write_text("\n".join(["Call ID,Start Time,Queue,Wait,Talk Time,Result,Agent", *rows]))
    return sbr_abm.import_records("calls.csv", out="run", targets=targets).run


def estimates(document):
    if isinstance(document, dict) and set(document) == {"value", "low", "high"}:
        yield document
    elif isinstance(document, dict | list):
        for part in document.values() if isinstance(document, dict) else document:
            yield from estimates(part)


@pytest.mark.parametrize(("late", "verdict"), [(9, "met"), (10, "met"), (11, "missed")])
def test_a_target_was_met_or_it_was_not(late, verdict):
    results = analysis.analyze(imported([30] * late + [5] * (50 - late), "80/20"))
    assert [(t.verdict, t.why_undecided) for t in results.targets] == [(verdict, None)]
    # The late calls are all among the first day's 30.
    assert [day.verdict for day in results.days] == ["missed", "met"]
    assert set(analysis.intervals("run", "1h")["verdict"].drop_nulls()) == {"met", "missed"}
    found = list(estimates(results.to_dict()))
    assert found and all(each["low"] == each["value"] == each["high"] for each in found)


def test_the_records_row_of_a_comparison_is_a_fact():
    records, _ = sbr_abm.fit(imported([30] * 11 + [5] * 39, "80/20"), out="fitted.toml").comparison.variants
    [target] = records.targets
    assert (target.verdict, target.estimate.low, target.estimate.high) == ("missed", 0.78, 0.78)


def test_records_are_headed_by_their_dates(sbr):
    assert "50 calls, Tue 3 Mar 2026 to Wed 4 Mar 2026\n" in sbr("analyze", imported([5] * 50)).out


@pytest.mark.slow
def test_a_miss_never_reads_as_its_target(sbr):
    run = imported([5, 5, 50.12], "66.67/20", "max_mean_wait=20s")
    lines = sbr("analyze", run).out
    assert re.search(r"66\.67% answered within 20 s +66\.667% +missed", lines)
    assert re.search(r"at most 20 s +20\.04 s +missed", lines)
    assert "66.667%" in sbr("analyze", run, "--by", "day").out
    assert "<td>66.667%</td>" in analysis.report(run).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
def test_no_output_for_records_has_a_simulations_words(sbr, visit, sample):
    sbr_abm.import_records(ROOT / "tests" / "cases" / "records" / sample, out="run", targets=["80/20"])
    calls = analysis.customers("run", outcome="served", sort="-wait")
    call, moment = calls["customer"][0], (calls["service_start"][0] or calls["arrival"][0]) + 1
    commands = [["analyze"], ["analyze", "--by", "1h"], ["analyze", "--by", "day"], ["customers"]]
    commands += [["state", "--at", moment], ["explain", call]]
    outcomes = [sbr(name, "run", *rest) for name, *rest in commands]
    assert [outcome.status for outcome in outcomes] == [0] * len(commands)
    texts = [outcome.out for outcome in outcomes] + [sbr("explain", "run", 10**6).err]
    texts.append(visit(analysis.report("run")).locator("main").text_content())
    page = visit(analysis.replay("run"))
    for key in ["Home", *["ArrowRight"] * 8]:
        page.keyboard.press(key)
        texts.append(page.inner_text("body"))
    texts += page.eval_on_selector_all("[title]", "all => all.map((each) => each.title)")
    texts.append(page.evaluate("JSON.stringify([data.stories, data.decisions])"))
    texts += page.evaluate(
        """(call) => [...story(call), ...events.filter((e) => e.server >= 0).slice(0, 1)
            .flatMap((e) => timeline(e.server, { customer: call }))].map((part) => part.textContent)""",
        call,
    )
    assert [line for text in texts for line in text.splitlines() if SIMULATION_WORDS.search(line)] == []
