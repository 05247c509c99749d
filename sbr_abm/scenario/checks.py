"""Rules that involve more than one key of a scenario."""

from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise

from analysis.common.errors import InputError, listed, no_such, quoted
from analysis.common.units import SECONDS
from sbr_abm.scenario import limits
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.model import (
    CustomerClass,
    Scenario,
    ServerPool,
    Staff,
    expected_customers,
    has_handle_time,
    pools_serving,
)
from sbr_abm.scenario.routing_checks import check_routing
from sbr_abm.scenario.varying import explicit
from sbr_abm.scenario.working_checks import check_shifts

# Wide enough for three shares of 0.333.
RATIO_TOLERANCE = 0.0011


def check(scenario: Scenario) -> None:
    _check_extent(scenario)
    if scenario.design:
        _check_speed("design", scenario.design)
        if isinstance(scenario.design.handle_time, Mapping):
            raise InputError("design.handle_time: it takes one time. Give each class its own handle_time.")
    for name, pool in scenario.pools.items():
        _check_pool(scenario, name, pool)
    for name, customer_class in scenario.classes.items():
        _check_class(scenario, name, customer_class)
    _check_ratios("routing.queue_ratios", scenario.routing.queue_ratios, "class", scenario.classes)
    _check_ratios("routing.idle_ratios", scenario.routing.idle_ratios, "pool", scenario.pools)
    if scenario.beta is not None and all(pool.size is not None for pool in scenario.pools.values()):
        raise InputError(
            "beta: every pool's size is given, so it has none to set. Leave out a size, or beta."
        )
    check_routing(scenario)
    check_shifts(scenario)
    _check_constraints(scenario)
    _check_volume(scenario)


