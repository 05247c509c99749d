"""`fit --typical`: a short scenario for the future, to edit and then to give to `optimize` or `schedule`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError, listed, no_such
from analysis.common.toml_text import Place
from analysis.common.units import DAY, SECONDS, parse_time, time_option
from analysis.figures.tallies import Floats
from analysis.figures.targets import targets_of
from analysis.figures.terms import USUAL_THRESHOLD
from analysis.figures.wording import plural
from analysis.log.centre import Centre
from sbr_abm.fitting.copying import NOT_COPIED
from sbr_abm.fitting.fitted import Typical
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.typical_calls import Period, TypicalCalls, typical_calls
from sbr_abm.fitting.typical_pools import TypicalPools, typical_pools
from sbr_abm.scenario.list_tables import length_words
from sbr_abm.scenario.model import Scenario

MOST_VALUES = 12
"""Of an empirical distribution: a line that a person can read."""
USUAL_TARGET = {"service_level": 0.8, "answer_within": USUAL_THRESHOLD}
FEWEST_FOR_A_TARGET = 2
"""Calls in a mean open interval. For fewer, a target in each interval keeps agents idle for rare calls."""
LARGEST_CV = 2.0  # The most that a scenario takes.
EXAMPLE_SHIFTS = {
    "full": {"length": "8h30min", "breaks": [{"length": "30min", "from": "3h", "to": "5h", "paid": False}]},
    "part": {"length": "4h", "cost_factor": 1.2},
}
EXAMPLE_BREAKS = 0.5 / 8.5  # Of the full shift.
EXAMPLE_ROSTER = {"days_per_week": 5, "min_rest": "11h"}


@dataclass(frozen=True)
class TypicalDraft:
    document: dict[str, Any]
    comments: dict[Place, str]
    summary: Typical
    warnings: list[str]


def checked_period(typical: object, centre: Centre, interval: float | str) -> Period:
    if typical not in get_args(Period):
        raise InputError(f"typical: {no_such('period', typical, get_args(Period))}")
    minutes = round(time_option("interval", interval, centre.time_unit) * SECONDS[centre.time_unit] / 60, 6)
    if not minutes or minutes % 1 or DAY / 60 % minutes:
        raise InputError(
            'interval: for --typical, it must divide a day into whole minutes. Use one such as "30min".'
        )
    if typical == "week" and not Calendar(centre).has_weekday:
        raise InputError(
            "typical: this run has no dates or weekdays, so it shows no week. Use --typical day."
        )
    return "week" if typical == "week" else "day"


def _rounded(value: Any) -> Any:
    """To three digits, which is more than any records tell."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{value:.3g}") if isinstance(value, float) else value


def fewer_values(time: dict[str, Any], scale: Callable[[Floats], Floats]) -> dict[str, Any]:
    """Join the neighbours that differ least on this scale (Ward's method). Each keeps its mean."""
    given = np.array(time["values"], float)
    shares = np.array(time.get("weights") or [1] * len(given), float)
    values, position = np.unique(given[shares > 0], return_inverse=True)
    weights = np.bincount(position, shares[shares > 0])
    while len(values) > MOST_VALUES:
        both = weights[:-1] + weights[1:]
        k = int(np.argmin(weights[:-1] * weights[1:] / both * np.diff(scale(values)) ** 2))
        values[k] = np.average(values[k : k + 2], weights=weights[k : k + 2])
        weights[k] = both[k]
        values = np.delete(values, k + 1)
        weights = np.delete(weights, k + 1)
    return time | {"values": values.tolist(), "weights": (100 * weights / weights.sum()).tolist()}


def _short_time(time: Any, scale: Callable[[Floats], Floats]) -> Any:
    if isinstance(time, dict) and "values" in time:
        time = fewer_values(time, scale)
    elif isinstance(time, dict) and time["distribution"] == "exponential":
        time = time.get("mean", time)
    return _rounded(time)


def _classes(seen: Observed, twin: Scenario, calls: Floats, pools: TypicalPools) -> dict[str, Any]:
    # Patience matters only as far as people have to wait, so keep its detail there.
    waits = seen.calls.filter("delayed")["wait"].drop_nulls().to_numpy()
    wait = (float(waits.mean()) if len(waits) else 0.0) or 1.0
    scales: dict[str, Callable[[Floats], Floats]] = {
        "handle_time": np.sqrt,
        "wrap_up": np.sqrt,
        "patience": lambda values: values / (values + wait),
    }
    classes = {}
    usual = twin.answer_within or parse_time(USUAL_THRESHOLD, twin.time_unit)
    for (name, keys), own in zip(twin.to_dict()["classes"].items(), calls.T, strict=True):
        keys |= {key: _short_time(keys[key], scale) for key, scale in scales.items() if key in keys}
        keys |= {"calls": own.round(3).tolist(), "pool_order": pools.orders[name] or None}
        if "service_level" not in keys and keys.get("answer_within") == usual:
            del keys["answer_within"]
        classes[name] = {key: value for key, value in keys.items() if value is not None}
    return classes


