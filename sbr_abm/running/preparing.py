"""From what a user asked for to a planned scenario."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from inspect import currentframe
from traceback import walk_stack
from typing import Any, TypeVar, cast

from pydantic import BaseModel

from analysis.common.errors import InputError, no_such, wrong_kind
from analysis.figures.warmup import PILOTS, chosen_warmup, pilot_grid
from sbr_abm.agents.policy import Policy
from sbr_abm.planning.formula_plan import for_a_run, formula_plan, with_plan
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.running.job import Job
from sbr_abm.running.sampling import Sampling
from sbr_abm.running.workers import Workers
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import ScenarioSource, load_scenario
from sbr_abm.scenario.model import POLICIES, Scenario, amended, expected_customers

Choice = TypeVar("Choice", bound=Policy | str)


def one_or_several(given: object) -> list[Any]:
    """A text is one thing, and so is a scenario, although each can be looped over."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | BaseModel)
    return list(cast(Iterable[Any], given)) if is_several else [given]


def policy_list(policies: Iterable[Choice] | Choice | None) -> list[Choice | str]:
    """One policy or several. As with the flag, a text may hold several names, with commas between."""
    found: list[Choice | str] = []
    for policy in [] if policies is None else one_or_several(policies):
        found += map(str.strip, policy.split(",")) if isinstance(policy, str) else [policy]
    return found


def named_or_custom(policy: Policy | str | None) -> tuple[str | None, Policy | None]:
    """A built-in policy's name goes into the scenario, and a Python policy into the job."""
    return (None, policy) if isinstance(policy, Policy) else (policy, None)


def check_policy_name(policy: object) -> None:
    if isinstance(policy, type) and issubclass(policy, Policy):
        raise InputError(
            f"policy: {policy.__name__} is a class. Pass an instance, as in {policy.__name__}()."
        )
    if not isinstance(policy, str | None):
        remedy = (
            "Name a built-in policy. `run`, `compare`, `scale` and `live` also take an instance of Policy."
        )
        raise wrong_kind("policy", policy, remedy)
    if policy not in (None, *POLICIES, "fsf"):
        raise InputError(f"policy: {no_such('policy', policy, POLICIES)}")


def with_settings(
    scenario: ScenarioSource,
    policy: str | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    day: str | None = None,
) -> Scenario:
    check_policy_name(policy)
    return load_scenario(
        scenario, horizon=horizon, warmup=warmup, day=day, routing=policy and {"policy": policy}
    )


def planned(scenario: Scenario, replications: int, warn: bool = True) -> tuple[Scenario, Plan | DayPlan]:
    """Refuse what is too large, and warn of a centre that is unstable."""
    limits.whole_number("replications", replications, 1, limits.REPLICATIONS)
    customers = replications * expected_customers(scenario)
    limits.enforce("replications", customers, limits.CUSTOMERS_IN_RUN, "expected customers", "Ask for fewer.")
    plan = formula_plan(scenario)
    for shortage in plan._shortages if warn else ():
        warn_caller(shortage)
    return with_plan(scenario, plan), for_a_run(scenario, plan)


def warmed_up(job: Job, sampling: Sampling, workers: Workers) -> Job:
    """With the warm-up that MSER finds in a first pass over the first few replications."""
    pilot = sampling.job(amended(job.scenario, warmup=0.0), job.own.policy)
    tallies = pilot.sample(min(sampling.replications, PILOTS), workers, None, pilot_grid(pilot.centre))
    return replace(job, scenario=amended(job.scenario, warmup=chosen_warmup(tallies, pilot.centre)))


def warn_caller(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Python shows the warning at the line that called into this package, however deep it arose."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    depth = next(k for k, module in enumerate(modules, 1) if not module.startswith("sbr_abm."))
    warnings.warn(message, category, stacklevel=depth)
