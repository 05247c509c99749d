"""One view of the five types of plan, so that nothing else has to tell them apart."""

from dataclasses import dataclass, field

from analysis.figures.results import TargetResult
from analysis.figures.wording import plural
from sbr_abm.optimizing.optimized import OptimizedDay, OptimizedPlan, Searched
from sbr_abm.planning.plans import DayPlan, Plan
from sbr_abm.scheduling.scheduled import Schedule


@dataclass(frozen=True)
class Expected:
    """The service that a plan is expected to give, which only simulation can tell."""

    source: str
    """A sentence on where the figures come from, or why there are none."""
    targets: list[TargetResult] = field(default_factory=list)
    levels: dict[str, list[float | None]] = field(default_factory=dict)
    """Service levels by class and interval."""


class PlanView:
    """A part that the plan lacks is None, or empty."""

    def __init__(self, plan: Plan | DayPlan, simulated: Expected | None = None) -> None:
        """`simulated` is for a formula plan, which has no figures of its own."""
        self.plan = plan
        self.steady = plan if isinstance(plan, Plan) else None
        self.day = plan if isinstance(plan, DayPlan) else None
        self.search = plan if isinstance(plan, Searched) else None
        self.schedule = plan if isinstance(plan, Schedule) else None
        self.steady_formula = plan.formula if isinstance(plan, OptimizedPlan) else None
        self.searched_day = plan if isinstance(plan, OptimizedDay) else None

        self.title = f"{plan.name}: {'schedule' if self.schedule else 'staffing plan'}"
        self.formula = self.searched_day.formula if self.searched_day else self.steady_formula
        self.worst = self.searched_day.worst_intervals if self.searched_day else []
        self.is_held_by_day = self.searched_day is not None and self.searched_day.hold == "day"
        self.shows_rostered = plan.rostered != plan.sizes and not self.schedule
        """A schedule's shrinkage is in its FTE alone."""
        self.short = _short(self.schedule) if self.schedule else []
        self.is_best_so_far = self.search is not None and self.search.status in ("out of budget", "no plan")
        self.is_settled = bool(self.search) and not (self.is_best_so_far or self.short)
        """Whether it is confirmed, or covers given sizes and so needs no confirming."""
        self.expected = simulated or self._confirmation()

    def _confirmation(self) -> Expected:
        if not (self.search and self.search.replications):
            return Expected("The plan was not simulated.")
        levels = self.searched_day.service_levels if self.searched_day else {}
        count = plural(self.search.replications, "replication")
        return Expected(
            f"Expected figures come from simulating this plan: {count}.", self.search.targets, levels
        )

    @property
    def verdict(self) -> str:
        if not self.search:
            missed = sum(target.verdict == "missed" for target in self.expected.targets)
            fault = f", and misses {plural(missed, 'target')} when simulated" if missed else ""
            return f"Not confirmed: planned by formula{fault}"
        if self.short:
            return f"Not confirmed: {plural(len(self.short), 'interval')} left short"
        if self.is_best_so_far:
            return "Not confirmed: the best that was found"
        if not self.search.replications:
            return "Covers the given sizes, and was not simulated"
        return "Confirmed by simulation"

    @property
    def note(self) -> str:
        """With the reason, if a formula plan could not be checked."""
        if self.search or self.expected.targets:
            return self.plan.note
        return f"{self.plan.note} {self.expected.source}"


def _short(schedule: Schedule) -> list[int]:
    """The intervals that the allowed shifts cannot cover."""
    uncovered = set(schedule.uncovered)
    return [k for k, label in enumerate(schedule.intervals) if label in uncovered]


def open_intervals(plan: DayPlan) -> list[int]:
    """Those with calls or staff."""
    by_interval = zip(*plan.calls.values(), *plan.sizes.values(), strict=True)
    return [k for k, amounts in enumerate(by_interval) if any(amounts)]
