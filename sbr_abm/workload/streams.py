"""Random streams, keyed so that a change to one thing leaves every other draw as it was."""

import hashlib
from enum import IntEnum
from functools import lru_cache

import numpy as np


class Purpose(IntEnum):
    ARRIVALS = 0
    WORK = 1
    PATIENCE = 2
    POLICY = 3
    VOLUME = 4
    BALK = 5
    WRAP_UP = 6
    REDIAL = 7
    REDIAL_AFTER = 8
    OUTLASTING = 9


@lru_cache(1024)
def _number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])


def stream(
    seed: int, replication: int, customer_class: str, purpose: Purpose, again: bool = False
) -> np.random.Generator:
    """Classes are keyed by name, so adding or reordering classes keeps each one's customers.

    Those who call `again` have streams of their own, so first attempts are the same under any policy.
    """
    key = [replication, purpose.value, _number(customer_class)]
    if again:
        key.append(1)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
