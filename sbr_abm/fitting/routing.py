"""A switch's routing, learnt from who was taken ahead of whom."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from analysis.common.errors import listed
from analysis.figures.wording import percent
from analysis.log.inferred_duty import FEWEST, LIKELY_BREAK, OFF_DUTY
from sbr_abm.fitting import ranking
from sbr_abm.fitting.fitted import FittedRouting
from sbr_abm.fitting.gaps import Gaps
from sbr_abm.fitting.ranking import Ranks, SeenChoices
from sbr_abm.fitting.waiting import SeenQueues, first_in_line
from sbr_abm.planning.network import connected_parts

MOST_CHOICES = 20_000
"""For each pool or class. More would not make the settings any clearer."""
FEWEST_FOR_POOLS = 5 * FEWEST
"""Who was idle is only inferred, so an order of pools needs more cases."""
LEAST_DELAY = 1.0
MOST_NAMED = 5
TO_TRUST = 0.7
"""Of the decisions. Below it, the switch follows some rule that the settings cannot state."""


class SwitchDecisions(NamedTuple):
    classes: list[str]
    choices: SeenChoices
    ranks: Ranks
    """For each, the priorities of the pool that made it."""

    def explained(self, head_starts: np.ndarray) -> float | None:
        return float(self.choices.explained(self.ranks, head_starts).mean()) if len(self.ranks) else None

    def with_head_starts(self, routing: FittedRouting, starts: np.ndarray) -> FittedRouting:
        named = {name: start for name, start in zip(self.classes, starts.tolist(), strict=True) if start}
        return routing.model_copy(update={"head_start": named, "explained": self.explained(starts)})


def _some(calls: pl.DataFrame) -> pl.DataFrame:
    return calls.gather_every(1 + calls.height // MOST_CHOICES)


def _with_a_choice(waits: np.ndarray, taken: np.ndarray) -> SeenChoices:
    return SeenChoices(waits, taken).where(np.isfinite(waits).sum(axis=1) > 1)


def _of_classes(waiting: SeenQueues, pool: str) -> SeenChoices:
    """Whenever one of the pool's agents took a call while another class was waiting."""
    calls = waiting.served.filter(pl.col("customer_class").is_in(waiting.serves[pool]), pool=pool)
    calls = calls.drop_nulls("server") if waiting.seen.centre.agents else calls
    calls = _some(calls.drop_nulls("wait"))
    waits = waiting.head_waits(pool, calls["service_start"].to_numpy())
    taken = calls["customer_class"].to_physical().to_numpy()
    rows = np.arange(len(taken))
    waits[rows, taken] = np.fmax(waits[rows, taken], calls["wait"].to_numpy())
    return _with_a_choice(waits, taken.astype(np.intp))


def _of_pools(waiting: SeenQueues, gaps: Gaps, name: str) -> SeenChoices:
    """Whenever a call found an agent idle. A pool's wait is that of its longest idle agent."""
    settled = min(LIKELY_BREAK, float(gaps.unavailable.up_to(LIKELY_BREAK).quantiles(np.array(0.9))))
    calls = gaps.rows.filter(
        pl.col("most") <= OFF_DUTY, pl.col("least") < pl.col("most"), customer_class=name
    )
    calls = _some(calls.drop_nulls("wait"))
    pools = list(waiting.serves)
    times = calls["service_start"].to_numpy()
    idle = np.full((calls.height, len(pools)), np.nan)
    for j, pool in enumerate(pools):
        own = gaps.telling.filter(pl.col("least") <= settled, pl.col("most") > pl.col("least"), pool=pool)
        ends = own["service_start"].to_numpy() - waiting.ringing.longest
        longest = times - first_in_line(own["free_since"].to_numpy(), ends, times)
        is_offered = (name in waiting.serves[pool]) & (
            calls["wait"].to_numpy() >= waiting.delay(pool, name).usual
        )
        idle[:, j] = np.where(is_offered & (longest > settled), longest, np.nan)
    rows = np.arange(calls.height)
    taken = calls["pool"].to_physical().to_numpy().astype(np.intp)
    idle[rows, taken] = np.fmax(idle[rows, taken], calls["most"].to_numpy())
    return _with_a_choice(idle, taken)


def _named(names: Iterable[str], ranks: Ranks, kept: list[str]) -> dict[str, int]:
    return ranking.renumbered(
        {name: rank for name, rank in zip(names, ranks.tolist(), strict=True) if name in kept}
    )


