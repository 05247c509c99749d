"""One replication's events, streamed to Parquet files of bounded size."""

import hashlib
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import DTypeLike

from analysis.common.files import whole_file
from analysis.common.run_files import part_name
from analysis.log.centre import Centre
from analysis.log.manifest import LogFile
from analysis.log.schema import COLUMNS, EVENT_NAMES, FIRST_ATTEMPT, Event
from sbr_abm.recording.events import NOBODY, TYPES, Events

FILE_ROWS = 1 << 18
ROW_NUMBERS = np.arange(FILE_ROWS)
NEVER_NULL = ("seq", "time", "event")
FEW_VALUES = ("event", "server", "customer_class", "pool", "source_file", "ending", "unknown")
"""These get a dictionary, and `seq` deltas, which Spark reads from 3.3. BYTE_STREAM_SPLIT would need 4.3."""
QUICK_LEVELS = {"time": -5, "customer": -1, "server": -1}
"""Zstandard's levels below 1 are quicker, to write and to read, and make these up to a sixth larger."""
BATCH_ROWS = 1 << 14
"""Rows encoded at a time. With the default of 1,024, pyarrow 18 takes about 5% longer."""


def _room(rows: int, kind: DTypeLike) -> np.ndarray:
    """Arrow keeps freed memory for the next file. numpy gives it back, and fresh memory is slow to fill."""
    return np.frombuffer(pa.allocate_buffer(rows * np.dtype(kind).itemsize), kind)


def _room_for_a_file() -> Events:
    return Events._make(_room(FILE_ROWS, kind) for kind in TYPES)


def _counting(first: int, rows: int) -> np.ndarray:
    numbers = _room(rows, np.int64)
    np.add(ROW_NUMBERS[:rows], first, out=numbers)
    return numbers


def _plain(values: np.ndarray, present: pa.Buffer | None = None) -> pa.Array:
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [present, pa.py_buffer(values)]
    )


def _ids(values: np.ndarray) -> pa.Array:
    return _plain(values, pa.py_buffer(np.packbits(values >= 0, bitorder="little")))


def _names(codes: np.ndarray, names: list[str]) -> pa.Array:
    # Through polars, because `pa.array` imports pandas, which takes longer than a short run.
    dictionary = pl.Series(names, dtype=pl.String).to_arrow()
    return pa.DictionaryArray.from_arrays(_ids(codes), dictionary, safe=False)


class LogWriter:
    """A sink for events. A file takes its name only once it is whole."""

    def __init__(
        self,
        folder: Path,
        replication: int,
        centre: Centre,
        encoders: int = 0,
        extras: pl.DataFrame | None = None,
    ) -> None:
        """With `encoders`, so many threads write full files while the engine goes on.

        `extras` has a row for each customer, which goes on their arrival.
        """
        self.folder, self.replication = folder, replication
        self.classes, self.pools = list(centre.classes), list(centre.pools)
        self.extras = extras
        self.redials = centre.redials
        self.files: list[LogFile] = []
        self._encoders = encoders
        self._pool = ThreadPoolExecutor(encoders or 1)
        self._pending: deque[Future[LogFile]] = deque()
        self._buffer = _room_for_a_file()
        self._held = 0
        self._written = 0

    def __enter__(self) -> "LogWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def __call__(self, events: Events) -> None:
        start = 0
        while (count := min(events.rows - start, self._buffer.rows - self._held)) > 0:
            events.part(start, start + count).copy_to(self._buffer, self._held)
            start, self._held = start + count, self._held + count
            if self._held == self._buffer.rows:
                self._flush()

    def close(self) -> list[LogFile]:
        if self._held or not self._written:
            self._flush()
        return self.files + [future.result() for future in self._pending]

    def _flush(self) -> None:
        part = (self._buffer.part(0, self._held), self._written, len(self.files) + len(self._pending))
        self._written, self._held = self._written + self._held, 0
        if not self._encoders:
            self.files.append(self._write(*part))
            return
        self._pending.append(self._pool.submit(self._write, *part))
        self._buffer = _room_for_a_file()
        if len(self._pending) > self._encoders:
            self.files.append(self._pending.popleft().result())

    def _write(self, events: Events, first: int, number: int) -> LogFile:
        content = self._encode(events, first)
        name = part_name(self.replication, number)
        with whole_file(self.folder / name, scratch=self.folder) as draft:
            draft.write_bytes(content)
        checksum = hashlib.sha256(content).hexdigest()
        return LogFile(path=name, replication=self.replication, rows=events.rows, sha256=checksum)

    def _encode(self, events: Events, first: int) -> pa.Buffer:
        columns = [
            _plain(_counting(first, events.rows)),
            _plain(events.time),
            _names(events.event, EVENT_NAMES),
            _ids(events.customer),
            _ids(events.server),
            _names(events.customer_class, self.classes),
            _names(events.pool, self.pools),
        ]
        names = list(COLUMNS)
        arrives = events.event == Event.ARRIVED
        if self.extras is not None:
            rows = pl.Series(_ids(np.where(arrives, events.customer, NOBODY))).cast(pl.UInt32)
            columns += [
                column.chunk(0)
                for column in self.extras.select(pl.all().gather(rows)).rechunk().to_arrow().columns
            ]
            names += self.extras.columns
        if self.redials:
            names.append(FIRST_ATTEMPT)
            columns[COLUMNS.index("server")] = _ids(np.where(arrives, NOBODY, events.server))
            columns.append(_ids(np.where(arrives, events.server, NOBODY).astype(np.int64)))
        fields = [
            pa.field(name, c.type, name not in NEVER_NULL) for name, c in zip(names, columns, strict=True)
        ]
        stream = pa.BufferOutputStream()
        pq.write_table(
            pa.table(columns, pa.schema(fields)),
            stream,
            compression="zstd",
            compression_level={name: QUICK_LEVELS.get(name, 1) for name in names},
            use_dictionary=list(FEW_VALUES),
            column_encoding={"seq": "DELTA_BINARY_PACKED"},
            # With these, a query for a span of time skips the other files.
            write_statistics=["time"],
            write_batch_size=BATCH_ROWS,
            # Without Arrow's own schema, every reader sees the names as plain strings.
            store_schema=False,
        )
        return stream.getvalue()
