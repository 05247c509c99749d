"""What kind of value a column holds, judged from a sample of its cells."""

import polars as pl

from sbr_abm.importing.vocabulary import NO, OUTCOME_WORDS, YES
from sbr_abm.tables.quantities import DAY_OF_DURATIONS
from sbr_abm.tables.table import heading

SAMPLE = 2000
FEWEST = 5
"""Fewer rows show nothing."""
MOST = 0.8
"""A column is of a kind if this share of its cells is. The rest may be faults, or rows of totals."""
_STAMP = r"(?i)\d[-/. ](\d\d?|[a-z]{3,9})[-/., ]+\d\d|^1\d{9}(\d{3})?(\.\d+)?$|\d ?[ap]\.?m"
_DURATION_IN_A_WORKBOOK = rf"{DAY_OF_DURATIONS}|^190[04]-01-0\d "


def share(cells: pl.Series) -> float:
    """Of true among those that are not null; 0 if all are."""
    return float(cells.sum()) / max(cells.count(), 1)


def looks_stamped(cells: pl.Series) -> bool:
    """Whether they hold dates, Unix times or times of the morning or afternoon, rather than lengths."""
    cells = cells.drop_nulls().head(SAMPLE)
    cells = cells.filter(cells != "0")
    return share(cells.str.contains(_STAMP) & ~cells.str.contains(_DURATION_IN_A_WORKBOOK)) > 1 / 2


def bare_numbers(cells: pl.Series) -> bool:
    return share(cells.drop_nulls().head(SAMPLE).str.contains(r"^[\d.,' ]+$")) > 1 / 2


def yes_or_no(cells: pl.Series) -> bool:
    return share(cells.str.to_lowercase().is_in([*YES, *NO])) >= MOST and not cells.is_in(["2", "3"]).any()


def meanings(cells: pl.Series, given: dict[str, str]) -> pl.Series:
    """Each word's outcome, or null."""
    known: dict[str, str] = {
        **OUTCOME_WORDS,
        "y": "served",
        "yes": "served",
        "n": "abandoned",
        "no": "abandoned",
    }
    known |= {_key(word): meaning for word, meaning in given.items()}
    found = {word: known.get(_key(word)) for word in cells.drop_nulls().unique()}
    return cells.replace_strict(found, default=None, return_dtype=pl.String)


def _key(word: str) -> str:
    code = word.removesuffix(".0")
    return code if code.lstrip("-").isdigit() else heading(word) or word
