"""`compare`: policies or scenarios on the same customers."""

import itertools
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from analysis.common.errors import InputError, about, check_flag
from analysis.common.files import check_output
from analysis.common.progress import Progress
from analysis.figures.comparison import Comparison as Comparison
from analysis.figures.comparison import Tallied, comparison
from analysis.figures.wording import in_words
from analysis.log.folder import RunFolder
from sbr_abm.agents.behaviour import Behaviour
from sbr_abm.agents.policy import Policy
from sbr_abm.fitting.fit import as_recorded
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.replaying import replaying
from sbr_abm.fitting.trust import distrust
from sbr_abm.running import preparing
from sbr_abm.running.resuming import is_run
from sbr_abm.running.sampling import Sampling
from sbr_abm.scenario.loading import ScenarioSource
from sbr_abm.scenario.model import POLICIES, Scenario, amended, origin
from sbr_abm.scenario.routing_checks import RANKED_KEYS, routing_keys
from sbr_abm.scenario.varying import explicit
from sbr_abm.studies.compare_records import scenarios_from
from sbr_abm.studies.compare_view import write_comparison
from sbr_abm.studies.inverted_v import LABEL, inverted_v_of

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

Policies = Sequence[Policy | str]


@dataclass(frozen=True, kw_only=True)
class CompareOptions(Sampling):
    plain: bool
    inverted_v: bool
    warns: bool
    """Of shortages. In records they are facts, which nobody can mend."""


class Planned(NamedTuple):
    label: str
    cost: float
    scenario: Scenario
    custom_policy: Policy | None
    has_classes: bool = True


