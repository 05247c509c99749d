"""Signs that a guessed mapping misreads its table."""

import json
from collections.abc import Iterator

import numpy as np
import polars as pl

from analysis.common.errors import quoted
from analysis.common.units import SECONDS
from sbr_abm.importing import values
from sbr_abm.importing.call_table import CallTable
from sbr_abm.importing.call_times import LENGTHS
from sbr_abm.importing.cells import Cells, is_one_of
from sbr_abm.importing.guessing import Guess
from sbr_abm.importing.guessing_lengths import NEARLY_ALL, ROUNDING
from sbr_abm.importing.options import ImportOptions, Role
from sbr_abm.importing.questions import Doubt
from sbr_abm.importing.records import TimeBase
from sbr_abm.importing.summaries import TIME_WORDS
from sbr_abm.importing.values import FEWEST, MOST, SAMPLE, share
from sbr_abm.importing.vocabulary import OTHER_MEDIA
from sbr_abm.tables.headings import masked, words_of

LIKE_AN_OUTCOME = {
    "abandon",
    "abandoned",
    "missed",
    "lost",
    "outcome",
    "result",
    "status",
    "disposition",
    "answered",
}
LIKE_A_LENGTH: dict[Role, set[str]] = {
    "wait": {"wait", "waiting", "waited", "queue", "queued", "queuing", "ring", "ringing", "delay", "alert"},
    "handle_time": {"hold", "held", "talk", "talking", "wrap", "wrapup", "acw"},
}
NOT_A_LENGTH = {"id", "number", "no", "count", "position", "size", "name", "code", "times", "limit", "target"}
LIKELY = {"handle_time": (20, 7200), "wait": (0, 3600)}
"""Seconds, for the median of those above 0. Outside these, bare numbers are probably in another unit."""
CHECKED = 200_000
"""Rows. A misreading shows in the first so many."""
SAME_CALL = 1800
"""The most seconds between two rows of one call."""
MOST_OUTCOMES = 12
"""The words that a column of outcomes may have."""
FEW = 0.02
"""A share of rows that may be odd by chance."""


def _of_spare_outcome(guess: Guess, column: str, lost: pl.Series | None) -> None:
    words = set(words_of(guess.name(column)))
    name = guess.name(column)
    taken = guess.column_of("outcome")
    if lost is None:
        has_few = 1 < guess.table.text(column).n_unique() <= MOST_OUTCOMES
        if words & LIKE_AN_OUTCOME and has_few and not words & TIME_WORDS:
            guess.doubt(
                "outcome", f"{guess.shown(column)} looks like an outcome, but is not used.", [name, ""]
            )
    elif guess.is_outcome(column) and not guess.options.columns.keys() & {"answered", "abandoned"}:
        own = guess.meanings(column)
        if share(own != guess.meanings(taken) if taken else (own == "served") == lost) > FEW:
            cause = (
                f"{guess.shown(column)} looks like an outcome too, and disagrees with the one that was taken."
            )
            guess.doubt("outcome", cause, [name, guess.columns.get("outcome", "")])


def _of_spare_length(guess: Guess, column: str) -> None:
    words = set(words_of(guess.name(column)))
    name = guess.name(column)
    if words & NOT_A_LENGTH or column in guess.candidates["class"] or not guess.is_length(column):
        return
    for role, like in LIKE_A_LENGTH.items():
        if words & like and guess.lengths(column).sum() and not values.yes_or_no(guess.table.text(column)):
            taken = guess.columns.get(role, "")
            choices = [taken, name, f"{taken} + {name}"] if taken else [taken, name]
            guess.doubt(
                role, f"{guess.shown(column)} looks like part of the {role}, but is not used.", choices
            )


def _of_other_media(guess: Guess, column: str) -> None:
    cells = guess.table.text(column).drop_nulls()
    name = json.dumps(guess.name(column), ensure_ascii=False)
    is_media = set(words_of(name)) & {"media", "channel", "medium"}
    if (
        is_media
        and "rules" not in guess.options.model_fields_set
        and 0 < share(is_one_of(cells, OTHER_MEDIA)) < 1
    ):
        cause = (
            f"{guess.shown(column)} mixes calls with other kinds of contact. To count them all, write []. To "
            f'keep one kind, write [{{ unless = {{ {name} = "KIND" }}, set_aside = "it is not a call" }}].'
        )
        guess.doubts.append(
            Doubt("rules", cause, [masked(kind) for kind in cells.unique().sort().head(MOST_OUTCOMES)])
        )


