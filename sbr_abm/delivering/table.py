"""Days and times of day, in the words that a table gives them."""

from datetime import datetime, time

from analysis.common.table import cell_words as in_words

__all__ = ["clock_words", "in_words"]


def clock_words(moment: datetime | time) -> str:
    return in_words(moment, "time")
