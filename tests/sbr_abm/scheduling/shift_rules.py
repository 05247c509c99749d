"""The rules of a schedule, stated again on plain JSON, in minutes. Nothing here comes from sbr_abm."""

from collections import Counter, defaultdict

import pytest

DAY = 1440


def minute_of(clock):
    return 60 * int(clock[-5:-3]) + int(clock[-2:])


def on_duty(shifts, pool, minute, repeat):
    """With `repeat`, a shift counts again that many minutes earlier."""
    return sum(
        shift["count"]
        for shift in shifts
        for at in {minute, minute + repeat}
        if shift["pool"] == pool
        and shift["start"] <= at < shift["end"]
        and not any(pause["start"] <= at < pause["end"] for pause in shift["breaks"])
    )


def _check_breaks(kind, shift):
    free = shift["start"]
    for rule, pause in zip(kind.get("breaks", []), shift["breaks"], strict=True):
        assert pause["end"] - pause["start"] == rule["length"]
        assert rule["from"] <= pause["start"] - shift["start"] <= rule["to"], "a break is outside its window"
        assert free <= pause["start"] and pause["end"] <= shift["end"], "breaks overlap, or overrun"
        free = pause["end"]


def check_shifts(scenario, found):
    """The scenario is as it was written, with every time a number of minutes."""
    opening, interval, shifts = minute_of(scenario["start"]), scenario["interval"], found["shifts"]
    by_day, hours, cost = defaultdict(Counter), 0, 0
    for shift in shifts:
        kind = scenario["shifts"][shift["shift"]]
        assert shift["count"] >= 1 and shift["end"] - shift["start"] == kind["length"]
        assert shift["pool"] in kind.get("pools", scenario["pools"])
        if "starts" in kind:
            assert (opening + shift["start"]) % DAY in map(minute_of, kind["starts"])
        else:
            assert shift["start"] >= 0 and shift["start"] % interval == 0
        _check_breaks(kind, shift)
        paid = (kind["length"] - sum(b["length"] for b in kind.get("breaks", []) if not b["paid"])) / 60
        hours += shift["count"] * paid
        cost += shift["count"] * paid * scenario["pools"][shift["pool"]]["cost"] * kind.get("cost_factor", 1)
        by_day[(opening + shift["start"]) // DAY][shift["shift"]] += shift["count"]
    assert (found["paid_hours"], found["cost"]) == pytest.approx((hours, cost))
    for counts in by_day.values():
        for name, kind in scenario["shifts"].items():
            assert counts[name] <= kind.get("max_count", counts[name]), "max_count is broken"
            assert counts[name] <= kind.get("max_share", 1) * counts.total() + 1e-6, "max_share is broken"
    horizon = interval * len(found["intervals"])
    for minute in range(0, horizon, 5):
        k = minute // interval
        present = {
            pool: on_duty(shifts, pool, minute, horizon * (horizon % DAY == 0)) for pool in scenario["pools"]
        }
        for name, pool in scenario["pools"].items():
            assert present[name] <= pool.get("max_size", present[name]), "max_size is broken"
        for name, c in scenario["classes"].items() if found["intervals"][k] not in found["uncovered"] else ():
            skilled = sum(present[each] for each, pool in scenario["pools"].items() if name in pool["serves"])
            assert skilled or not c["calls"][k], "calls come with nobody on duty, and no word of it"
            for each, pool in scenario["pools"].items() if c["calls"][k] else ():
                assert present[each] >= pool.get("min_size", 0), "min_size is broken, with no word of it"
    assert not (found["confirmed"] and found["uncovered"])
