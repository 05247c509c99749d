"""One scenario's cheapest confirmed plan: what is simulated, how much of it, and in what order."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError, LimitError
from analysis.common.progress import Progress
from analysis.figures.grid import Grid
from analysis.figures.results import TargetResult
from sbr_abm.optimizing import settings, starts
from sbr_abm.optimizing.budget import Budget, SpentError
from sbr_abm.optimizing.confirming import FEWEST, FRESH, SPARE_LOOKS, Confirmer, Trial
from sbr_abm.optimizing.evaluator import OVERHEAD, Evaluator
from sbr_abm.optimizing.goals import Goals
from sbr_abm.optimizing.search import MOST_STARTS, Search
from sbr_abm.optimizing.space import Candidate, Space
from sbr_abm.planning.formula_plan import formula_plan, with_staffing
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.network import Network
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.running.job import Job
from sbr_abm.running.start_workers import start_workers
from sbr_abm.running.workers import Workers
from sbr_abm.scenario.model import Scenario, amended, expected_customers
from sbr_abm.scenario.routing_checks import routing_keys

CUSTOMERS_AN_ERLANG = 1000
LEAST_UNIT = 200_000
LARGEST_UNIT = 800_000
"""Effort is counted in units of customers. A larger centre forgets its state more slowly, so needs more."""
DAYS_IN_A_UNIT = 40
"""For a scenario with intervals, each of which has only a little of a day's evidence."""
UNITS_A_COORDINATE = 20
LEAST_SEARCH = 40
LARGEST_SEARCH = 260
"""A search takes some units for each coordinate, within these bounds."""
CONFIRMATION = 220
"""In units. The more it has, the closer to a target a plan can be confirmed."""
SETTINGS_TO_TUNE = 20
"""Tuning counts as so many more coordinates, since its settings are not known until it starts."""
SAMPLES_IN_A_UNIT = 6
LARGEST_GROUP = 16
"""Small days are summed into one sample, so that a quiet interval has some calls in each."""
LONGEST_TO_CONFIRM = 2_000_000
"""Customers. Many replications of this length say more than a few longer ones."""
WORTH_CUTTING = 2
"""A horizon is cut only if it is so many times as long as is wanted."""
WARM_UP = 0.12
"""A cut horizon gets this share more, to fill up from empty."""
FOR_RANKED = 0.8
FOR_OTHERS = 0.45
"""When the routing is tuned, each search gets this share of the usual effort. `ranked` has more to set."""
WITH_TOP_UPS = 1.6
"""A search costs about so many times its rounds."""
TIGHT = 0.2
"""Below this share of the usual budget, a search's samples shrink too."""
SHORTEST = 0.15
"""They keep at least this share of their length."""
ATTEMPTS = 4
"""The confirmations that a budget keeps room for."""
LARGEST_SCALE = 8
"""A budget beyond the usual makes every stage longer, up to this factor."""


@dataclass(frozen=True)
class Outcome:
    space: Space
    candidate: Candidate
    trial: Trial | None
    """None where no plan is stable within the limits."""
    search_cut_short: bool = False
    trial_cut_short: bool = False
    """Both say whether the budget ended it."""
    delivered: Sequence[TargetResult] = ()
    """By the formula plan."""
    occupancies: Sequence[float] = ()
    """Of each pool, where there is a cap on them."""
    own_cost: float | None = None
    """Of the best plan under the scenario's own routing, where another was searched for."""


def _cut(scenario: Scenario, customers: float) -> Scenario:
    """A long horizon is cut to this many customers, after a warm-up; a steady centre has no more to show."""
    span = customers * scenario.horizon / max(expected_customers(scenario), EPSILON)
    if scenario.trace or scenario.interval or scenario.horizon <= WORTH_CUTTING * span:
        return scenario
    return amended(scenario, horizon=(1 + WARM_UP) * span, warmup=WARM_UP * span)


def _grid(job: Job) -> Grid:
    interval = job.scenario.interval
    return Grid.every(job.centre, interval) if interval else Grid.even(job.centre, 1)


