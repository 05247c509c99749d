import random
import runpy
from pathlib import Path

import pytest

from sbr_abm import InputError, load_scenario
from sbr_abm.scheduling.people import read_people
from sbr_abm.scheduling.roster import give_out
from sbr_abm.scheduling.scheduled import ScheduledShift

check_people = runpy.run_path(str(Path(__file__).with_name("rules.py")))["check_people"]
COLUMNS = ["agent", "pool", "max_hours", "days_off", "earliest", "latest"]


def centre(table=None, days=7, start="2026-03-02 00:00", pools=("sales",), **roster):
    if table:
        Path("people.csv").write_text(table, encoding="utf-8")
    return load_scenario(
        {
            "time_unit": "hour",
            "horizon": 24 * days,
            "start": start,
            "classes": {"calls": {"arrival_rate": 10, "handle_time": "3min"}},
            "pools": {pool: {"serves": "calls"} for pool in pools},
            "shifts": {"full": {"length": 8}},
            "roster": roster | {"people": table and "people.csv"},
        }
    )


def shift(start, count=1, length=8, pool="sales"):
    return ScheduledShift(
        shift="full",
        pool=pool,
        start=start,
        end=start + length,
        breaks=[],
        paid_hours=length,
        cost=1,
        count=count,
    )


def checked(shifts, limits=(), repeats=False, **keys):
    cells = [[own.get(key, "") for key in COLUMNS] for own in limits]
    rows = [
        ",".join(" ".join(c) if isinstance(c, list) else str(c) for c in row) for row in [COLUMNS, *cells]
    ]
    scenario = centre("\n".join(rows) if limits else None, **keys)
    people, warnings = give_out(scenario, shifts, read_people(scenario), repeats)
    as_json = ([each.to_dict() for each in records] for records in (shifts, people))
    check_people(scenario.to_dict(), *as_json, limits, repeats)
    return people, warnings


@pytest.mark.parametrize("seed", range(30))
def test_every_roster_keeps_every_rule(seed):
    draw, pools = random.Random(seed), ("sales", "care")
    days = draw.choice([1, 2, 7, 7, 7, 10, 14])
    shifts = [
        shift(
            draw.randrange(-18, 72 * days) / 3,
            draw.randint(0, 3),
            draw.choice([4, 8.5, 12]),
            draw.choice(pools),
        )
        for _ in range(3 * days)
    ]
    kinds = [
        {},
        {"max_hours": 20},
        {"max_hours": 0},
        {"days_off": ["Sat", "Mon", "2026-03-05"]},
        {"earliest": "07:00", "latest": "21:00"},
        {"earliest": "18:00", "latest": "10:00"},
        {"earliest": "12:00"},
        {"latest": "18:00"},
    ]
    limits = [
        {"agent": f"Sales {k}", "pool": draw.choice(pools)} | draw.choice(kinds) | draw.choice(kinds[:4])
        for k in range(draw.choice([0, 5, 25]))
    ]
    people, warnings = checked(
        shifts,
        limits,
        repeats=draw.random() < 0.6,
        days=days,
        start=draw.choice(["2026-03-02 00:00", "2026-03-04 06:20"]),
        pools=pools,
        days_per_week=draw.randint(3, 7),
        min_rest=draw.choice([None, 11, 30]),
    )
    assert len(warnings) == len({p.pool for p in people if limits and not p.listed})


@pytest.mark.parametrize("seed", range(4))
def test_shifts_made_from_full_weeks_need_no_more_people_than_made_them(seed):
    draw, shifts = random.Random(seed), []
    for _ in range(40):
        first, hour = draw.randrange(7), draw.randrange(2, 22)
        shifts += [shift((first + k) % 7 * 24 + hour + draw.randint(-2, 2)) for k in range(5)]
    assert len(checked(shifts, repeats=True, min_rest=11)[0]) == 40