def _overall_target(twin: Scenario, has_targets: bool) -> dict[str, Any]:
    if not has_targets:
        return USUAL_TARGET
    within = USUAL_THRESHOLD if twin.answer_within is None else twin.answer_within
    return ({"service_level": twin.service_level} if twin.service_level else {}) | {"answer_within": within}


def _rare_classes(centre: Centre, calls: Floats) -> list[str]:
    means = dict(zip(centre.classes, calls[calls.any(axis=1)].mean(axis=0), strict=True))
    aimed = {target.customer_class for target in targets_of(centre) if target.bound}
    rare = [name for name, mean in means.items() if name in aimed and mean < FEWEST_FOR_A_TARGET]
    if not rare:
        return []
    return [
        f"There are under {FEWEST_FOR_A_TARGET} calls in an interval for {listed(rare)}. To meet a target "
        "for so few in each interval is costly: plan with --hold day, or set one over all customers."
    ]


def _about_breaks(away: float | None) -> str:
    advice = "Add shrinkage for leave, sickness and training."
    if not away:
        return f"The records do not show how much time goes on breaks. {advice}"
    return (
        f"Agents were on breaks for {away:.0%} of their time at work, and this shift has "
        f"{EXAMPLE_BREAKS:.0%}. `schedule` keeps everyone on the phones outside the breaks given here, so "
        "give them all: shrinkage would add only to its FTE. `optimize` knows no shifts, so for that write "
        f'shrinkage = "{away:.0%}" at the top. {advice}'
    )


def _comments(
    period: Period, calls: TypicalCalls, pools: TypicalPools, has_targets: bool, away: float | None
) -> dict[Place, str]:
    comments: dict[Place, str] = {
        (): f"A typical {period}, fitted by `sbr fit` to {plural(calls.days, 'day')}. The staff is left open "
        "for `sbr optimize` or `sbr schedule`.",
        ("volume_cv",): "The standard deviation of a day's volume, beyond chance and the day of the week.",
        ("shifts", "full"): "EXAMPLES: these shifts and the roster are not from the records. Put in your "
        f"own.\n{_about_breaks(away)}",
        ("shifts", "part"): "The cost_factor makes a plan prefer full shifts.",
    }
    if not has_targets:
        comments["service_level",] = "EXAMPLE: the records have no target. This one is over all customers."
    for number, name in enumerate(pools.keys):
        lines = []
        if number == 0:
            lines.append(
                "Every pool costs the same and has no limit, until you give it a cost or a max_size."
            )
        if agents := pools.agents.get(name):
            lines.append(f"{plural(len(agents), 'agent')}: {', '.join(agents)}")
        comments["pools", name] = "\n".join(lines)
    return comments


def typical_draft(seen: Observed, twin: Scenario, away: float | None, period: Period) -> TypicalDraft:
    """`twin` is the scenario fitted to the same records; its agents were `away` for that share of work."""
    if seen.calls.filter(outcome="served").is_empty():
        raise InputError("typical: no call was answered in this time. Choose another with --from and --to.")
    calls = typical_calls(seen, period)
    pools = typical_pools(seen, twin)
    has_targets = any(target.bound for target in targets_of(seen.centre))
    volume_cv = None if calls.volume_cv is None else round(min(calls.volume_cv, LARGEST_CV), 3)
    document = {
        "name": f"typical {period}",
        **twin.model_dump(exclude={*NOT_COPIED, "name", *USUAL_TARGET}, exclude_defaults=True),
        "time_unit": twin.time_unit,
        "start": calls.start,
        "interval": length_words(seen.grid.width * SECONDS[twin.time_unit]),
        **({} if volume_cv is None else {"volume_cv": volume_cv}),
        **_overall_target(twin, has_targets),
        "classes": _classes(seen, twin, calls.calls, pools),
        "pools": _rounded(pools.keys),
        "routing": {"policy": twin.routing.policy},
        "shifts": EXAMPLE_SHIFTS,
        "roster": EXAMPLE_ROSTER,
    }
    warnings = [*calls.warnings, *pools.warnings, *_rare_classes(seen.centre, calls.calls)]
    if not has_targets:
        warnings.append(
            f"The run has no targets, so the scenario asks for {USUAL_TARGET['service_level']:.0%} of all "
            f"calls within {USUAL_THRESHOLD}. Change that there, or give --target."
        )
    summary = Typical(
        period=period,
        start=calls.start,
        days=calls.days,
        calls=float(calls.calls.sum()),
        volume_cv=volume_cv,
        serves={name: keys["serves"] for name, keys in pools.keys.items()},
        agents=pools.agents,
    )
    return TypicalDraft(document, _comments(period, calls, pools, has_targets, away), summary, warnings)
