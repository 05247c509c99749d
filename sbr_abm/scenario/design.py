"""The pools of the generalized M design: Gurvich and Whitt (2010), section 5.4."""

from itertools import pairwise

from immutabledict import immutabledict

from analysis.common.errors import InputError
from sbr_abm.scenario.model import Design, Scenario, ServerPool, amended


def with_designed_pools(scenario: Scenario, design: Design) -> Scenario:
    """A pool for each class, named after it, then a pool "a+b" for each two neighbouring classes."""
    if scenario.pools:
        raise InputError("design: a design makes its own pools. Remove either [design] or [pools].")
    if scenario.constraints:
        raise InputError("constraints: a design sets its own sizes. Remove them, or write out the [pools].")
    skills = [(name,) for name in scenario.classes] + list(pairwise(scenario.classes))
    staff = {key: value for key, value in design if key != "kind"}
    pools = {"+".join(serves): ServerPool.model_construct(serves=serves, **staff) for serves in skills}
    if len(pools) < len(skills):
        raise InputError('classes: a name with "+" is also that of a designed pool. Rename the class.')
    for name, customer_class in scenario.classes.items():
        if customer_class.designated_pool not in (None, name):
            raise InputError(f"classes.{name}.designated_pool: the design chooses it. Remove the key.")
    designated = amended(scenario, classes={name: {"designated_pool": name} for name in scenario.classes})
    return designated.model_copy(update={"pools": immutabledict(pools)})
