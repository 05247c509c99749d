"""A planned centre under another load, or with other sizes."""

from collections.abc import Mapping, Sequence
from numbers import Real

from analysis.common.errors import InputError, no_such, quoted, wrong_kind
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import load_scenario
from sbr_abm.scenario.model import Scenario, amended, duties
from sbr_abm.scenario.varying import explicit

Sizes = Mapping[str, int | Sequence[int]]


def with_load(planned: Scenario, load: float) -> Scenario:
    """With so many times the calls, and the same staff."""
    if isinstance(load, bool) or not isinstance(load, Real) or not 0 < load < limits.LARGEST:
        raise InputError(f"load: cannot use {quoted(load)}. Use a number above 0, such as 1.1 for 10% more.")
    if load == 1:
        return planned
    if planned.trace:
        raise InputError("load: a trace fixes the calls. Leave the load out, or use a scenario with rates.")
    classes = {
        name: {"arrival_rate": c.arrival_rate * float(load)}
        if c.calls is None
        else {"calls": [count * float(load) for count in calls.values] if calls.is_list else c.calls * load}
        for name, c in planned.classes.items()
        for calls in [explicit(c.calls)]
    }
    return load_scenario(planned, classes=classes)


def with_sizes(planned: Scenario, sizes: Sizes) -> Scenario:
    """The limits on a size bind a plan, but not this."""
    if not isinstance(sizes, Mapping):
        raise wrong_kind(
            "sizes", sizes, 'Pass a dict, as in {"clerks": 12}. In a batch, pass a list of them.'
        )
    if not sizes:
        return planned
    if duties(planned):
        raise InputError("sizes: the scenario's staff table says who is on duty. Change that table instead.")
    for name in sizes.keys() - planned.pools.keys():
        raise InputError(f"sizes: {no_such('pool', name, planned.pools)}")
    unbound = {name: {"min_size": None, "max_size": None} for name in sizes}
    return load_scenario(
        amended(planned, pools=unbound, constraints=()),
        pools={name: {"size": size} for name, size in sizes.items()},
    )
