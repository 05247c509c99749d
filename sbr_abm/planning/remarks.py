"""What a plan's reader should be told about it."""

from analysis.common.errors import listed
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.network import Network
from sbr_abm.planning.parts import PartPlan, formula_rate, targets_of
from sbr_abm.planning.shares import has_wait_target
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario.model import Mark, Scenario, marked, origin
from sbr_abm.scenario.routing_checks import RANKED_KEYS, routing_keys, routing_warnings
from sbr_abm.scenario.values import Section
from sbr_abm.scenario.varying import explicit

ASYMPTOTIC = (
    "A formula plan is asymptotic: it is exact only as the centre grows without limit, and often misses its "
    "targets at real sizes. Check it with `sbr run`, or improve it with `sbr optimize`."
)
KINDS = {
    "service_level": "service level for every class (eqs. 2, 17, 18)",
    "max_mean_wait": "mean wait for every class (eqs. 19, 21, 22)",
    "max_abandoned": "abandonment for every class (eqs. 24, 26–28)",
}


def formulation(scenario: Scenario) -> str:
    classes = scenario.classes.values()
    kinds = {kind for kind in KINDS for c in classes if getattr(c, kind)}
    if scenario.beta is not None:
        return f"square-root staffing at the chosen β = {scenario.beta:g}"
    if scenario.design:
        return "generalized M design with single-class staffing (eqs. 35–37)"
    if not kinds and not scenario.max_mean_wait:
        return "sizes as given, with no targets"
    if scenario.max_mean_wait and kinds <= {"service_level"} and not all(map(has_wait_target, classes)):
        name = "best effort (eqs. 3, 9, 13)"
    elif len(kinds) == 1 and not scenario.max_mean_wait and all(map(has_wait_target, classes)):
        name = KINDS[kinds.pop()]
    else:
        name = "mixed targets"
    if any(c.min_designated for c in classes):
        name += ", with designated service (eqs. 30–34)"
    return name


def on_reading(scenario: Scenario) -> list[str]:
    """Remarks on the scenario itself, which hold whether or not the formulas are used."""
    remarks = [
        f"The speed of {listed([name])} is not used, as its classes have their own handle times. To set one "
        "for a class in a pool, write handle_time = { CLASS = TIME } there."
        for name, pool in scenario.pools.items()
        if (pool.service_rate or isinstance(pool.handle_time, float))
        and all(scenario.classes[c].handle_time for c in pool.serves)
    ]
    if scenario.beta is not None and scenario.max_occupancy:
        remarks.append("Where max_occupancy asks for more staff than beta does, it comes first.")
    return [*dict.fromkeys(origin(scenario).notes), *routing_warnings(scenario), *remarks]


def beyond_the_formulas(scenario: Scenario) -> list[str]:
    """A warning, if the scenario has features that they do not allow for."""
    classes = scenario.classes.values()
    shapes = [explicit(time).shape for c in classes for time in (c.handle_time, c.patience)]
    unseen = []
    if any(shape and shape["distribution"] != "exponential" for shape in shapes):
        unseen.append("the shapes of distributions")
    kinds: list[list[Section]] = [[scenario], [*classes], [*scenario.pools.values()]]
    for sections in kinds:
        for key in marked(sections[0], Mark.BEYOND_FORMULAS):
            values = [getattr(section, key) for section in sections]
            # A share of 0 does nothing, but a limit of 0 does.
            if any(value or isinstance(value, int) for value in values):
                unseen.append(key)
    is_ranked = scenario.routing.policy == "ranked"
    unseen += [key for key in routing_keys(scenario) if is_ranked or key not in RANKED_KEYS]
    names = ", ".join(unseen)
    return [f"The formulas do not allow for {names}. `sbr optimize` does."] if unseen else []


def _short_of_targets(network: Network, plan: PartPlan, beta: float) -> list[str]:
    needed = targets_of(network, plan.part).asymptotic(formula_rate(network, plan.part)).queue.beta
    if beta >= needed:
        return []
    whose = listed(network.names(plan.part.classes))
    return [f"The targets of {whose} need β = {needed:.4g}, so at {beta:g} the formulas expect a miss."]


def cautions(network: Network, plans: list[PartPlan], sizes: Floats) -> list[str]:
    """Where the formulas were stretched beyond the paper's model."""
    scenario = network.scenario
    remarks = []
    solved = [plan for plan in plans if plan.solution]
    if solved and len(plans) > 1:
        parts = "; ".join(listed(network.names(plan.part.classes)) for plan in plans)
        remarks.append(f"These classes share no pool, so each group is planned separately: {parts}.")
    if solved:
        remarks += beyond_the_formulas(scenario)
    if solved and scenario.service_level:
        remarks.append(
            "The formulas hold each class with no service level of its own to the one over all customers. "
            "`sbr optimize` meets that target as it is written."
        )
    if solved and scenario.trace:
        remarks.append("The formulas see only the trace's mean arrival rates, not its peaks.")
    if solved and network.rates_depend_on_class:
        remarks.append(
            "Handle times depend on the class, so the plan approximates with one mean for each pool."
        )
    for plan in solved:
        free = [i for i in plan.part.classes if not has_wait_target(network.classes[i])]
        if free and not scenario.max_mean_wait and not scenario.routing.queue_ratios:
            remarks.append(
                f"No target bounds the wait of {listed(network.names(free))}, so they get the same "
                "share of the queue as of the calls. For the paper's best-effort plan, set max_mean_wait at "
                "the top."
            )
        if scenario.beta is not None and not network.is_fixed(plan.part):
            remarks += _short_of_targets(network, plan, scenario.beta)
        capacity = network.capacity(plan.part, sizes)
        if network.is_fixed(plan.part) and capacity < plan.capacity * (1 - EPSILON):
            remarks.append(
                f"The given sizes have {capacity / plan.capacity:.1%} of the capacity that the formulas ask "
                f"for {listed(network.names(plan.part.classes))}."
            )
    return remarks
