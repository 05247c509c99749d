"""One pass over a run's log."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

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
from analysis.progress import Progress

MERGE_EVERY = 16


@dataclass(frozen=True)
class Survey:
    tallies: Tallies
    waits: pl.DataFrame


def auto_warmup(run: RunFolder) -> float:
    grid = pilot_grid(run.centre)
    pilots = survey(run, on_terms(run.centre, warmup=0), grid, pooled=True, first=PILOTS)
    return chosen_warmup(pilots.tallies, grid)


def judged(
    run: RunFolder,
    warmup: float | str | None,
    answer_within: float | str | None = None,
    rule: str | None = None,
    short_abandon: float | str | None = None,
    targets: Sequence[str] = (),
) -> Centre:
    """The run's centre on the given terms, where the warm-up may be "auto"."""
    start = auto_warmup(run) if warmup == AUTO else on_terms(run.centre, warmup=warmup).warmup
    return on_terms(with_targets(run.centre, targets), answer_within, rule, short_abandon).model_copy(
        update={"warmup": start}
    )


def survey(
    run: RunFolder,
    centre: Centre,
    grid: Grid,
    *,
    pooled: bool = False,
    first: int | None = None,
    also: Callable[[Chunk], None] | None = None,
    progress: Progress | None = None,
) -> Survey:
    """Tally each replication apart or, if `pooled`, all of them as one. `also` sees each chunk."""
    replications = run.replications()[:first]
    tallies = Tallies.zeros(centre, 1 if pooled else len(replications), grid.count)
    position = pl.lit(0) if pooled else pl.lit(pl.Series(replications)).search_sorted(pl.col("replication"))
    counts: list[pl.DataFrame] = []
    for chunk in chunks(run, replications, progress):
        if also:
            also(chunk)
        queries = [waits.wait_counts(chunk.customers.lazy(), centre), *chunk_sums(chunk, centre, grid)]
        found, *sums = pl.collect_all(queries, engine="in-memory")
        counts = [waits.merged([*counts, found])] if len(counts) >= MERGE_EVERY else [*counts, found]
        for grouped in sums:
            tallies.add(grouped.with_columns(replication=position))
    return Survey(tallies, waits.distribution(waits.merged(counts)))
