"""Shifts that nobody could work."""

from collections import Counter

from analysis.common.dates import Moment
from analysis.common.errors import InputError, no_such
from analysis.common.units import DAY, SECONDS, format_time
from sbr_abm.scenario import limits
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.working import Shift

ROUNDING = 1e-9


def check_shifts(scenario: Scenario) -> None:
    for name, shift in (scenario.shifts or {}).items():
        place = f"shifts.{name}"
        if shift.length * SECONDS[scenario.time_unit] > DAY:
            raise InputError(f'{place}.length: it is longer than a day. Check its unit, as in "8h30min".')
        for key in ("pools", "starts"):
            if getattr(shift, key) == ():
                raise InputError(f"{place}.{key}: it is empty. List some, or leave the key out.")
        for pool in shift.pools or ():
            if pool not in scenario.pools:
                raise InputError(f"{place}.pools: {no_such('pool', pool, scenario.pools)}")
        if isinstance(shift.starts, tuple):
            _check_starts(place, shift.starts)
        _check_breaks(scenario, place, shift)
    if scenario.roster and not scenario.shifts:
        raise InputError(
            'roster: there are no shifts to give to people. Add [shifts.NAME] with a length, such as "8h".'
        )


def _check_starts(place: str, starts: tuple[str, ...]) -> None:
    days = Counter((moment.day, moment.weekday) for moment in map(Moment.parse, set(starts)) if moment)
    remedy = "List them at least a minute apart."
    limits.enforce(f"{place}.starts", max(days.values(), default=0), limits.STARTS, "starts in a day", remedy)


def _check_breaks(scenario: Scenario, place: str, shift: Shift) -> None:
    """They are taken in the order listed, each as early as it may be."""
    free = 0.0
    for number, each in enumerate(shift.breaks, 1):
        latest = each.earliest if each.latest is None else each.latest
        at = f"{place}.breaks[{number}]"
        if latest < each.earliest:
            raise InputError(f"{at}.to: it is before from. Swap them.")
        if free > latest + ROUNDING:
            raise InputError(
                f"{at}: the break before it is not over by then. List them in order, or move one."
            )
        free = max(free, each.earliest) + each.length
        if free > shift.length + ROUNDING or each.length >= shift.length:
            raise InputError(
                f"{at}: it does not fit in a shift of {format_time(shift.length, scenario.time_unit)}. "
                "Its from and "
                'to count from the start of the shift, as in from = "3h".'
            )
