"""The sums that every figure is a ratio of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.figures.estimates import Floats as Floats
from analysis.figures.estimates import Samples
from analysis.log.centre import Centre

CLASS_SUMS = (
    "arrivals",
    "served",
    "abandoned",
    "blocked",
    "exited",
    "unfinished",
    "served_untimed",
    "abandoned_untimed",
    "redials",
    "delayed",
    "in_time",
    "left_early",
    "in_time_overall",
    "left_early_overall",
    "wait",
    "served_wait",
    "queue_time",
    "little_gap",
    "little_queue",
)
POOL_SUMS = ("busy_time", "duty_time", "wrap_up_time", "overtime")
CENTRE_SUMS = ("queue_gap", "idle_gap")


@dataclass(frozen=True)
class Tallies:
    """Arrays by name. Their axes are replication and cell, then class, pool, both or neither."""

    sums: dict[str, Floats]

    @classmethod
    def zeros(cls, centre: Centre, replications: int, cells: int) -> "Tallies":
        classes, pools = len(centre.classes), len(centre.pools)
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(CLASS_SUMS, (classes,)),
            **dict.fromkeys(POOL_SUMS, (pools,)),
            **dict.fromkeys(CENTRE_SUMS, ()),
            "served_by": (classes, pools),
        }
        return cls({name: np.zeros((replications, cells, *shape)) for name, shape in shapes.items()})

    @classmethod
    def stacked(cls, parts: Sequence["Tallies"]) -> "Tallies":
        """The replications of each in turn."""
        return cls({name: np.concatenate([part.sums[name] for part in parts]) for name in parts[0].sums})

    def summed(self, axis: int) -> "Tallies":
        """With the replications (0) or the cells (1) made into one."""
        return Tallies({name: sums.sum(axis=axis, keepdims=True) for name, sums in self.sums.items()})

    def cells(self, first: int, stop: int) -> "Tallies":
        return Tallies({name: sums[:, first:stop] for name, sums in self.sums.items()})

    @property
    def replications(self) -> int:
        return len(self.sums["arrivals"])

    @property
    def samples(self) -> Samples:
        return Samples.BATCHES if self.replications == 1 else Samples.INDEPENDENT

    def __getitem__(self, name: str) -> Floats:
        """The sums with a row per sample: each cell of each replication."""
        sums = self.sums[name]
        return sums.reshape(-1, *sums.shape[2:])

    def add(self, grouped: pl.DataFrame) -> None:
        """Add each column that names a sum. The other columns say where, in the order of the axes."""
        names = [name for name in grouped.columns if name in self.sums]
        place = tuple(column.to_physical().to_numpy() for column in grouped if column.name not in names)
        for name in names:
            np.add.at(self.sums[name], place, grouped[name].to_numpy())
