"""One replication's events, streamed to Parquet files of bounded size."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.files import whole_file
from analysis.log.manifest import LogFile
from analysis.log.schema import COLUMNS, EVENT_NAMES
from sbr_abm.recording.events import Events

FILE_ROWS = 1 << 18


def _ids(values: np.ndarray) -> pa.Array:
    present = pa.py_buffer(np.packbits(values >= 0, bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [present, pa.py_buffer(values)]
    )


def _names(codes: np.ndarray, names: Iterable[str]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(_ids(codes), pa.array(names, pa.string()), safe=False)


class LogWriter:
    """A sink for events. A file takes its name only once it is whole."""

    def __init__(self, folder: Path, replication: int, classes: Iterable[str], pools: Iterable[str]) -> None:
        self.folder, self.replication = folder, replication
        self.classes, self.pools = list(classes), list(pools)
        self.files: list[LogFile] = []
        self._buffer, self._held, self._written = Events.empty(FILE_ROWS), 0, 0

    def __call__(self, events: Events) -> None:
        start = 0
        while (count := min(events.rows - start, self._buffer.rows - self._held)) > 0:
            events.part(start, start + count).copy_to(self._buffer, self._held)
            start, self._held = start + count, self._held + count
            if self._held == self._buffer.rows:
                self._flush()

    def close(self) -> list[LogFile]:
        if self._held or not self.files:
            self._flush()
        return self.files

    def _flush(self) -> None:
        content = self._encode(self._buffer.part(0, self._held))
        name = f"events/replication={self.replication}/part-{len(self.files):06d}.parquet"
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        with whole_file(path, scratch=self.folder) as draft:
            draft.write_bytes(content)
        checksum = hashlib.sha256(content).hexdigest()
        self.files.append(LogFile(path=name, replication=self.replication, rows=self._held, sha256=checksum))
        self._written, self._held = self._written + self._held, 0

    def _encode(self, events: Events) -> pa.Buffer:
        columns = [
            np.arange(self._written, self._written + events.rows),
            events.time,
            _names(events.event, EVENT_NAMES),
            _ids(events.customer),
            _ids(events.server),
            _names(events.customer_class, self.classes),
            _names(events.pool, self.pools),
        ]
        stream = pa.BufferOutputStream()
        pq.write_table(
            pa.table(columns, names=COLUMNS),
            stream,
            compression="zstd",
            compression_level=1,
            use_dictionary=["event", "server", "customer_class", "pool"],
            column_encoding={
                "seq": "DELTA_BINARY_PACKED",
                "time": "BYTE_STREAM_SPLIT",
                "customer": "DELTA_BINARY_PACKED",
            },
            write_statistics=["seq", "time"],
            # Without Arrow's own schema, every reader sees the names as plain strings.
            store_schema=False,
        )
        return stream.getvalue()