class Solver:
    search_type: type[Search] = Search

    def __init__(self, scenario: Scenario, by_interval: bool, seed: int, tuned: Sequence[str]) -> None:
        """`tuned` lists the policies whose settings are to be searched."""
        self.scenario = scenario
        self.seed = seed
        self.tuned = tuned
        self.day = PlanningDay(scenario) if scenario.interval else None
        self.by_interval = by_interval and self.day is not None
        networks = (
            list(map(self.day.network, range(len(self.day.lengths)))) if self.day else [Network(scenario)]
        )
        self.periods = np.arange(len(networks))
        if self.day and not self.by_interval:
            days = list(map(Calendar(scenario).day, self.day.starts))
            _, self.periods = np.unique(days, return_inverse=True)
        self.formula, self.notes = self._formula()
        start = starts.of_plan(self.formula) if self.formula else starts.by_load(networks)
        # An engine needs a planned scenario, though each plan then brings its own layout.
        self.job = Job(with_staffing(scenario, start.sizes, start.queue_ratios, start.idle_ratios), seed)
        first = len(networks) - _grid(self.job).count
        judged = [k for k, each in enumerate(networks) if k >= first and each.arrival_rates.any()]
        self.space = Space(networks, self.day.hours if self.day else np.ones(1), judged, self.job.layout)
        self.goals = Goals(self.job.centre)
        self.start = starts.mended(self.space, start)
        self.is_hopeless = bool(self.space.refused(self.start))
        if self.day:
            wanted = DAYS_IN_A_UNIT * (expected_customers(scenario) + OVERHEAD)
        else:
            erlangs = float(networks[0].arrival_rates @ networks[0].handle_times.max(axis=1))
            wanted = CUSTOMERS_AN_ERLANG * erlangs
        self.unit = float(np.clip(wanted, 0 if self.day else LEAST_UNIT, LARGEST_UNIT))
        coordinates = float(self.space.free.sum())
        if tuned:
            coordinates += SETTINGS_TO_TUNE
        units = float(np.clip(UNITS_A_COORDINATE * coordinates, LEAST_SEARCH, LARGEST_SEARCH))
        self.searching = self.unit * units

    def _formula(self) -> tuple[Plan | DayPlan | None, list[str]]:
        """None, with the reason, where the formulas find no plan. Simulation may still."""
        try:
            return formula_plan(self.scenario), []
        except LimitError:
            raise
        except InputError as error:
            return None, [f"The formulas give no plan. {error}"]

    @property
    def _shares(self) -> list[float]:
        """Of a usual search, for the scenario's own routing and then for each that is tuned."""
        shares = [FOR_RANKED if policy == "ranked" else FOR_OTHERS for policy in self.tuned]
        return [FOR_OTHERS, *shares] if shares else [1.0]

    @property
    def usual_budget(self) -> float:
        """It allows for topping up, and for a centre so large that the fewest samples cost more."""
        least = FEWEST * min(expected_customers(self.scenario), np.inf if self.day else LONGEST_TO_CONFIRM)
        searches = (MOST_STARTS + 1) * self.searching * sum(self._shares)
        return searches + ATTEMPTS * max(CONFIRMATION * self.unit, SPARE_LOOKS * least)

    def _evaluator(self, customers: float, workers: Workers, budget: Budget) -> Evaluator:
        job = Job(_cut(self.job.scenario, customers), self.seed)
        fitting = self.unit / SAMPLES_IN_A_UNIT // (expected_customers(job.scenario) + OVERHEAD)
        group = int(np.clip(fitting, 1, LARGEST_GROUP)) if self.day else 1
        return Evaluator(job, _grid(job), workers, budget, group)

    def _prepare(self, workers: Workers, budget: Budget) -> float:
        """Make the confirmer. Return the multiple of the usual effort that the budget allows."""
        full = self._evaluator(LONGEST_TO_CONFIRM, workers, budget)
        full.first = FRESH
        usual = WITH_TOP_UPS * self.searching * sum(self._shares) + ATTEMPTS * CONFIRMATION * self.unit
        scale = min(budget.left / usual, LARGEST_SCALE) if budget.is_given else 1.0
        most = max(FEWEST, round(scale * CONFIRMATION * self.unit / full.price))
        self.confirmer = Confirmer(full, self.goals, most, self.periods)
        return scale

    def solve(self, workers: Workers, budget: Budget) -> Outcome:
        scale = self._prepare(workers, budget)
        if self.is_hopeless:
            return Outcome(self.space, self.start, None)
        delivered = self.confirmer.quick_check(self.job.layout) if self.formula else []
        full = self.confirmer.evaluator
        with budget.keeping(min(2 * self.confirmer.most * full.price, budget.left / 2)):
            searches, cut_short = self._searched(workers, budget, scale)
        outcome = self._confirmed([each for each in searches if each.measured] or searches[:1], cut_short)
        layout = outcome.space.laid_out(outcome.candidate)
        occupancies = full.occupancies(layout) if self.scenario.max_occupancy else []
        return replace(outcome, delivered=delivered, occupancies=occupancies)

    def _searched(self, workers: Workers, budget: Budget, scale: float) -> tuple[list[Search], bool]:
        """Also whether the budget cut any short. Each search leaves the later ones their share of it."""
        length = float(np.clip(scale / TIGHT, SHORTEST, 1))
        quick = self._evaluator(length * self.unit / SAMPLES_IN_A_UNIT, workers, budget)
        searches = list[Search]()
        cut_short = False
        loose = starts.loosened(self.space, self.start)
        shares = self._shares
        restarts = 1 if budget.is_given and scale < LARGEST_SCALE else MOST_STARTS
        for k, policy in enumerate([None, *self.tuned]):
            space, start = self._tuning(policy, loose) if policy else (self.space, loose)
            if policy == self.space.base.policy and not (space.settings or routing_keys(self.scenario)):
                continue  # It would be the first search again.
            searches.append(
                self.search_type(space, quick, self.confirmer, self.goals, scale * shares[k] * self.searching)
            )
            try:
                with budget.keeping(budget.left * sum(shares[k + 1 :]) / sum(shares[k:])):
                    searches[-1].improve(start, restarts)
            except SpentError:
                cut_short = True
        return searches, cut_short

    def _tuning(self, policy: str, start: Candidate) -> tuple[Space, Candidate]:
        base = settings.cleared(self.space.base, policy)
        k = int(start.sizes.sum(axis=1).argmax())
        found = settings.tunable(self.space.networks[k], base, start.sizes[k])
        space = replace(self.space, base=base, settings=found)
        return space, replace(start, settings=np.array([each.start for each in found], dtype=float))

    def _rival(self, plan: Candidate) -> Candidate | None:
        """A plan that needs no search, and is confirmed too if it costs less or the search's own fails."""
        return starts.as_teams(self.space, self.formula)

    def _confirmed(self, searches: list[Search], cut_short: bool) -> Outcome:
        # Where only other policies were asked for, the scenario's own is just for comparison.
        wanted = [each for each in searches if each.space.base.policy in self.tuned] or searches
        search = wanted[0]
        if len(wanted) > 1:
            search = min(wanted, key=lambda each: each.standing(each.best())[:2])
        space = search.space
        plan = search.chosen(self.start)
        try:
            lucky = None if cut_short else search.long_shot()
            plan, trial = lucky or search.confirm(plan)
        except SpentError:
            trial = self.confirmer.last_look(space.laid_out(plan))
        outcome = Outcome(space, plan, trial, cut_short, trial.cut_short)
        rival = self._rival(plan)
        if rival and (not trial.passed or self.space.cost(rival) < space.cost(plan)):
            with suppress(SpentError):
                if (trial := self.confirmer.confirm(self.space.laid_out(rival))).passed:
                    outcome = replace(outcome, space=self.space, candidate=rival, trial=trial)
        if not (self.tuned and searches[0].measured and searches[0].space is self.space):
            return outcome
        if outcome.space is self.space:
            return replace(outcome, own_cost=self.space.cost(outcome.candidate))
        misses, cost, _ = searches[0].standing(searches[0].best())
        return replace(outcome, own_cost=None if misses else cost)


def solve_each(
    solvers: Sequence[Solver],
    given: Budget | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> tuple[list[Outcome], int]:
    """Each gets an even share of the budget that is left. Also return the customers simulated in all."""
    budget = given or Budget(sum(each.usual_budget for each in solvers), is_given=False)
    outcomes = []
    budget.progress = progress
    # The search solves many small systems, on which threads of BLAS only wait for each other.
    with start_workers(workers, scheduler) as started, threadpool_limits(1, "blas"):
        for k, solver in enumerate(solvers):
            budget.ceiling = budget.used + (1 - budget.used) / (len(solvers) - k)
            outcomes.append(solver.solve(started, budget))
    return outcomes, round(budget.spent)
