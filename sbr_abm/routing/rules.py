"""The built-in policies, as scores of plain numbers. The highest score wins, and ties go to the first."""

import math

TIE = 1e-9
"""Scores this close are equal: 3 − 0.1·30 must tie with 0, whatever the floats say."""

MOST_IDLE, DESIGNATED_FIRST, FIRST_POOL, FASTEST = range(4)
MOST_ABOVE_SHARE, LARGEST_RATIO, LONGEST_WAITING, FIRST_CLASS, LATEST_FOR_TARGET = range(5)

RULES = {
    "fqr": (MOST_IDLE, MOST_ABOVE_SHARE),
    "fqr-ratio": (MOST_IDLE, LARGEST_RATIO),
    "fqr-designated": (DESIGNATED_FIRST, MOST_ABOVE_SHARE),
    "fwr": (MOST_IDLE, LATEST_FOR_TARGET),
    "fcfs": (FIRST_POOL, LONGEST_WAITING),
    "priority": (FIRST_POOL, FIRST_CLASS),
    "fastest-server-first": (FASTEST, LONGEST_WAITING),
}
"""Each policy's rule on arrival, and its rule on release."""


def pool_score(
    rule: int, idle: int, ratio: float, excess: int, handle_time: float, designated: bool
) -> float:
    """How much an arrival prefers a pool that has an idle server."""
    if rule == FIRST_POOL:
        return 0.0
    if rule == FASTEST:
        return -handle_time
    if rule == DESIGNATED_FIRST and designated:
        return math.inf
    return idle - ratio * max(-excess, 0)


def queue_score(
    rule: int, waiting: int, ratio: float, excess: int, head: int, wait: float, target: float
) -> float:
    """How much a freed server prefers a queue whose first customer has the number `head` and this `wait`."""
    if rule == MOST_ABOVE_SHARE:
        return waiting - ratio * max(excess, 0)
    if rule == LARGEST_RATIO:
        return waiting / ratio if ratio > 0 else math.inf
    if rule == LONGEST_WAITING:
        return -float(head)
    if rule == LATEST_FOR_TARGET:
        return wait / target if target > 0 else math.inf
    return 0.0
