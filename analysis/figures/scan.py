"""One pass over a run's log."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import polars as pl

from analysis.common.progress import Progress
from analysis.figures import waits
from analysis.figures.counting import chunk_sums
from analysis.figures.given_targets import with_targets
from analysis.figures.grid import Grid
from analysis.figures.tallies import Tallies
from analysis.figures.terms import on_terms
from analysis.figures.warmup import AUTO, PILOTS, chosen_warmup, pilot_grid
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk, chunks
from analysis.log.folder import RunFolder

AT_ONCE = 2  # Chunks under way together; each more costs its memory.
Result = TypeVar("Result")


class Breakdown(NamedTuple):
    """One set of tallies for a pass to make: of each replication apart or, if `pooled`, of all as one."""

    centre: Centre
    grid: Grid
    pooled: bool = False
    most_apart: int = sys.maxsize
    """Any more replications are added to these in turn."""
    path: bool = True
    """Without it, only what verdicts need is summed."""


def _overlapped(work: Callable[[Chunk], Result], stream: Iterable[Chunk]) -> Iterator[tuple[Chunk, Result]]:
    """In order, with a few under way at once: one chunk's queries are too small to fill the cores."""
    if pl.thread_pool_size() == 1:
        yield from ((chunk, work(chunk)) for chunk in stream)
        return
    pending: deque[tuple[Chunk, Future[Result]]] = deque()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for chunk in stream:
            pending.append((chunk, pool.submit(work, chunk)))
            if len(pending) > AT_ONCE:
                yield pending[0][0], pending.popleft()[1].result()
        yield from ((chunk, future.result()) for chunk, future in pending)


def auto_warmup(run: RunFolder) -> float:
    pilot = Breakdown(on_terms(run.centre, warmup=0), pilot_grid(run.centre), pooled=True)
    [tallies], _ = scan(run, pilot, first=PILOTS)
    return chosen_warmup(tallies, run.centre)


def judged(
    run: RunFolder,
    warmup: float | str | None,
    answer_within: float | str | None = None,
    service_level_rule: str | None = None,
    short_abandon: float | str | None = None,
    targets: Sequence[str] = (),
) -> Centre:
    """The run's centre on the given terms, where the warm-up may be "auto"."""
    start = auto_warmup(run) if warmup == AUTO else on_terms(run.centre, warmup=warmup).warmup
    centre = on_terms(with_targets(run.centre, targets), answer_within, service_level_rule, short_abandon)
    return centre.model_copy(update={"warmup": start})


def scan(
    run: RunFolder,
    *breakdowns: Breakdown,
    first: int | None = None,
    also: Callable[[Chunk], None] | None = None,
    progress: Progress | None = None,
) -> tuple[list[Tallies], pl.DataFrame]:
    """Each breakdown's tallies, and the distribution of waits in the first. `also` sees each chunk."""
    replications = run.replications()[:first]
    tallies = [
        Tallies.zeros(b.centre, 1 if b.pooled else min(b.most_apart, len(replications)), b.grid.count)
        for b in breakdowns
    ]
    position = pl.lit(pl.Series(replications)).search_sorted(pl.col("replication"))
    counts: list[pl.DataFrame] = []

    def summed(chunk: Chunk) -> tuple[pl.DataFrame, list[tuple[Tallies, pl.DataFrame]]]:
        owners, queries = [], []
        for owner, (centre, grid, *_, path) in zip(tallies, breakdowns, strict=True):
            for query in chunk_sums(chunk, centre, grid, path):
                owners.append(owner)
                queries.append(query.with_columns(replication=position % owner.replications))
        sums = pl.collect_all(queries, engine="in-memory")
        found = waits.wait_counts(chunk.customers.lazy(), breakdowns[0].centre)
        return found, list(zip(owners, sums, strict=True))

    stream = chunks(run if also else run.for_sums(), replications, progress)
    for chunk, (found, sums) in _overlapped(summed, stream):
        if also:
            also(chunk)
        counts = [waits.merged([*counts, found])] if len(counts) >= waits.MERGE_EVERY else [*counts, found]
        for owner, grouped in sums:
            owner.add(grouped)
    return tallies, waits.distribution(counts)
