"""How much a search may spend."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from analysis.common.errors import InputError, quoted
from analysis.common.progress import Progress
from analysis.common.units import parse_time

MULTIPLES = {"": 1, "k": 1e3, "M": 1e6, "G": 1e9, "B": 1e9}
CUSTOMERS_A_SECOND = 4e6
"""A modest guess of the speed, by which a time is shared out among the stages."""


class SpentError(Exception):
    """The next piece of work does not fit."""


@dataclass
class Budget:
    customers: float = float("inf")
    seconds: float = float("inf")
    is_given: bool = True
    """By the user. Otherwise it is only a backstop, and the search sets its own length."""
    progress: Progress | None = None
    spent: float = 0.0
    ceiling: float = 1.0
    """The share of it that may be used for now."""
    began: float = field(default_factory=time.monotonic)

    @classmethod
    def parse(cls, budget: float | str) -> "Budget":
        text = str(budget).strip().replace("_", "")
        try:
            if count := re.fullmatch(r"([\d.]+(?:e\+?\d+)?) ?([kMGB]?)", text):
                found = cls(customers=float(count[1]) * MULTIPLES[count[2]])
            else:
                found = cls(seconds=parse_time(text, "second"))
            if found.customers > 0 and found.seconds > 0:
                return found
        except ValueError:
            pass
        raise InputError(
            f"budget: cannot use {quoted(budget)}. Write a time, such as 90s, or customers, such as 200M."
        )

    @property
    def used(self) -> float:
        return max(self.spent / self.customers, (time.monotonic() - self.began) / self.seconds)

    @property
    def left(self) -> float:
        """In customers; for a time, at a modest guess of their rate."""
        return (self.ceiling - self.used) * min(self.customers, self.seconds * CUSTOMERS_A_SECOND)

    @contextmanager
    def keeping(self, customers: float) -> Iterator[None]:
        """For later. To keep −∞ is to lift the limit."""
        usual = self.ceiling
        self.ceiling -= customers / min(self.customers, self.seconds * CUSTOMERS_A_SECOND)
        try:
            yield
        finally:
            self.ceiling = usual

    def affords(self, customers: float) -> bool:
        return (self.spent + customers) / self.customers <= self.ceiling

    def spend(self, customers: float) -> None:
        if not self.affords(customers):
            raise SpentError
        self.tick()
        self.spent += customers

    def tick(self, _: float = 0.0) -> None:
        if self.progress:
            self.progress(min(self.used, 1.0))
        if (time.monotonic() - self.began) / self.seconds > self.ceiling:
            raise SpentError