def _pool_orders(waiting: SeenQueues, gaps: Gaps) -> dict[str, dict[str, int]]:
    orders = {}
    for name in waiting.seen.centre.classes:
        ranks = ranking.ranks_from(
            ranking.precedence(_of_pools(waiting, gaps, name), FEWEST_FOR_POOLS), len(waiting.serves)
        )
        orders[name] = _named(
            waiting.serves, ranks, [pool for pool, serves in waiting.serves.items() if name in serves]
        )
    return orders


def learn_routing(waiting: SeenQueues, gaps: Gaps | None) -> tuple[FittedRouting, SwitchDecisions]:
    """A pool is taken to treat the classes as the whole centre does, unless it clearly does not."""
    classes = list(waiting.seen.centre.classes)
    by_pool = {pool: _of_classes(waiting, pool) for pool in waiting.serves}
    everywhere = SeenChoices(*map(np.concatenate, zip(*by_pool.values(), strict=True)))
    usual = ranking.precedence(everywhere)
    counts = [len(own.taken) for own in by_pool.values()]
    skills = np.array([np.isin(classes, serves) for serves in waiting.serves.values()])

    def head_starts(ranks: list[Ranks]) -> np.ndarray:
        levels = [
            own & (each == rank) for own, each in zip(skills, ranks, strict=True) for rank in np.unique(each)
        ]
        groups = [part.classes for part in connected_parts(np.transpose(levels))]
        return ranking.head_starts_from(everywhere, np.repeat(ranks, counts, axis=0), groups)

    def among(served: np.ndarray, pairs: dict[tuple[int, int], bool]) -> Ranks:
        return ranking.ranks_from(
            {pair: is_first for pair, is_first in pairs.items() if served[[*pair]].all()}, len(classes)
        )

    ranks = [among(served, usual) for served in skills]
    starts = head_starts(ranks)
    for j, own in enumerate(by_pool.values()):
        its_own = among(skills[j], usual | ranking.precedence(own))
        if ranking.is_clearly_better(own.explained(its_own, starts), own.explained(ranks[j], starts)):
            ranks[j] = its_own
        ranks[j] = ranking.reranked(own, ranks[j], starts)
    starts = head_starts(ranks)
    by_row = np.repeat(ranks, counts, axis=0)

    delays = {
        pool: {
            name: round(usual_wait, 1)
            for name in serves
            if (usual_wait := waiting.delay(pool, name).usual) >= LEAST_DELAY
        }
        for pool, serves in waiting.serves.items()
    }
    priorities = {
        pool: _named(classes, own, waiting.serves[pool]) for pool, own in zip(by_pool, ranks, strict=True)
    }
    shared = {name for serves in waiting.serves.values() if len(serves) > 1 for name in serves}
    offers = np.isfinite(everywhere.waits).sum(axis=0)
    found = FittedRouting(
        priority={pool: own for pool, own in priorities.items() if own},
        delay={pool: own for pool, own in delays.items() if own},
        head_start={},
        pool_order={name: own for name, own in (_pool_orders(waiting, gaps) if gaps else {}).items() if own},
        decisions=len(everywhere.taken),
        explained=None,
        explained_by_longest_wait=SwitchDecisions(classes, everywhere, 0 * by_row).explained(0 * starts),
        unknown=[
            name for name, count in zip(classes, offers, strict=True) if name in shared and count < 2 * FEWEST
        ],
    )
    decisions = SwitchDecisions(classes, everywhere, by_row)
    return decisions.with_head_starts(found, starts), decisions


def routing_remarks(routing: FittedRouting, waiting: SeenQueues) -> list[str]:
    remarks = []
    if routing.unknown:
        remarks.append(
            f"Calls of {listed(routing.unknown)} too seldom waited beside other classes for the "
            "records to show who goes first."
        )
    if routing.explained is not None and routing.explained < TO_TRUST and routing.decisions >= 2 * FEWEST:
        remarks.append(
            f"The fitted routing explains only {percent(routing.explained)} of the decisions. The "
            "switch follows some other rule, so take each class's figures with care."
        )
    if waiting.dropped:
        shown = ", ".join(f"{name} in {pool}" for pool, name in waiting.dropped[:MOST_NAMED])
        if len(waiting.dropped) > MOST_NAMED:
            shown += ", and more"
        remarks.append(
            "These skills are left out, since their agents mostly stayed idle while such calls "
            f"waited: {shown}."
        )
    return remarks