def compare(
    scenarios: ScenarioSource | Sequence[ScenarioSource],
    *,
    policies: Sequence[Policy | str] | Policy | str | None = None,
    staff: Sequence[str] = (),
    targets: Sequence[str] = (),
    plain: bool = False,
    inverted_v: bool = False,
    seed: int = 0,
    replications: int = 20,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    day: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    server_type: "type[Server] | None" = None,
    customer_type: "type[Customer] | None" = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each scenario under each policy, against the first. A lone scenario gets every built-in one.

    If the first is a run folder, all meet its recorded calls; `staff` then lists changes, such as "+2".
    With `plain`, each that has a delay or a reserve is also run without them.
    With `inverted_v`, the first row's inverted-V model is a row too, and no policy is added unasked.
    Every row has the agents of `server_type` and `customer_type`.
    """
    sources = preparing.one_or_several(scenarios)
    policies = preparing.policy_list(policies)
    run = RunFolder(sources.pop(0)) if sources and is_run(sources[0]) else None
    given = [
        preparing.with_settings(source, None, horizon, warmup, None if run else day) for source in sources
    ]
    files = [path for scenario in given for path in origin(scenario).files]
    inputs = itertools.chain(files, run.inputs() if run else ())
    page = None if out is None else check_output(out, overwrite, inputs)
    if run and (horizon, warmup) != (None, None):
        raise InputError(
            "horizon: a run's calls set their own, with no warm-up. Use --day for one of its days."
        )
    if not run and (staff or targets):
        raise InputError(
            "compare: --staff and --target are for a run folder. Give one first, or edit the scenario."
        )
    if run and inverted_v:
        raise InputError(
            "inverted_v: it is for a scenario. Give one, such as the twin that `sbr fit` writes."
        )
    options = CompareOptions(
        seed=seed,
        replications=replications,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        agents=Behaviour(None, server_type, customer_type),
        plain=plain,
        inverted_v=check_flag("inverted_v", inverted_v),
        warns=not run,
    )
    if run:
        left_out = _agents_left_out(run, options.agents)
        seen, fitted, notes = scenarios_from(run, staff, targets, day)
        found = _on_recorded_calls(seen, fitted + given, policies, notes + left_out, options)
    else:
        found = _on_drawn_calls(given, policies, options)
    return write_comparison(found, page) if page else found


def _agents_left_out(run: RunFolder, wanted: Behaviour) -> list[str]:
    """A note, if the run was made with a user's own agents."""
    if not run.centre.own_agents:
        return []
    names = in_words(run.centre.own_agents)
    if wanted.names:
        raise InputError(
            f"{run.path}: its times already have the effect of {names}, which would be applied twice. "
            "Compare its scenario.toml instead."
        )
    return [f"The run was made with {names}. The rows reuse its times, but not how those agents would react."]


def _on_drawn_calls(scenarios: list[Scenario], policies: Policies, options: CompareOptions) -> Comparison:
    if len(scenarios) == 1 and len(policies) < 2 and not options.inverted_v:
        policies = list(dict.fromkeys([scenarios[0].routing.policy, *(policies or POLICIES)]))
    variants = _variants(scenarios, policies, options)
    notes = _unlike([variant.scenario for variant in variants]) + _routing_notes(variants, options)
    note = ""
    if options.inverted_v and variants:
        with about("inverted_v"):
            model, note = inverted_v_of(
                variants[0].scenario, replace(options.agents, policy=variants[0].custom_policy)
            )
        variants.append(Planned(LABEL, variants[0].cost, model, None, has_classes=False))
    if len(variants) < 2:
        raise InputError("compare: there is nothing to compare with. Give another scenario or policy.")
    found = comparison(_simulated(variants, options), options.replications, notes)
    return found.model_copy(update={"inverted_v_note": note})


def _on_recorded_calls(
    seen: Observed, scenarios: list[Scenario], policies: Policies, notes: list[str], options: CompareOptions
) -> Comparison:
    if len(scenarios) == 1:
        policies = list(dict.fromkeys([scenarios[0].routing.policy, *(policies or ["fqr", "fcfs"])]))

    def replayed(variants: list[Planned]) -> list[Tallied]:
        return _simulated([v._replace(scenario=replaying(v.scenario, seen)) for v in variants], options)

    variants = _variants(scenarios, policies, options)
    records = as_recorded(seen)
    sides = replayed(variants)
    own = scenarios[0].routing.policy
    if not policies or policies[0] == own:
        twin = sides[0]
    else:
        [twin] = replayed(list(_planned(scenarios[:1], (), options)))
    notes = notes + _routing_notes(variants, options)
    if names := options.agents.names:
        notes.append(f"Every row but the last has {in_words(names)}, so none shows how near the twin is.")
    else:
        notes += distrust(records, twin)
    found = comparison([*sides, records], options.replications, notes)
    return found.model_copy(update={"name": seen.centre.name})


def _planned(scenarios: list[Scenario], policies: Policies, options: CompareOptions) -> Iterator[Planned]:
    """Each scenario under each policy or, with none, under its own. The label says what varies."""
    tried: Sequence[Policy | str | None] = policies
    for given, policy in itertools.product(scenarios, tried or [None]):
        named, custom = preparing.named_or_custom(policy)
        scenario, plan = preparing.planned(
            preparing.with_settings(given, named), options.replications, options.warns
        )
        label = type(custom).__name__ if custom else scenario.routing.policy
        if len(scenarios) > 1:
            label = f"{scenario.name}, {label}" if len(policies) > 1 else scenario.name
        yield Planned(label, plan.cost, scenario, custom)


def _is_restricted(variant: Planned) -> bool:
    return bool(set(routing_keys(variant.scenario)) - set(RANKED_KEYS))


def _variants(scenarios: list[Scenario], policies: Policies, options: CompareOptions) -> list[Planned]:
    """The plain ones come last, with the same staff and ratios."""
    variants = list(_planned(scenarios, policies, options))
    return variants + [
        v._replace(
            label=f"{v.label}, plain",
            scenario=amended(
                v.scenario, pools={name: {"delay": None, "reserve": None} for name in v.scenario.pools}
            ),
        )
        for v in variants
        if options.plain and _is_restricted(v)
    ]


def _routing_notes(variants: list[Planned], options: CompareOptions) -> list[str]:
    """Which rows follow which of a switch's settings, as their labels do not show it."""
    notes = []
    restricted = [v for v in variants if _is_restricted(v)]
    if options.plain:
        notes.append(
            "A plain row has no delay and no reserve. The other rows keep theirs."
            if restricted
            else "There is no delay or reserve to leave out, so every row is already plain."
        )
    elif len({v.custom_policy is None and v.scenario.routing.policy for v in restricted}) > 1:
        notes.append("Delays and reserves hold under every policy. Add --plain to see each without them too.")
    unranked = [v.scenario for v in variants if v.scenario.routing.policy != "ranked"]
    if unused := [key for key in RANKED_KEYS if any(key in routing_keys(each) for each in unranked)]:
        notes.append(f"Only the policy ranked uses {in_words(unused)}. Rows with another policy do not.")
    return notes


def _simulated(variants: list[Planned], options: CompareOptions) -> list[Tallied]:
    jobs = [options.job(variant.scenario, variant.custom_policy) for variant in variants]
    uses = Counter(variant.label for variant in variants)
    sides = []
    for k, (variant, job, tallies) in enumerate(zip(variants, jobs, options.sample(jobs), strict=True), 1):
        label = f"{variant.label} ({k})" if uses[variant.label] > 1 else variant.label
        sides.append(Tallied(label, variant.cost, job.centre, tallies, has_classes=variant.has_classes))
    return sides


def _unlike(scenarios: list[Scenario]) -> list[str]:
    def arrivals(scenario: Scenario) -> object:
        return (
            scenario.horizon,
            origin(scenario).calls,
            {name: (c.arrival_rate, explicit(c.calls).values) for name, c in scenario.classes.items()},
        )

    if len({scenario.time_unit for scenario in scenarios}) > 1:
        raise InputError("time_unit: the scenarios differ in it. Give them all the same.")
    if all(arrivals(scenario) == arrivals(scenarios[0]) for scenario in scenarios):
        return []
    return [
        "The scenarios differ in their arrivals, so not all meet the same customers. "
        "The intervals still hold."
    ]
