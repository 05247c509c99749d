"""Each figure's definition, as a numerator and a denominator for every sample."""

import numpy as np

from analysis.common.units import SECONDS
from analysis.figures.congestion import Congestion
from analysis.figures.estimates import UNDEFINED, Clustered, Samples, exact
from analysis.figures.results import Estimate
from analysis.figures.tallies import Floats, Tallies
from analysis.log.centre import Centre

Fraction = tuple[Floats, Floats]
SHARES = (
    "abandoned_fraction",
    "blocked_fraction",
    "delayed_fraction",
    "service_level",
    "designated_fraction",
)
FLOORS = ("service_level", "designated_fraction")
"""The figures of which more is better."""


def settled(metric: str, found: Estimate, unsettled: float) -> Estimate:
    """Widened on its worse side, as far as the empty start may still flatter a wait, or a share's odds."""
    if not unsettled or found.low is None or found.high is None:
        return found
    kept = 1 - unsettled
    if metric in FLOORS:
        return found.model_copy(update={"low": found.low * kept / (1 - found.low * unsettled)})
    if metric in SHARES:
        return found.model_copy(update={"high": found.high / (kept + found.high * unsettled)})
    return found.model_copy(update={"high": found.high / kept})


class Metrics:
    """The figures of one class or, with no name, of all customers together.

    Those of records are facts. `recorded` takes a simulation's as facts too.
    """

    def __init__(
        self,
        tallies: Tallies,
        centre: Centre,
        name: str | None = None,
        congestion: Congestion | None = None,
        recorded: bool = False,
    ) -> None:
        self.tallies = tallies
        self.centre = centre
        self.name = name
        self.recorded = recorded or centre.gives_facts
        self.congestion = congestion or Congestion(centre, tallies["wait"].sum(axis=0))
        self.members = {i: c for i, c in enumerate(centre.classes) if name in (None, c)}

    def of(self, name: str | None) -> "Metrics":
        return Metrics(self.tallies, self.centre, name, self.congestion, self.recorded)

    def sum(self, name: str, members: list[int] | None = None) -> Floats:
        chosen = list(self.members) if members is None else members
        return np.asarray(self.tallies[name][:, chosen].sum(axis=1))

    def count(self, name: str) -> int:
        return round(float(self.sum(name).sum()))

    def fraction(self, metric: str) -> Fraction:
        if metric == "service_level":
            return self._service_level()
        if metric == "designated_fraction":
            return self._designated()
        top, bottom = {
            "abandoned_fraction": ("abandoned", "arrivals"),
            "blocked_fraction": ("blocked", "arrivals"),
            "delayed_fraction": ("delayed", "arrivals"),
            "mean_wait": ("wait", "arrivals"),
            "asa": ("served_wait", "served"),
        }[metric]
        tops = self.sum(top) - (self._cut_off() if top == "delayed" else 0)
        return tops, self.sum(bottom) - (self._cut_off() if bottom == "arrivals" else 0)

    def _cut_off(self, members: list[int] | None = None) -> Floats:
        """The records end before these calls do, so no share counts them."""
        return self.sum("unfinished", members) * self.centre.has_unknowns

    def unsupported(self, metric: str) -> Floats:
        """For each sample, the customers whose wait the figure needs, but is endless or not on record."""
        served, abandoned = self.sum("served_untimed"), self.sum("abandoned_untimed")
        if metric == "mean_wait":
            return served + abandoned + self.sum("unfinished") * self.endless
        if metric == "service_level" and self.centre.service_level_rule.endswith("early"):
            return served + abandoned
        return served if metric in ("asa", "service_level", "delayed_fraction") else np.zeros_like(served)

    @property
    def endless(self) -> bool:
        """Whether someone waits for ever, which leaves no mean wait."""
        return self.count("unfinished") > 0 and not self.centre.has_unknowns

    @property
    def _batch_length(self) -> float:
        return (self.centre.horizon - self.centre.warmup) / len(self.tallies["arrivals"])

    @property
    def lacks_days(self) -> bool:
        """Whether the batches of a lone run share their days' luck in volume, and so cannot show it."""
        is_short = self._batch_length * SECONDS[self.centre.time_unit] < SECONDS["day"]
        return bool(self.centre.volume_cv) and self.tallies.samples is Samples.BATCHES and is_short

    def clustered(self, metric: str) -> Clustered:
        members = list(self.members)
        samples = self.tallies.samples
        is_share = metric in SHARES
        if samples is Samples.BATCHES and self.congestion.forgets_within(members, self._batch_length):
            samples = Samples.LONG_BATCHES
        expected = self.congestion.cluster(metric, members)
        return Clustered.of(*self.fraction(metric), is_share, samples, max(expected, 1.0 * is_share))

    def estimate(self, metric: str) -> Estimate:
        tops, bottoms = self.fraction(metric)
        if self.unsupported(metric).any() or bottoms.sum() <= 0:
            return UNDEFINED
        if self.recorded:
            return exact(tops, bottoms)
        if np.count_nonzero(bottoms) < 2 or self.lacks_days:
            return Estimate(value=float(tops.sum() / bottoms.sum()), low=None, high=None)
        possible = {
            "abandoned_fraction": self.centre.can_abandon,
            "blocked_fraction": self.centre.can_be_blocked,
        }
        if metric in possible and not any(map(possible[metric], self.members.values())):
            return Estimate(value=0.0, low=0.0, high=0.0)
        return self.settled(metric, self.clustered(metric).estimate())

    def settled(self, metric: str, found: Estimate) -> Estimate:
        return settled(metric, found, self.congestion.unsettled(list(self.members)))

    def _service_level(self) -> Fraction:
        timed = [i for i, name in self.members.items() if self.centre.classes[name].answer_within is not None]
        whose = "_overall" if self.name is None and self.centre.answer_within is not None else ""
        met, early, arrivals, abandoned = (
            self.sum(name, timed)
            for name in (f"in_time{whose}", f"left_early{whose}", "arrivals", "abandoned")
        )
        arrivals = arrivals - self._cut_off(timed)
        return {
            "offered": (met, arrivals),
            "answered": (met, arrivals - abandoned),
            "drop-early": (met, arrivals - early),
            "credit-early": (met + early, arrivals),
        }[self.centre.service_level_rule]

    def _designated(self) -> Fraction:
        pools = list(self.centre.pools)
        own = {
            i: pools.index(pool)
            for i, name in self.members.items()
            if (pool := self.centre.classes[name].designated_pool) in pools
        }
        served = self.tallies["served_by"][:, list(own), list(own.values())].sum(axis=1)
        return served, self.sum("arrivals", list(own))