def of_spare_columns(guess: Guess) -> None:
    """Doubt the mapping if it leaves out what looks like an outcome, part of a time, or a kind of contact."""
    lost = guess.unanswered()
    for column in guess.spare:
        _of_spare_outcome(guess, column, lost)
        _of_spare_length(guess, column)
        _of_other_media(guess, column)


def of_units(read: CallTable, given: ImportOptions) -> Iterator[Doubt]:
    """Bare numbers whose unit the user has not given, and that are unlikely in the unit that was assumed."""
    if given.time_unit or read.times.stamps.clock == TimeBase.ELAPSED:
        return
    cells = read.cells
    table = read.table
    units = ["second", "minute", "ms"]
    columns = {
        role: column
        for role in LENGTHS
        if role in read.formulas
        and (column := read.formulas[role][0][0].column)
        and values.bare_numbers(table.text(column))
        and not values.looks_stamped(table.text(column))
    }
    sample = Cells(table.sample(SAMPLE), read.options)
    stated = {cells.unit_of(column) for column in columns.values()}
    for role, column in columns.items():
        if cells.unit_of(column) != read.options.time_unit or column in cells.units:
            continue
        shown = quoted(masked(table.header[column]))
        least, most = LIKELY.get(role, LIKELY["wait"])
        seconds = sample.lengths(column).to_numpy()
        seconds = seconds[seconds > 0]
        usual = float(np.median(seconds)) if len(seconds) else least
        if usual > most or (usual < least and len(seconds) >= FEWEST):
            yield Doubt("time_unit", f"{shown} names no unit, and would be about {usual:,.4g} s.", units)
        elif not (cells.unit_of(column) or given.units) and any(SECONDS[unit or "s"] != 1 for unit in stated):
            yield Doubt("time_unit", f"{shown} names no unit, and other columns are not in seconds.", units)


def of_sums(read: CallTable, given: ImportOptions) -> Iterator[Doubt]:
    """Lengths that do not fill the time between the timestamps."""
    rows = read.rows.head(CHECKED).filter(outcome="served")
    columns = read.options.columns
    to_the_minute = all((rows[stamp] % 60 == 0).all() for stamp in ("arrival", "answered_at", "ended_at"))
    slack = ROUNDING + 60 if to_the_minute else ROUNDING
    waited = rows["arrival"] + rows["wait"]
    if share((rows["answered_at"] - waited).abs() > slack) > 1 - MOST and "arrival" not in given.columns:
        arrival, answered, wait = (columns.get(role, "") for role in ("arrival", "answered_at", "wait"))
        cause = f"{quoted(wait)} is not the time from {quoted(arrival)} to {quoted(answered)}."
        yield Doubt("arrival", cause, [arrival, f"{answered} - {wait.replace(' + ', ' - ')}"])
    # A menu or wrap-up may lie between the stamps too, but not one that is longer than the call and its wait.
    used = rows["wait"] + rows["handle_time"]
    rest = rows["ended_at"] - rows["arrival"] - used
    too_short = rest < -slack
    too_long = rest > 2 * used + rows["wrap_up"].fill_null(0) + slack
    is_odd = share(too_short) > 1 - NEARLY_ALL or (share(too_long) > 1 / 2 and too_long.count() >= FEWEST)
    if is_odd and "handle_time" not in given.columns:
        cause = f"The wait and the handle time do not add up to the time until {quoted(columns['ended_at'])}."
        yield Doubt("handle_time", cause, [columns.get("handle_time", ""), ""])


def of_ids(read: CallTable, given: ImportOptions) -> Iterator[Doubt]:
    """Rows that differ, yet have one id and about one time."""
    rows = read.rows.head(CHECKED).select("source_id", "arrival")
    if given.one_call is not None or rows["source_id"].drop_nulls().is_unique().all():
        return
    rows = rows.filter(read.table.cells.head(CHECKED).drop("line").hash_rows().is_first_distinct())
    rows = rows.sort("source_id", "arrival")
    again = (rows["source_id"] == rows["source_id"].shift()) & (rows["arrival"].diff() <= SAME_CALL)
    if again.sum() > 1 and share(again) > FEW:
        name = read.options.columns["id"]
        cause = (
            f"The same {quoted(name)} is on several rows, which may be legs or events of one call. To join "
            'them, name that column; to keep them apart, write "".'
        )
        yield Doubt("one_call", cause, [name, ""])
