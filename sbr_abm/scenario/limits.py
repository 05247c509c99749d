"""How much input is accepted. Anything past a limit is refused before work begins."""

from numbers import Integral

from analysis.common.errors import InputError, LimitError, quoted

CLASSES = 200
POOLS = 500
SERVERS = 1_000_000
SPELLS = 1_000_000
"""Of duty, over all servers."""
CUSTOMERS = 1_000_000_000
"""Expected in one replication."""
CUSTOMERS_IN_RUN = 100 * CUSTOMERS
REPLICATIONS = 100_000
INTERVALS = 20_000
CELLS = 20_000_000
"""Intervals × classes × pools."""
WORKERS = 1024
NAME_LENGTH = 100
SCENARIO_BYTES = 10_000_000
STARTS = 24 * 60
"""Listed for one shift and one day. It is one a minute, the most that `every` can give."""
RULES = 500
"""In a mapping; likewise a role's patterns and a condition's headings. Each is a pass over the table."""
TERMS = 100
"""In a mapping's formula. Any run of them may be one heading, and every run is tried."""
# Numbers outside this range lose too much to rounding when they are added to the others.
SMALLEST, LARGEST = 1e-9, 1e12


def enforce(place: str, amount: float, limit: int, things: str, remedy: str) -> None:
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{min(amount, 1e300):.3g}"
        raise LimitError(f"{place}: {shown} {things} is past the limit of {limit:,}. {remedy}")


def whole_number(name: str, value: object, least: int = 0, most: int = 2**63 - 1) -> int:
    """A count or a seed given as a flag or an argument."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name}: cannot use {quoted(value)}. Use a whole number from {least} to {most:,}.")
    return int(value)
