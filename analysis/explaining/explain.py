"""`explain`: one customer's story."""

from collections.abc import Iterator

import polars as pl

from analysis.auditing.policies import queue_exits
from analysis.common.errors import InputError
from analysis.explaining.decisions import Decisions, decisions_of
from analysis.explaining.facts import found_at, targets_met
from analysis.explaining.narrator import Narrator
from analysis.explaining.story import Story
from analysis.figures.customer_table import customer_rows
from analysis.figures.nouns import nouns_for
from analysis.figures.wording import plural
from analysis.log.chunks import Chunk, chunks
from analysis.log.folder import RunFolder, RunPath

MOST_TOLD = 40
MOST_IN_A_LIST = 10_000
"""A decision takes 2 kB as an object, so more than this stay in their table until they are read."""


def _chunks_with(folder: RunFolder, replication: int, customer: int) -> Iterator[Chunk]:
    """The chunks from a customer's arrival to their departure."""
    last = -1
    for chunk in chunks(folder, [replication]):
        numbers = chunk.events["customer"].drop_nulls()
        last = max(last, numbers.max() if len(numbers) else -1)  # type: ignore[assignment, type-var]
        if 0 <= customer <= last and (numbers == customer).any():
            yield chunk
            if customer in chunk.customers["customer"]:
                return
    choice = f"Choose from 0 to {last}." if last >= 0 else "Nobody arrived in it."
    imported = folder.centre.imported
    which = f"{nouns_for(imported).customer} {customer}" + f" in replication {replication}" * (not imported)
    raise InputError(f"{folder.path}: there is no {which}. {choice}")


def _told(passed: Decisions, narrator: Narrator, customer: int) -> list[str]:
    if not passed:
        return []
    later = len(passed.where(pl.col("customer") > customer))
    nouns = narrator.nouns
    others = plural(len(passed), f"other {nouns.customer}")
    lines = [
        f"While they waited, {nouns.server}s with the skill took {others}, "
        f"{later or 'none'} of whom had arrived later:"
    ]
    half = MOST_TOLD // 2
    lines += [f"  {narrator.decision(d)}" for d in (passed[:half] + passed[max(half, len(passed) - half) :])]
    if len(passed) > MOST_TOLD:
        lines.insert(1 + half, f"  … and {len(passed) - MOST_TOLD:,} more, which --json lists.")
    return lines


def explain(run: RunPath, customer: int, *, replication: int | None = None) -> Story:
    """What one customer found, who went ahead of them and why, and how it ended."""
    folder = RunFolder(run)
    centre, narrator, replication = folder.centre, Narrator(folder), folder.one_replication(replication)
    parts = []
    for chunk in _chunks_with(folder, replication, customer):
        own = queue_exits(chunk).filter(customer=customer)
        if own["arrival_row"][0] >= chunk.repeated:
            [found] = found_at(chunk, centre, own["arrival_row"])
        starts = chunk.lives.filter(
            pl.col("start_row").is_between(max(chunk.repeated, own["arrival_row"][0]), own["exit_row"][0]),
            pl.col("pool").is_in(centre.pools_serving(own["customer_class"][0])),
        )
        parts.append(decisions_of(chunk, centre, starts))
    life = customer_rows(own.lazy(), centre).collect().row(0, named=True)
    decisions, theirs = Decisions.joined(parts), pl.col("customer") == customer
    passed, taken = decisions.where(~theirs), decisions.where(theirs)
    return Story(
        **life,
        found=found,
        passed_over=passed if len(passed) > MOST_IN_A_LIST else list(passed),
        taken=taken[0] if taken else None,
        targets_met=targets_met(life, centre),
        text=[
            *narrator.opening(life, found),
            *_told(passed, narrator, customer),
            *map(narrator.decision, taken),
            *narrator.ending(life),
        ],
    )
