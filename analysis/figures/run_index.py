"""What one pass over a log leaves in a temporary folder: the customers, and where each chunk begins."""

import tempfile
import weakref
from bisect import bisect_left
from collections import defaultdict
from pathlib import Path
from shutil import rmtree
from typing import NamedTuple

import polars as pl

from analysis.common.errors import InputError
from analysis.figures.customer_table import customer_rows
from analysis.log.centre import Centre
from analysis.log.chunks import BEGINNING, Bookmark, Chunk


class _Start(NamedTuple):
    since: float
    file: int
    carried: Path


class RunIndex:
    """Its files go with it, or on `close`. Parquet keeps each column's range, so a query can skip files."""

    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._folder = Path(tempfile.mkdtemp(prefix="sbr-abm-"))
        self._tables: list[Path] = []
        self._starts: dict[int, list[_Start]] = defaultdict(list)
        self.close = weakref.finalize(self, rmtree, self._folder, ignore_errors=True)

    def _saved(self, rows: pl.DataFrame, kind: str) -> Path:
        path = self._folder / f"{kind}-{len(self._tables)}.parquet"
        try:
            rows.write_parquet(path, compression="lz4")
        except (OSError, pl.exceptions.ComputeError) as error:
            raise InputError(
                f"{self._folder.parent}: the run's index cannot be written there ({error}). "
                "Make room, or set TMPDIR to another folder."
            ) from None
        return path

    def add(self, chunk: Chunk) -> None:
        if (bookmark := chunk.bookmark).file and not chunk.events.is_empty():
            start = _Start(bookmark.since, bookmark.file, self._saved(bookmark.carried, "carried"))
            self._starts[chunk.events["replication"][0]].append(start)
        rows = customer_rows(chunk.customers.lazy(), self._centre).collect()
        self._tables.append(self._saved(rows, "customers"))

    @property
    def customers(self) -> pl.LazyFrame:
        return pl.scan_parquet(self._tables, glob=False)

    def bookmark(self, replication: int, time: float) -> Bookmark:
        """The last from which reading meets every event at `time` or later."""
        starts = self._starts[replication]
        if earlier := bisect_left(starts, time, key=lambda start: start.since):
            since, file, carried = starts[earlier - 1]
            return Bookmark(file, since, pl.read_parquet(carried, glob=False))
        return BEGINNING