def _check_names(place: str, names: Iterable[str], kind: str, known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{place}: {no_such(kind, name, known)}")


def _check_extent(scenario: Scenario) -> None:
    if not scenario.classes:
        raise InputError("classes: there are none. Add a [classes.NAME] table with an arrival_rate.")
    if not scenario.pools:
        raise InputError("pools: there are none. Add a [pools.NAME] table, or a [design].")
    limits.enforce("classes", len(scenario.classes), limits.CLASSES, "classes", "Merge the smallest.")
    limits.enforce("pools", len(scenario.pools), limits.POOLS, "pools", "Merge the smallest.")
    if not scenario.horizon:
        raise InputError('horizon: it is missing. Say how long customers arrive for, as in horizon = "8h".')
    if scenario.service_level is not None and scenario.answer_within is None:
        raise InputError('service_level: it has no time. Add answer_within beside it, such as "20s".')
    if scenario.warmup >= scenario.horizon:
        raise InputError("warmup: it lasts to the horizon, so nobody would count. Use a shorter one.")


def _check_volume(scenario: Scenario) -> None:
    servers = sum(pool.fewest for pool in scenario.pools.values())
    limits.enforce("pools", servers, limits.SERVERS, "servers", "Use smaller pools.")
    cells = len(interval_lengths(scenario)) * len(scenario.classes) * len(scenario.pools)
    limits.enforce("interval", cells, limits.CELLS, "intervals × classes × pools", "Use longer intervals.")
    if scenario.volume_cv:
        if scenario.trace or scenario.volume_cv > 2:
            raise InputError(
                "volume_cv: it needs arrival rates, not a trace, and a value of at most 2, such as 0.1."
            )
        days = scenario.horizon * SECONDS[scenario.time_unit] / SECONDS["day"]
        limits.enforce("horizon", days, limits.INTERVALS, "days with a volume_cv", "Shorten it.")
    if scenario.day:
        raise InputError(
            "day: it chooses a day of a forecast, and there is none. Add a forecast, or use start."
        )
    if scenario.table and scenario.table != scenario.table.without_forecast():
        raise InputError(
            "table: columns, units, queues, first_day and last_day are about a forecast, and there is none. "
            "Add one, or remove them."
        )
    customers = expected_customers(scenario) / min(1 - (c.redial or 0) for c in scenario.classes.values())
    limits.enforce(
        "horizon", customers, limits.CUSTOMERS, "expected customers", "Shorten it, or check the rates."
    )


def _check_speed(place: str, staff: Staff) -> None:
    if staff.service_rate and staff.handle_time:
        raise InputError(f"{place}: it has both service_rate and handle_time. Keep one.")


def _check_pool(scenario: Scenario, name: str, pool: ServerPool) -> None:
    place = f"pools.{name}"
    if not pool.serves:
        raise InputError(f"{place}.serves: it is empty. List the classes that the pool serves.")
    _check_names(f"{place}.serves", pool.serves, "class", scenario.classes)
    if len(set(pool.serves)) < len(pool.serves):
        raise InputError(f"{place}.serves: a class is listed twice. List each once.")
    _check_speed(place, pool)
    if isinstance(pool.handle_time, Mapping):
        _check_names(f"{place}.handle_time", pool.handle_time, "served class", pool.serves)
    if lacking := [each for each in pool.serves if not has_handle_time(scenario, each, name)]:
        place = "design" if scenario.design else place
        raise InputError(
            f'{place}: it has no speed for {listed(lacking)}. Add a handle_time, such as "180s", here or to '
            "the class, or a service_rate."
        )
    sizes = [
        (key, size) for key in ("min_size", "size", "max_size") if (size := getattr(pool, key)) is not None
    ]
    for (low_key, low), (high_key, high) in pairwise(sizes):
        if low > high:
            raise InputError(
                f"{place}.{high_key}: {high} is below the {low_key} of {low}. Change one of them."
            )


def _check_class(scenario: Scenario, name: str, c: CustomerClass) -> None:
    place = f"classes.{name}"
    if "arrival_rate" not in c.model_fields_set:
        raise InputError(
            f'{place}.arrival_rate: it is missing. Add one, such as "1200/h", or give calls, a '
            "forecast or a trace."
        )
    serving = pools_serving(scenario, name)
    if not serving:
        raise InputError(f"{place}: no pool serves it. Add {quoted(name)} to the serves of a pool.")
    if c.service_level is not None and c.answer_within is None and scenario.answer_within is None:
        raise InputError(f'{place}.service_level: it has no time. Add answer_within, such as "20s".')
    if c.max_abandoned is not None and c.patience is None and not c.balk and scenario.trace is None:
        raise InputError(
            f"{place}.max_abandoned: the class never abandons. Add a patience, or drop the target."
        )
    if bool(c.redial) != bool(c.redial_after) and c.redial != 0:
        raise InputError(f'{place}: redial and redial_after go together. Give both, such as 0.4 and "5min".')
    if c.share is not None:
        raise InputError(
            f"{place}.share: it divides a forecast, and there is none. Add one, or remove the key."
        )
    if c.min_designated is not None and c.designated_pool is None:
        raise InputError(f"{place}.min_designated: it names no pool. Add designated_pool.")
    if c.designated_pool is not None and c.designated_pool not in serving:
        _check_names(f"{place}.designated_pool", [c.designated_pool], "pool", scenario.pools)
        raise InputError(
            f"{place}.designated_pool: {quoted(c.designated_pool)} does not serve the class. "
            f"Add {quoted(name)} to its serves, or name another pool."
        )


def _check_ratios(place: str, ratios: Mapping[str, float] | None, kind: str, known: Collection[str]) -> None:
    if ratios is not None:
        _check_names(place, ratios, kind, known)
        count = max([1, *(len(explicit(ratio).values) for ratio in ratios.values())])
        columns = [explicit(ratio).over(count) for ratio in (0.0, *ratios.values())]
        for number, total in enumerate(map(sum, zip(*columns, strict=True)), 1):
            if abs(total - 1) > RATIO_TOLERANCE:
                where = f" in interval {number}" if count > 1 else ""
                raise InputError(
                    f"{place}: they sum to {total:g}{where}. Make them sum to 1, or leave the key out."
                )


def _check_constraints(scenario: Scenario) -> None:
    for number, constraint in enumerate(scenario.constraints, 1):
        place = f"constraints[{number}]"
        _check_names(f"{place}.weights", constraint.weights, "pool", scenario.pools)
        pools = [(weight, scenario.pools[name]) for name, weight in constraint.weights.items() if weight]
        count = max([1, *(len(explicit(pool.size).values) for _, pool in pools)])
        terms = [
            [weight * size for size in explicit(pool.fewest if weight > 0 else pool.most).over(count)]
            for weight, pool in pools
        ]
        least = max(map(sum, zip(*terms, strict=True)), default=0.0)
        if least > constraint.at_most + 1e-9:
            raise InputError(
                f"{place}.at_most: the pools' sizes come to at least {least:g}, which is more than "
                f"{constraint.at_most:g}. Raise it, or change the sizes."
            )
