"""The calls of a trace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Calls:
    """In order of arrival. NaN marks a value that is to be drawn."""

    arrival: NDArray[np.float64]
    customer_class: NDArray[np.int16]
    handle_time: NDArray[np.float64]
    patience: NDArray[np.float64]
    waited: NDArray[np.float64]
    """How long each is known to have been willing to wait; NaN if nothing is known."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calls) and all(
            np.array_equal(column, vars(other)[name], equal_nan=True) for name, column in vars(self).items()
        )

    def __len__(self) -> int:
        return len(self.arrival)

    def __getitem__(self, rows: slice) -> "Calls":
        return Calls(*(column[rows] for column in vars(self).values()))
