"""Events as engines hand them over."""

import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

NOBODY = -1
"""Stands for null in a column of ids."""


class Events(NamedTuple):
    time: NDArray[np.float64]
    event: NDArray[np.int8]
    customer: NDArray[np.int64]
    server: NDArray[np.int32]
    """An arrival has no server, so a redial carries the customer of its first attempt here."""
    customer_class: NDArray[np.int16]
    pool: NDArray[np.int16]

    @classmethod
    def empty(cls, rows: int = 0) -> "Events":
        return cls._make(np.empty(rows, kind) for kind in TYPES)

    @classmethod
    def from_flat(cls, values: Sequence[float]) -> "Events":
        """From the fields of each event in turn. `struct` converts them quicker than numpy does."""
        columns = [np.empty(len(values) // len(TYPES), kind) for kind in TYPES]
        for k, column in enumerate(columns):
            struct.pack_into(f"{len(column)}{column.dtype.char}", column.data, 0, *values[k :: len(TYPES)])
        return cls._make(columns)

    @property
    def rows(self) -> int:
        return len(self.time)

    def part(self, start: int, stop: int) -> "Events":
        return Events._make(column[start:stop] for column in self)

    def copy_to(self, other: "Events", start: int) -> None:
        for name in self._fields:
            getattr(other, name)[start : start + self.rows] = getattr(self, name)


TYPES: tuple[DTypeLike, ...] = (np.float64, np.int8, np.int64, np.int32, np.int16, np.int16)

Sink = Callable[[Events], None]
"""Takes each batch in order. The arrays are the engine's again once it returns."""
