"""Ranks and head starts that explain a set of choices.

A choice holds how long each option had waited, with NaN for any not on offer, and which was taken. A margin
is how much longer a rival had waited than the option in question, which either `won` the choice or `lost` it.
"""

from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.figures.tallies import Floats
from analysis.log.inferred_duty import FEWEST

Ranks = NDArray[np.int64]
RANK = 1e9
"""In seconds: more than any wait."""
TIE = 1.0
"""Records in whole seconds cannot tell waits apart that are this close."""
NEARLY_ALWAYS = 0.8
"""The share of their meetings that an option must win to go before another."""
CLEAR_GAIN = 3
"""Choices. To explain fewer more is no reason to change a setting."""
PASSES = 4
"""Each head start depends on the others, so all are set several times."""


class SeenChoices(NamedTuple):
    waits: Floats
    taken: NDArray[np.intp]

    def where(self, rows: np.ndarray) -> "SeenChoices":
        return SeenChoices(self.waits[rows], self.taken[rows])

    def scores(self, ranks: Ranks, head_starts: Floats) -> Floats:
        return np.asarray(np.nan_to_num(self.waits + head_starts - RANK * ranks, nan=-np.inf))

    def explained(self, ranks: Ranks, head_starts: Floats) -> NDArray[np.bool_]:
        scores = self.scores(ranks, head_starts)
        return np.asarray(
            scores[np.arange(len(scores)), self.taken] >= scores.max(axis=1, initial=-np.inf) - TIE
        )


def _most_explained(won: Floats, lost: Floats) -> int:
    """The most choices that one head start explains: it must reach the margins won, but not those lost."""
    leads = np.append(won, -np.inf)
    reached = np.searchsorted(np.sort(won), leads, "right")
    not_reached = len(lost) - np.searchsorted(np.sort(lost), leads, "right")
    return int((reached + not_reached).max())


def balanced_lead(won: Floats, lost: Floats) -> float:
    """The head start that errs equally each way: too short for some choices won, too long for some lost."""
    margins = np.sort(np.concatenate([won, lost]))
    return float(np.concatenate([margins[:1], margins, margins[-1:]])[len(won) : len(won) + 2].mean())


def goes_first(choices: SeenChoices, first: int, second: int, fewest: int) -> bool | None:
    """Whether one option is taken ahead of another however long that has waited. None if too few show it."""
    margins = choices.waits[:, second] - choices.waits[:, first]
    won, lost = (margins[np.isfinite(margins) & (choices.taken == each)] for each in (first, second))
    if (won > TIE).sum() + (lost > TIE).sum() < fewest:
        return None
    is_strict = _most_explained(won, lost) - len(won) < max(CLEAR_GAIN, np.sqrt(len(lost)))
    return bool(is_strict and len(won) >= NEARLY_ALWAYS * (len(won) + len(lost)))


def precedence(choices: SeenChoices, fewest: int = FEWEST) -> dict[tuple[int, int], bool]:
    """For each pair of options of which enough is known."""
    offered = np.flatnonzero(np.isfinite(choices.waits).sum(axis=0) >= FEWEST).tolist()
    found = {pair: goes_first(choices, *pair, fewest) for pair in permutations(offered, 2)}
    return {pair: is_first for pair, is_first in found.items() if is_first is not None}


def ranks_from(pairs: dict[tuple[int, int], bool], count: int) -> Ranks:
    """Each is one below the lowest that goes before it. Where the order runs in a circle, all are equal."""
    ranks = np.ones(count, np.int64)
    for _ in range(count):
        before = ranks.copy()
        for first, second in (pair for pair, is_first in pairs.items() if is_first):
            ranks[second] = max(ranks[second], ranks[first] + 1)
        if np.array_equal(before, ranks):
            return ranks
    return np.ones(count, np.int64)


def renumbered(ranks: Mapping[str, int]) -> dict[str, int]:
    """From 1 up, or none if they are all the same."""
    levels = sorted(set(ranks.values()))
    return {name: levels.index(rank) + 1 for name, rank in ranks.items()} if len(levels) > 1 else {}


def _is_beyond_chance(lead: int, cases: int) -> bool:
    """Whether one side's lead, in so many cases that could go either way, is clear: McNemar's test."""
    return bool(lead >= max(CLEAR_GAIN, 2 * np.sqrt(cases)))


def is_clearly_better(new: NDArray[np.bool_], old: NDArray[np.bool_]) -> bool:
    """Whether it explains more of the same choices than chance would."""
    return _is_beyond_chance(int(new.sum() - old.sum()), int((new != old).sum()))


def reranked(choices: SeenChoices, ranks: Ranks, head_starts: Floats) -> Ranks:
    """With each option moved to another rank, if that is clearly better."""
    for i in np.flatnonzero(np.isfinite(choices.waits).any(axis=0)):
        for rank in np.unique(ranks):
            moved = np.where(np.arange(len(ranks)) == i, rank, ranks)
            if is_clearly_better(
                choices.explained(moved, head_starts), choices.explained(ranks, head_starts)
            ):
                ranks = moved
    return ranks


def head_starts_from(choices: SeenChoices, ranks: Ranks, groups: list[list[int]]) -> Floats:
    """One option at a time. `ranks` has a row for each choice, and `groups` are the options that compete.

    The commonest of each group stays put, so one of which little is known is treated as most calls are.
    """
    starts = np.zeros(choices.waits.shape[1])
    offers = np.isfinite(choices.waits).sum(axis=0)
    offered = [
        i
        for group in groups
        for i in sorted(group, key=lambda each: -offers[each])[1:]
        if offers[i] >= FEWEST
    ]
    for i in offered * PASSES:
        rows = np.isfinite(choices.waits[:, i])
        own = choices.where(rows)
        own_ranks = ranks[rows]
        scores = own.scores(own_ranks, starts * (np.arange(len(starts)) != i))
        rivals = np.where(np.arange(len(starts)) == i, -np.inf, scores)
        margins = rivals.max(axis=1) - scores[:, i]
        is_open = np.abs(margins) < RANK / 2
        won = margins[is_open & (own.taken == i)]
        lost = margins[is_open & (own.taken != i)]
        too_short = (won > starts[i] + TIE).sum()
        too_long = (lost < starts[i] - TIE).sum()
        is_wrong = _is_beyond_chance(abs(too_short - too_long), too_short + too_long)
        if len(won) + len(lost) >= FEWEST and (is_wrong or starts[i]):
            starts[i] = balanced_lead(won, lost)
    for group in groups:
        starts[group] -= starts[group].min()
    return starts.round()