def test_days_off_come_together_and_starts_stay_steady():
    shifts = [shift(24 * day + hour, 5) for day in range(7) for hour in (8, 11)]
    people, _ = checked(shifts, repeats=True, min_rest=11)
    assert len(people) == 14
    for person in people:
        first, second = set(range(7)) - {s.start // 24 for s in person.shifts}
        assert abs(first - second) in (1, 6)
        assert len({s.start % 24 for s in person.shifts}) == 1


def test_hours_are_spread_over_those_listed():
    limits = [{"agent": name, "pool": "sales"} for name in "ABCDE"]
    people, warnings = checked([shift(24 * day + 8, 3) for day in range(5)], limits)
    assert ([p.paid_hours for p in people], warnings) == ([24] * 5, [])


@pytest.mark.parametrize(
    ("days", "last", "repeats", "needed"),
    [(7, 158, True, 2), (7, 158, False, 1), (3, 62, True, 1), (3, 71, True, 2)],
)
def test_rest_holds_across_the_wrap_of_whole_weeks_and_no_wrap_overlaps(days, last, repeats, needed):
    assert len(checked([shift(6), shift(last)], repeats=repeats, days=days, min_rest=11)[0]) == needed


def test_warning_says_how_many_must_be_found_and_why():
    limits = [{"agent": "sales 1", "pool": "sales", "days_off": ["Sun"]}]
    people, (warning,) = checked([shift(152, 2)], limits)
    assert [(p.agent, p.paid_hours) for p in people] == [("sales 1", 0), ("sales 2", 8), ("sales 3", 8)]
    assert '"sales" needs 2 more people' in warning
    assert "one day has 2 shifts, and those listed can take 0" in warning


def test_same_shifts_give_the_same_roster():
    shifts = [shift(24 * day + hour, 3) for day in range(7) for hour in (6, 14, 22)]
    assert checked(shifts, min_rest=11) == checked(shifts, min_rest=11)


@pytest.mark.parametrize(
    ("starts", "own", "fault"),
    [
        ([0, 12], {}, "twice"),
        ([14, 30], {}, "rests"),
        ([6, 158], {}, "wrap"),
        (range(8, 144, 24), {}, "many days"),
        ([8, 32], {"max_hours": 15}, "too long"),
        ([8], {"days_off": ["Mon"]}, "day off"),
        ([8], {"latest": "15:00"}, "outside"),
    ],
)
def test_checker_sees_each_broken_rule(starts, own, fault):
    shifts, ann = [shift(start).to_dict() for start in starts], {"agent": "Ann", "pool": "sales"}
    person = ann | {"listed": True, "paid_hours": 8 * len(shifts), "shifts": shifts}
    with pytest.raises(AssertionError, match=fault):
        check_people(centre(min_rest=11).to_dict(), shifts, [person], [ann | own], repeats=True)


@pytest.mark.parametrize(
    ("cell", "off"),
    [
        ("Sat, Sun", [5, 6]),
        ("saturdays and Sundays", [5, 6]),
        ("Weekend", [5, 6]),
        ("Sa/Su", [5, 6]),
        ("Sun - Tue", [0, 1, 6]),
        ("2026-03-03 to 2026-03-05; Sun", [1, 2, 3, 6]),
        ("04/03/2026 31/03/2026", [2]),
        ("Tue 3 Mar 2026, March 6, 2026", [1, 4]),
        ("2026-03-03 00:00:00", [1]),
        ("none", []),
    ],
)
def test_days_off_are_read_as_people_write_them(cell, off):
    (ann,) = read_people(centre(f'Name,Days off\nAnn,"{cell}"\n'))
    assert [day for day in range(7) if not ann.allows(24 * day + 22, 24 * day + 30)] == off


def test_night_worker_may_start_before_or_after_midnight():
    (ann,) = read_people(centre("agent,Max hours,Earliest start,Latest end\nAnn,37:30,8 PM,9\n"))
    assert ann.max_hours == 37.5
    assert [hour for hour in range(24) if ann.allows(hour, hour + 8)] == [0, 1, 20, 21, 22, 23]


@pytest.mark.parametrize(
    ("table", "start", "message"),
    [
        ("agent,pool\nAnn,sails", "Mon", 'line 2, pool: .*Did you mean "sales"'),
        ("agent\nAnn\nann", "Mon", "line 3, agent: .*earlier line"),
        ("agent,max_hours\nAnn,lots", "Mon", "line 2, max_hours"),
        ("agent,days_off\nAnn,Funday", "Mon", "line 2, days_off"),
        ("agent,days_off\nAnn,Sat,Sun", "Mon", "line 2.*quotes"),
        ("agent,days_off\nAnn,2026-03-03", "Mon", "names a date"),
        ("agent,days_off\nAnn,Sat", "08:00", "names a weekday"),
        ("agent,latest\nAnn,06:00", "Mon", "Give an earliest"),
        ("agent,earliest\nAnn,06:00", None, "no start"),
        ("agent,max_huors\nAnn,20", "Mon", "would not be kept to"),
    ],
)
def test_faulty_table_of_people_is_refused_with_its_place(table, start, message):
    with pytest.raises(InputError, match=message):
        read_people(centre(table, start=start))


def test_columns_of_people_that_are_not_read_are_named():
    notes = []
    read_people(centre("agent,grade\nAnn,2\n"), notes)
    assert notes == ['people.csv: ignored "grade".']
