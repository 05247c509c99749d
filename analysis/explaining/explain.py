"""`explain`: one customer's story."""

from collections.abc import Iterator

import polars as pl

from analysis.auditing.policies import queue_exits
from analysis.common.errors import InputError
from analysis.explaining.decisions import Decisions, decisions_of
from analysis.explaining.facts import found_at, targets_met
from analysis.explaining.narrator import Narrator
from analysis.explaining.story import Story
from analysis.explaining.waiting import WaitAccount, staffing, with_turns
from analysis.explaining.why import others_taken, why
from analysis.figures.customer_table import customer_rows
from analysis.log.chunks import BEGINNING, Bookmark, Chunk, chunks_from
from analysis.log.folder import RunFolder, RunPath

MOST_IN_A_LIST = 10_000
"""A decision takes 2 kB as an object, so more than this stay in their table until they are read."""


def _chunks_with(folder: RunFolder, replication: int, customer: int, bookmark: Bookmark) -> Iterator[Chunk]:
    """The chunks from a customer's arrival to their departure."""
    last = -1
    for chunk in chunks_from(folder, replication, bookmark):
        numbers = chunk.events["customer"].drop_nulls()
        last = max(last, numbers.max() if len(numbers) else -1)  # type: ignore[assignment, type-var]
        if 0 <= customer <= last and (numbers == customer).any():
            yield chunk
            if customer in chunk.customers["customer"]:
                return
    choice = f"Choose from 0 to {last}." if last >= 0 else "Nobody arrived in it."
    which = f"{folder.centre.nouns.customer} {customer}"
    if not folder.centre.gives_facts:
        which += f" in replication {replication}"
    raise InputError(f"{folder.path}: there is no {which}. {choice}")


def explain(run: RunPath, customer: int, *, replication: int | None = None) -> Story:
    """What one customer found, who went ahead of them and why, and how it ended."""
    folder = RunFolder(run)
    return story_of(folder, folder.one_replication(replication), customer)


def story_of(folder: RunFolder, replication: int, customer: int, bookmark: Bookmark = BEGINNING) -> Story:
    """Reading begins at `bookmark`, which must come before the customer's arrival."""
    centre = folder.centre
    narrator = Narrator(folder)
    parts = []
    for chunk in _chunks_with(folder, replication, customer, bookmark):
        own = queue_exits(chunk).filter(customer=customer)
        if own["arrival_row"][0] >= chunk.repeated:
            [found] = found_at(chunk, centre, own["arrival_row"])
        starts = chunk.lives.filter(
            pl.col("start_row").is_between(max(chunk.repeated, own["arrival_row"][0]), own["exit_row"][0]),
            pl.col("pool").is_in(centre.pools_serving(own["customer_class"][0])),
        )
        parts.append((decisions_of(chunk, centre, starts), staffing(chunk, centre, own)))
    life = customer_rows(own.lazy(), centre).collect().row(0, named=True)
    decisions = Decisions.joined([each for each, _ in parts])
    theirs = pl.col("customer") == customer
    passed, taken = decisions.where(~theirs), decisions.where(theirs)
    turns = with_turns(passed, life, centre)
    cause = why(life, found, WaitAccount.of(life, centre, [each for _, each in parts], turns), narrator)
    arrival, *opening = narrator.opening(life, found)
    return Story(
        **life,
        found=found,
        passed_over=passed if len(passed) > MOST_IN_A_LIST else list(passed),
        taken=taken[0] if taken else None,
        targets_met=targets_met(life, centre),
        why=cause,
        text=[
            f"{arrival} {cause}",
            *opening,
            *others_taken(turns, life, narrator),
            *map(narrator.decision, taken),
            *narrator.ending(life),
        ],
    )
