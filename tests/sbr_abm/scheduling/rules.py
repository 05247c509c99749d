"""The rules of a roster, stated again on plain JSON. Nothing here comes from sbr_abm."""

from collections import Counter, defaultdict
from datetime import datetime, time, timedelta
from itertools import pairwise

import pytest

NAMES = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def _origin(start):
    """From "2026-03-03 08:00", "Tue 08:00", "08:00" or nothing."""
    day, _, clock = (start or "00:00").rpartition(" ")
    if not day[:1].isdigit():
        day = f"2024-01-0{NAMES.index(day or 'Mon') + 1}"
    return datetime.fromisoformat(f"{day} {clock}")


def _identity(shift):
    breaks = tuple((pause["start"], pause["end"]) for pause in shift["breaks"])
    return shift["shift"], shift["pool"], shift["start"], shift["end"], breaks


def _within_hours(own, start, end):
    earliest = time.fromisoformat(own.get("earliest") or "00:00")
    if not own.get("latest"):
        return start.time() >= earliest
    for day in (start.date(), start.date() - timedelta(1)):
        opens, closes = (
            datetime.combine(day, earliest),
            datetime.combine(day, time.fromisoformat(own["latest"])),
        )
        if opens <= start and end <= (closes if closes > opens else closes + timedelta(1)):
            return True
    return False


def check_people(scenario, shifts, people, limits=(), repeats=False):
    """`scenario` is as `to_dict` gives it: time_unit, horizon, start and roster, with times as numbers.

    `limits` has a dict for each listed person: agent, pool and any of max_hours, days_off (a list of "Sat" or
    "2026-03-03"), earliest and latest ("08:00").
    """
    unit = {"second": 1, "minute": 60, "hour": 3600}[scenario.get("time_unit", "second")]
    origin, rules = _origin(scenario.get("start")), scenario.get("roster", {})

    def length(value):
        return timedelta(milliseconds=round(value * unit * 1000))

    rest, horizon = length(rules.get("min_rest") or 0), length(scenario["horizon"])
    whole_weeks = repeats and not horizon % timedelta(7)
    wanted = Counter()
    for shift in shifts:
        wanted[_identity(shift)] += shift["count"]
    assert Counter(_identity(s) for p in people for s in p["shifts"]) == +wanted, "shifts lost or invented"
    assert len({p["agent"].casefold() for p in people}) == len(people), "two people have one name"
    listed = {own["agent"]: own for own in limits}
    assert {(p["agent"], p["pool"]) for p in people if p["listed"]} == {
        (o["agent"], o["pool"]) for o in limits
    }
    for person in people:
        who, own = person["agent"], listed.get(person["agent"], {})
        assert person["listed"] or person["shifts"], f"{who} is not needed"
        assert all(s["pool"] == person["pool"] for s in person["shifts"]), f"{who} works in another pool"
        assert person["paid_hours"] == pytest.approx(sum(s["paid_hours"] for s in person["shifts"]))
        spans = sorted(
            (origin + length(s["start"]), origin + length(s["end"]), s["paid_hours"])
            for s in person["shifts"]
        )
        days, weeks = [], defaultdict(list)
        for start, end, hours in spans:
            day = (start.date() - origin.date()).days
            days.append(day % horizon.days if whole_weeks else day)
            weeks[days[-1] // 7].append(hours)
            off = own.get("days_off") or []
            assert NAMES[start.weekday()] not in off, f"{who} works on a day off"
            assert str(start.date()) not in off, f"{who} works on a date off"
            assert _within_hours(own, start, end), f"{who} works outside their hours"
        assert len(set(days)) == len(days), f"{who} starts twice in a day"
        for hours in weeks.values():
            assert len(hours) <= rules.get("days_per_week", 5), f"{who} works too many days"
            assert own.get("max_hours") is None or sum(hours) <= own["max_hours"] + 1e-6, (
                f"{who} works too long"
            )
        for before, after in pairwise(spans):
            assert after[0] - before[1] >= rest, f"{who} rests too little"
        if repeats and len(spans) > 1:
            for before, after in pairwise(
                sorted(spans + [(a + horizon, b + horizon, h) for a, b, h in spans])
            ):
                assert after[0] - before[1] >= rest * whole_weeks, f"{who} rests too little across the wrap"
