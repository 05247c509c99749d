"""What became of each row's call, by a mapping's words, flags and rules."""

import polars as pl

from analysis.common.errors import InputError, quoted
from analysis.log.lives import OUTCOMES
from sbr_abm.importing.call_times import CallTimes
from sbr_abm.importing.options import Role
from sbr_abm.importing.records import NAMES
from sbr_abm.importing.values import meanings
from sbr_abm.importing.vocabulary import NO, YES
from sbr_abm.tables.headings import masked
from sbr_abm.tables.table import heading

MOST_WORDS = 20  # Unknown outcomes named one by one; any more share a single reason.
_SERVED, _ABANDONED, EXITED = (pl.lit(outcome, OUTCOMES) for outcome in ("served", "abandoned", "exited"))
NO_TEXT = pl.lit(None, pl.String)


class CallOutcomes:
    def __init__(self, times: CallTimes) -> None:
        self.times = times
        self.cells = times.cells
        self.formulas = times.formulas
        self.table = self.cells.table
        self.options = self.cells.options
        self.excluded: dict[str, pl.Expr] = {}
        self.faults: dict[str, pl.Expr] = {}
        """These two are as in `CallTable`."""
        by_words = "outcome" in self.formulas
        outcome, self.ending = self._by_words() if by_words else (self._by_signs(), NO_TEXT)
        self.outcome = self._ruled(outcome)

    def _by_words(self) -> tuple[pl.Expr, pl.Expr]:
        """The outcome, and any word for it that says more."""
        words = self.cells.names("outcome", self.formulas["outcome"])
        distinct = words.unique(maintain_order=True).drop_nulls()
        found = dict(zip(distinct, meanings(distinct, dict(self.options.outcomes)), strict=True))
        for word in [word for word, meaning in found.items() if meaning == "skip"]:
            self.excluded[f"its outcome {quoted(masked(word))} is to be skipped"] = pl.lit(words == word)
        for word in [word for word, meaning in found.items() if meaning is None][:MOST_WORDS]:
            advice = f"pass --outcome {quoted(f'{masked(word)}=MEANING')}"
            reason = f"its outcome {quoted(masked(word))} is unknown ({advice})"
            self.faults[reason] = pl.lit(words == word) & pl.col("outcome").is_null()
        special = {
            word: word.lower()
            for word, meaning in found.items()
            if (meaning == "exited" and not word.isdigit()) or heading(word) == "transferred"
        }
        known = {word: meaning for word, meaning in found.items() if meaning not in (None, "skip")}
        codes = words.cast(pl.Enum(distinct)).to_physical()

        def by_word(values: dict[str, str], kind: pl.DataType) -> pl.Expr:
            return pl.lit(pl.Series([values.get(word) for word in distinct], dtype=kind).gather(codes))

        return by_word(known, OUTCOMES), by_word(special, NAMES) if special else NO_TEXT

    def _by_signs(self) -> pl.Expr:
        def flag(role: Role) -> pl.Expr:
            if role not in self.formulas:
                return pl.lit(None, pl.Boolean)
            cell = pl.lit(self.cells.names(role, self.formulas[role]).str.to_lowercase())
            return pl.when(cell.is_in(YES)).then(True).when(cell.is_in(NO) | cell.is_null()).then(False)

        if self.formulas.keys() & {"answered", "abandoned"}:
            answered = flag("answered")
            abandoned = flag("abandoned")
            return (
                pl.when(answered & ~abandoned.fill_null(False) | ~abandoned & answered.is_null())
                .then(_SERVED)
                .when(abandoned & ~answered.fill_null(False) | ~answered & abandoned.is_null())
                .then(_ABANDONED)
                .when(~answered & ~abandoned)
                .then(EXITED)
            )
        if not self.formulas.keys() & {"answered_at", "handle_time", "agent"}:
            raise InputError(
                f"{self.table.path}: no column says whether a call was answered. Pass --column "
                "outcome=HEADING."
            )
        signs = pl.col("answered_at").is_not_null() | (pl.col("handle_time") > 0).fill_null(False)
        if not self.formulas.keys() & {"answered_at", "handle_time"}:
            signs = pl.col("agent").is_not_null()
        # A time that cannot be read is no sign that the call went unanswered.
        firsts = [
            self.formulas[role][0][0].column
            for role in ("answered_at", "handle_time")
            if role in self.formulas
        ]
        unreadable = [bad for column, bad in self.times.unreadable.items() if column in firsts]
        return pl.when(signs).then(_SERVED).when(~pl.any_horizontal(False, *unreadable)).then(_ABANDONED)

    def _ruled(self, outcome: pl.Expr) -> pl.Expr:
        """The outcome after the mapping's rules, of which the first that fits a row decides."""
        undecided = pl.repeat(True, self.table.cells.height, eager=True)
        outcomes = []
        for number, rule in enumerate(self.options.rules, 1):
            when, unless = (self.cells.holds(f"rules[{number}]", each) for each in (rule.when, rule.unless))
            if (rule.when and when is None) or (rule.unless and unless is None):
                continue
            fits = undecided if when is None else undecided & when
            fits = fits if unless is None else fits & ~unless
            undecided &= ~fits
            if rule.set_aside:
                self.excluded[rule.set_aside] = self.excluded.get(rule.set_aside, pl.lit(False)) | fits
            else:
                outcomes.append(pl.when(fits).then(pl.lit(rule.outcome, OUTCOMES)))
        return pl.coalesce(*outcomes, outcome)
