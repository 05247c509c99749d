"""`fit --typical`, on made-up records whose pattern is known."""

import tomllib
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import sbr_abm
from analysis.log.folder import RunFolder
from sbr_abm.fitting.drafting import draft
from sbr_abm.fitting.observing import Excerpt, observe
from sbr_abm.fitting.typical import fewer_values, typical_draft
from sbr_abm.fitting.typical_calls import typical_calls
from sbr_abm.fitting.typical_pools import similar_agents, typical_pools
from sbr_abm.scenario.model import amended

MONDAY = date(2026, 3, 2)


def hours(day, count, first=9, last=12, monday=MONDAY):
    """So many calls in each hour, evenly spaced."""
    midnight = datetime.combine(monday + timedelta(day), time())
    return [
        midnight + timedelta(seconds=3600 * h + 3600 * k // count)
        for h in range(first, last)
        for k in range(count)
    ]


def observed(arrivals, who=lambda k: ("calls", "Ann"), **options):
    rows = [(str(at), *who(k), 0, 4 + k % 5, "answered") for k, at in enumerate(sorted(arrivals))]
    pl.DataFrame(rows, ["arrival", "queue", "agent", "wait", "talk time", "outcome"], orient="row").write_csv(
        "calls.csv"
    )
    run = RunFolder(sbr_abm.import_records("calls.csv", "run", time_unit="second", **options).run)
    return observe(run, Excerpt(interval="1h"))


def weeks(count, by_weekday=(20, 20, 20, 20, 20, 5)):
    return [at for w in range(count) for day, n in enumerate(by_weekday) for at in hours(7 * w + day, n)]


def test_a_week_is_the_mean_of_each_weekday_and_follows_the_records():
    found = typical_calls(observed([*hours(0, 10), *hours(2, 40), *hours(7, 30), *hours(9, 20)]), "week")
    assert found.start == "2026-03-16 09:00"
    assert found.calls[:, 0] == pytest.approx([20] * 3 + [0] * 45 + [30] * 3)


def test_a_typical_day_leaves_out_a_quiet_weekend_and_a_holiday():
    found = typical_calls(observed([at for at in weeks(3) if at.date() != date(2026, 3, 11)]), "day")
    assert (found.start, found.days, found.calls[:, 0].tolist()) == ("09:00", 14, pytest.approx([20] * 3))
    assert "Wed 2026-03-11" in found.warnings[0] and '"Sat"' in found.warnings[1]


def test_part_days_at_either_end_do_not_lower_the_means():
    arrivals = [*hours(0, 20, 11), *hours(7, 20), *hours(14, 20, 9, 10)]
    found = typical_calls(observed(arrivals), "week")
    assert found.calls[:, 0] == pytest.approx([20] * 3) and found.volume_cv is None


def test_days_that_are_not_on_record_are_named():
    assert '"Sat" and "Sun"' in typical_calls(observed(weeks(1, [20] * 5)), "week").warnings[0]


def test_calls_keep_their_time_of_day_when_the_clocks_change():
    arrivals = [at for day in range(14) for at in hours(day, 20, monday=date(2026, 3, 23))]
    found = typical_calls(observed(arrivals, timezone="Europe/Paris"), "day")
    assert (found.start, found.calls[:, 0].tolist()) == ("09:00", pytest.approx([20] * 3))


def test_a_stray_call_does_not_open_the_centre_but_a_quiet_night_stays_open():
    found = typical_calls(observed([*weeks(2), datetime(2026, 3, 3, 8, 58)]), "day")
    assert found.start == "09:00" and any("outside the usual" in warning for warning in found.warnings)
    Path("run").rename("first")
    arrivals = [at for day in range(3) for at in (*hours(day, 1, 0, 9), *hours(day, 30, 9, 20))]
    assert typical_calls(observed(arrivals), "day").start == "00:00"


@pytest.mark.parametrize(("cv", "low", "high"), [(0, 0, 0.08), (0.25, 0.19, 0.31)])
def test_volume_cv_leaves_out_chance_and_the_weekday_pattern(cv, low, high):
    """Chance alone gives about 0.13 here, and the pattern 0.4. The limits are four standard errors."""
    random, arrivals = np.random.default_rng(0), []
    for day in range(7 * 40):
        factor = random.gamma(cv**-2, cv**2) if cv else 1
        arrivals += hours(day, random.poisson((90, 60, 60, 60, 60, 30, 20)[day % 7] * factor), 9, 10)
    assert low <= typical_calls(observed(arrivals), "week").volume_cv <= high


def test_one_week_is_too_few_days_to_tell_the_variation():
    found = typical_calls(observed(weeks(1)), "day")
    assert found.volume_cv is None and "5 days cannot show" in found.warnings[-1]


def test_agents_are_pooled_by_their_mix_and_a_rare_call_is_no_skill():
    random = np.random.default_rng(0)
    mixes = [(0.99, 0.01, 0)] * 6 + [(0.5, 0.5, 0)] * 4 + [(0, 0, 1)] * 2
    counts = np.array([random.multinomial(400, mix) for mix in mixes] + [[0, 0, 3]], float)
    pools = {skills: sorted(agents) for skills, agents in similar_agents(counts).items()}
    assert pools == {(0,): [0, 1, 2, 3, 4, 5], (0, 1): [6, 7, 8, 9], (2,): [10, 11, 12]}


def test_teams_with_nothing_in_common_are_never_joined():
    assert len(similar_agents(100 * np.eye(7))) == 7


def two_teams(k):
    return [("a", "Ann"), ("a", "Bo"), ("b", "Bo"), ("a", "Cy"), ("b", "Cy")][k % 5]


def test_the_fitted_routing_goes_to_the_new_pools():
    seen = observed(weeks(1), two_teams)
    twin = draft(seen).scenario
    both = [name for name, pool in twin.pools.items() if "b" in pool.serves]
    twin = amended(
        twin,
        pools={name: {"priority": {"a": 5, "b": 2}, "delay": {"a": 30.0}} for name in both},
        classes={"a": {"pool_order": dict.fromkeys(both, 3)}},
    )
    found = typical_pools(seen, twin)
    assert found.agents == {"a+b": ["Bo", "Cy"], "a": ["Ann"]}
    assert found.keys["a+b"] == {"serves": ["a", "b"], "priority": {"a": 2, "b": 1}, "delay": {"a": 30}}
    assert (found.keys["a"], found.orders["a"]) == ({"serves": ["a"]}, {"a+b": 2, "a": 1})


def test_breaks_are_stated_and_not_counted_twice():
    seen = observed(weeks(1))
    found = typical_draft(seen, draft(seen).scenario, 0.22, "day")
    assert "shrinkage" not in found.document and "22% of their time" in found.comments["shifts", "full"]


def test_a_dozen_values_keep_the_mean_and_the_short_end_of_patience():
    values = -300 * np.log(1 - (np.arange(400) + 0.5) / 400)
    few = fewer_values({"values": values.tolist()}, lambda times: times / (times + 40))
    short, weights = np.array(few["values"]), np.array(few["weights"]) / 100
    assert len(short) == 12 and short @ weights == pytest.approx(values.mean())
    for wait in (20, 60, 120):  # The mean time waited by those who would be answered after so long.
        assert np.minimum(short, wait) @ weights == pytest.approx(300 * (1 - np.exp(-wait / 300)), rel=0.01)


def test_a_typical_week_goes_straight_into_schedule_and_optimize(sbr):
    observed(weeks(2, [20, 20]), two_teams)
    found = sbr("fit", "run", "--typical", "week", "--interval", "1h", "--replications", 2, "--json").json
    assert [Path(file).name for file in found["files"]] == ["typical-week.toml", "typical-week.forecast.csv"]
    text = Path(found["file"]).read_text()
    assert len(text.splitlines()) < 70 and "2 agents: Bo, Cy" in text
    assert tomllib.loads(text)["service_level"] == 0.8
    assert pl.read_csv(found["files"][1]).select(pl.sum("a", "b")).row(0) == pytest.approx((72, 48), abs=0.01)
    assert sbr_abm.schedule(found["file"], budget="300k", workers=1).people
    assert sbr_abm.optimize(found["file"], day="Tue", budget="300k", workers=1).cost > 0


def test_given_targets_replace_the_usual_one():
    observed(weeks(1), two_teams)
    found = sbr_abm.fit("run", typical="day", targets=["b:90/15"], replications=2)
    loaded = sbr_abm.load_scenario(found.file)
    assert (loaded.service_level, loaded.classes["b"].service_level, loaded.classes["b"].answer_within) == (
        None,
        0.9,
        15,
    )


def test_a_simulated_run_keeps_its_pools_with_their_sizes_open(sbr):
    run = sbr_abm.run("whole-day", engine="compiled", replications=2).run
    loaded = sbr_abm.load_scenario(sbr_abm.fit(run, typical="day", replications=2).file)
    own = sbr_abm.load_scenario("whole-day")
    assert {n: (p.serves, p.size) for n, p in loaded.pools.items()} == {
        n: (p.serves, None) for n, p in own.pools.items()
    }


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (["--typical", "month"], 'no period "month"'),
        (["--typical", "week"], "no dates or weekdays"),
        (["--typical", "day", "--interval", "7min"], "must divide a day"),
        (["--typical", "day", "--interval", "24h"], "shorter --interval"),
    ],
)
def test_what_has_no_typical_period_is_refused(sbr, flags, error):
    run = sbr_abm.run("n-model", horizon=5, engine="compiled").run
    assert error in sbr("fit", run, "--out", "a.toml", *flags).err and not Path("a.toml").exists()
