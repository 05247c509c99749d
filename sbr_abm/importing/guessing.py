"""A mapping for a table of no known layout. Headings suggest it, and the values must bear it out."""

from collections.abc import Callable, Sequence
from functools import cache

import polars as pl

from analysis.common.errors import quoted
from sbr_abm.importing import values
from sbr_abm.importing.cells import Cells, is_one_of
from sbr_abm.importing.options import ImportOptions, Role
from sbr_abm.importing.questions import Doubt
from sbr_abm.importing.values import MOST, SAMPLE, share
from sbr_abm.importing.vocabulary import HEADINGS, INBOUND, NOT_INBOUND, YES
from sbr_abm.tables.headings import headings_of, masked, unused
from sbr_abm.tables.quantities import UNIT_ENDINGS
from sbr_abm.tables.table import InputTable, bracketed

FEWEST_FOR_A_CLASS = 8
"""With fewer rows, each may well have a class of its own."""


class Guess:
    """It starts from the roles that the user gave, and never doubts those."""

    def __init__(self, table: InputTable, options: ImportOptions) -> None:
        self.table = table.sample(SAMPLE)
        self.options = options
        self.cells = Cells(self.table, options)
        self.candidates = HEADINGS.candidates(table)
        self.columns = dict(options.columns)
        self.doubts = list[Doubt]()
        for role, text in options.columns.items():
            self.cells.formula(f"column {role}", text)
        self.lengths = cache(self.cells.lengths)

    def name(self, column: str) -> str:
        return self.table.header[column]

    def shown(self, column: str) -> str:
        return quoted(masked(self.name(column)))

    def give(self, role: Role, formula: str) -> None:
        self.columns.setdefault(role, formula)

    def doubt(self, role: Role, cause: str, choices: Sequence[str]) -> None:
        if role not in self.options.columns:
            self.doubts.append(Doubt(role, cause, choices))

    @property
    def spare(self) -> list[str]:
        """The columns that have values and are not yet accounted for."""
        return [each for each in unused(self.table, self.cells.used) if self.table.text(each).count()]

    def column_of(self, role: Role) -> str | None:
        formula = self.cells.formula(f"column {role}", self.columns.get(role, ""))
        return formula[0][0].column if formula else None

    def is_length(self, column: str) -> bool:
        text = self.table.text(column)
        return not values.looks_stamped(text) and self.lengths(column).count() >= text.count() / 2

    def pick(self, kind: str, suits: Callable[[str], bool], role: Role | None = None) -> str | None:
        """The likeliest spare column of a kind. With a `role`, another that differs from it is a doubt."""
        found = [each for each in self.candidates[kind] if each in self.spare and suits(each)]
        if role and any(not self.table.text(each).equals(self.table.text(found[0])) for each in found):
            both = " and ".join(map(self.shown, found))
            self.doubt(
                role, f"{both} differ, and each could give the {role}.", headings_of(self.table, found)
            )
        self.cells.used.update(found if role else found[:1])
        return found[0] if found else None

    def take(
        self, role: Role, suits: Callable[[str], bool] = bool, kind: str = "", only: bool = False
    ) -> None:
        if role not in self.columns and (column := self.pick(kind or role, suits, role if only else None)):
            self.give(role, self.name(column))

    def _is_short(self, column: str) -> bool:
        """An "answer time" of 12 is how long it took, not when it was."""
        short = self.table.text(column).str.contains(r"^(\d{1,4}|0?0:\d\d(:\d\d)?)([.,]\d+)?$").all()
        return bracketed(self.name(column)) in UNIT_ENDINGS or bool(short)

    def _is_direction(self, column: str) -> bool:
        cells = self.table.text(column).drop_nulls()
        return share(is_one_of(cells, [*INBOUND, *NOT_INBOUND])) >= MOST and bool(
            is_one_of(cells, INBOUND).any()
        )

    def _is_class(self, column: str) -> bool:
        cells = self.table.text(column).drop_nulls()
        return len(cells) < FEWEST_FOR_A_CLASS or cells.n_unique() < MOST * len(cells)

    def meanings(self, column: str) -> pl.Series:
        return values.meanings(self.table.text(column), dict(self.options.outcomes))

    def is_outcome(self, column: str) -> bool:
        text = self.table.text(column)
        return self.meanings(column).count() >= MOST * text.count() and not values.yes_or_no(text)

    def names(self) -> None:
        if "direction" not in self.columns:
            self.candidates["direction"] += [each for each in self.spare if self._is_direction(each)]
        for role in ("id", "direction", "agent", "pool", "caller"):
            self.take(role)
        self.take("class", self._is_class)
        if (column := self.column_of("direction")) and not self.options.inbound:
            words = self.table.text(column).drop_nulls().unique(maintain_order=True)
            if not is_one_of(words, [*INBOUND, *NOT_INBOUND]).all():
                cause = f"It is not clear which words in {self.shown(column)} mean an inbound call."
                self.doubts.append(Doubt("inbound", cause, [masked(word) for word in words.head(12)]))

    def outcome(self) -> None:
        """Words that are known come first, under any heading; then flags; then words that are not known."""
        if not self.options.columns.keys() & {"answered", "abandoned"}:
            self.take("outcome", self.is_outcome)
        if not self.columns.get("outcome"):
            for role in ("answered", "abandoned"):
                self.take(role, lambda column: values.yes_or_no(self.table.text(column)))
        if not self.columns.keys() & {"outcome", "answered", "abandoned"}:
            self.candidates["outcome"][:0] = [each for each in self.spare if self.is_outcome(each)]
            self.take("outcome")

    def moments(self) -> None:
        def is_moment(column: str) -> bool:
            return not values.yes_or_no(self.table.text(column)) and not (is_dated and self._is_short(column))

        starts = (*self.candidates["queued_at"], *self.candidates["started_at"])
        is_dated = any(
            not self._is_short(each) for each in [*starts, *filter(None, [self.column_of("arrival")])]
        )
        self.take("date")
        self.take("arrival", is_moment, "queued_at", only=True)
        if "arrival" not in self.columns:
            self.take(
                "arrival", lambda each: not (is_dated and self._is_short(each)), "started_at", only=True
            )
            if "arrival" not in self.columns and self.columns.get("date"):
                self.columns["arrival"] = self.columns.pop("date")
            if "arrival" in self.columns and (menu := self.pick("menu", self.is_length)):
                self.columns["arrival"] += f" + {self.name(menu)}"
        if not self.columns.get("arrival"):
            self.doubts.append(
                Doubt("arrival", "No column is plainly the time of arrival.", headings_of(self.table))
            )
        for role in ("answered_at", "ended_at"):
            self.take(role, is_moment, only=True)
        self.candidates["wait"] += [
            each for each in self.candidates["answered_at"] if "time" in self.name(each).lower()
        ]

    def unanswered(self) -> pl.Series | None:
        """The sampled rows that the outcome or its flags call abandoned, if the table has those."""
        if column := self.column_of("outcome"):
            return (self.meanings(column) == "abandoned").fill_null(False)
        for role in ("abandoned", "answered"):
            if column := self.column_of(role):
                is_yes = self.table.text(column).str.to_lowercase().is_in(YES).fill_null(False)
                return is_yes if role == "abandoned" else ~is_yes
        return None
