"""The times that a mapping gives each row."""

from functools import reduce

import polars as pl

from analysis.common.errors import InputError
from sbr_abm.importing.cells import Cells, Formula, Sum
from sbr_abm.importing.options import Role
from sbr_abm.importing.stamps import Stamps
from sbr_abm.importing.values import looks_stamped
from sbr_abm.tables.table import lines_of

MOMENTS: tuple[Role, ...] = ("arrival", "answered_at", "ended_at")
LENGTHS: tuple[Role, ...] = ("wait", "abandon_wait", "handle_time", "wrap_up")


class CallTimes:
    def __init__(self, cells: Cells, formulas: dict[Role, Formula]) -> None:
        self.cells = cells
        self.table = cells.table
        self.formulas = formulas
        firsts = {role: [terms[0].column for terms in formulas.get(role, ())] for role in (*MOMENTS, "date")}
        if not firsts["arrival"] or any(None in columns for columns in firsts.values()):
            raise InputError(f"{self.table.path}: a timestamp has no column. Pass --column arrival=HEADING.")
        self.anchor = str(firsts["arrival"][0])
        self.moments = {column for role in MOMENTS for column in firsts[role]}
        date = next(iter(firsts["date"]), None)
        self.stamps = Stamps(
            self.table, self.anchor, date, cells.options, cells.unit_of(self.anchor) or "second"
        )
        self.unreadable: dict[str, pl.Series] = {}
        """By column: the cells that are neither blank nor a time."""
        self._after = self.stamps.arrival
        self._columns: dict[str, tuple[pl.Series, bool]] = {}

    def _read_column(self, column: str) -> tuple[pl.Series, bool]:
        """In seconds, and whether it holds timestamps."""
        text = self.table.text(column)
        if is_stamp := column in self.moments or looks_stamped(text):
            values = self.stamps.arrival if column == self.anchor else self.stamps.later(column, self._after)
        else:
            values = self.cells.lengths(column)
        if values.count() < text.count():
            self.unreadable[column] = text.is_not_null() & values.is_null() & ~text.str.contains(r"^[0 :-]+$")
        return values, is_stamp

    def _sum(self, terms: Sum) -> pl.Series:
        """A blank length counts as 0, except at the start."""
        parts = []
        for sign, column in terms:
            if column is None:
                parts.append(pl.zeros(self.table.cells.height, eager=True))
                continue
            if column not in self._columns:
                self._columns[column] = self._read_column(column)
            values, is_stamp = self._columns[column]
            if parts and not is_stamp:
                values = values.set(self.table.text(column).is_null(), 0.0)
            parts.append(values if sign > 0 else -values)
        return parts[0] if len(parts) == 1 else reduce(pl.Series.__add__, parts).round(6)

    def of(self, formula: Formula) -> pl.Series:
        return reduce(pl.Series.fill_null, map(self._sum, formula))

    def by_role(self) -> dict[str, pl.Series | pl.Expr]:
        found: dict[str, pl.Series | pl.Expr] = {}
        for role in (*MOMENTS, *LENGTHS):
            found[role] = pl.lit(None, pl.Float64)
            if role in self.formulas:
                found[role] = values = self.of(self.formulas[role])
                if role == "answered_at":
                    self._after = values.fill_null(self._after)
        self._columns.clear()
        return found

    def notes(self, kept: pl.Series) -> list[str]:
        """`kept` says which rows became calls."""
        lines = {
            column: self.table.cells["line"].filter(bad & kept) for column, bad in self.unreadable.items()
        }
        return self.stamps.notes + [
            f"{self.table.name}: {self.table.header[column]} cannot be read on {lines_of(own)}, and is taken "
            "as unknown there."
            for column, own in lines.items()
            if len(own)
        ]
