"""A user's table: its columns by name, with every row kept or accounted for."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from pathlib import Path

import polars as pl

from analysis.common.errors import InputError, listed, no_such, printable, quoted
from sbr_abm.tables.grid import Recognise
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.packing import Packer, trimmed, unpacked
from sbr_abm.tables.sheets import read_sheet

BLANKS = ["", "-", "–", "—", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "\\N"]
TOTAL = r"(?i)^(grand |sub-?|daily |day )?(totals?|totale|totaal|sum|summe|gesamt|average|mean)\b|\btotal:?$"
PART_ROWS = 1 << 18  # Unpacked at one time.
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


def folded(name: str) -> str:
    """A name with case, spacing and the spelling of accents evened out."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def heading(cell: str) -> str:
    """A header cell as a plain key: "Handle Time (s)" is "handletime"."""
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", folded(cell)))


def bracketed(cell: str) -> str | None:
    found = _BRACKETS.search(folded(cell))
    return found[1].strip() if found else None


def lines_of(lines: pl.Series) -> str:
    shown = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5:,} more" if len(lines) > 5 else "")
    return f"lines {shown}" if len(lines) > 1 else f"line {shown}"


class InputTable:
    """Columns are known by position. `cells` holds their trimmed text, and each row's `line`.

    If the table is `packed`, to save memory, the columns of `cells` are of several types. `text` gives text.
    """

    def __init__(
        self,
        path: Path,
        recognise: Recognise,
        options: TableOptions,
        content: bytes | None = None,
        packed: bool = False,
    ) -> None:
        sheet = read_sheet(path, recognise, options, Packer() if packed else trimmed, content)
        self.cut_short = sheet.cut_short
        self.above = sheet.above
        self.is_workbook = sheet.is_workbook
        self.stored_as_text = sheet.stored_as_text
        self._texts: dict[str, pl.Series] = {}
        self.path = path
        self.options = options
        self.separator = sheet.separator
        self.notes = sheet.notes
        self.name = printable(path.name)
        self.header = {str(k): cell.strip() for k, cell in enumerate(sheet.header)}
        self.cells = sheet.cells

    def unpack(self) -> None:
        self.cells = unpacked(self.cells)

    def _parts(self) -> Iterator[pl.DataFrame]:
        return (self.cells.slice(start, PART_ROWS) for start in range(0, self.cells.height or 1, PART_ROWS))

    def fingerprints(self) -> pl.Series:
        """A number for each row, which is the same for like rows in any table."""
        return pl.concat((unpacked(part).drop("line").hash_rows() for part in self._parts()), rechunk=True)

    def sample(self, rows: int) -> "InputTable":
        """About so many rows, from all through it."""
        part = copy(self)
        part.cells = self.cells.gather_every(max(1, self.cells.height // rows))
        part._texts = {}
        part.notes = []
        return part

    def find(self, names: Collection[str]) -> str | None:
        """The column that has one of these headings."""
        found = [column for column, cell in self.header.items() if heading(cell) in names]
        if len(found) > 1:
            both = listed(self.header[column] for column in found)
            raise InputError(f"{self.path}: the columns {both} mean the same. Remove or rename one.")
        return found[0] if found else None

    def require(self, name: str, names: Collection[str]) -> str:
        column = self.find(names)
        if column is None:
            cells = listed(cell for cell in self.header.values() if cell)
            raise InputError(f'{self.path}: there is no "{name}" column among {cells}. Name one so.')
        return column

    def summaries(self, key: str) -> pl.Series:
        """The lines of totals and of repeats of the header, which have no value in the `key` column."""
        labelled = pl.any_horizontal(pl.exclude("line").str.contains(TOTAL))
        has_key = pl.col(key).cast(pl.String).str.head(1).is_between(pl.lit("+"), pl.lit("9"))
        unkeyed = pl.concat(unpacked(part.filter(~has_key.fill_null(False))) for part in self._parts())
        is_total = labelled & (pl.col(key).is_null() | pl.col(key).str.contains(TOTAL))
        return unkeyed.filter(is_total | (pl.col(key) == self.header[key]))["line"]

    def skip_summaries(self, key: str, also: str | None = None) -> None:
        """A row is a total too if the column `also` says so, and nothing more."""
        skipped = self.cells["line"].is_in(self.summaries(key).implode())
        if also is not None:
            skipped |= self.cells[also].str.contains(r"(?i)^(grand |sub-?)?totals?:?$")
        self.leave_out(skipped, "totals or headings")

    def leave_out(self, rows: pl.Series, what: str) -> None:
        """Drop these rows, and note their lines."""
        if len(lines := self.cells["line"].filter(rows)):
            self.notes.append(f"{self.name}: left out {what} on {lines_of(lines)}.")
            self.cells = self.cells.filter(~rows.fill_null(False))

    def _spare_columns(self) -> list[str]:
        named = [int(column) for column, cell in self.header.items() if cell]
        return list(self.header)[max(named, default=-1) + 1 :] if self.separator else []

    def overflowing(self) -> pl.Series:
        """Cells to the right of the header mean that a row has been split in the wrong place."""
        kinds = self.cells.schema
        spare = (pl.col(column).is_not_null() for column in self._spare_columns() if kinds[column] != pl.Null)
        return self.cells.select(pl.any_horizontal(pl.col("line").is_null(), *spare)).to_series()

    def refuse_overflow(self) -> None:
        for column in self._spare_columns():
            advice = f'Put quotes around any cell that holds "{self.separator}", or add a heading.'
            self.refuse(column, self.cells[column].is_not_null(), f"lies beyond the last heading. {advice}")

    def text(self, column: str) -> pl.Series:
        """A column's cells, with null for the usual ways of writing nothing."""
        if len(self._texts.get(column, ())) != self.cells.height or self.cells.is_empty():
            cells = self.cells[column]
            blank = cells.is_in(BLANKS).fill_null(False) if cells.count() else pl.Series([False])
            self._texts[column] = pl.select(pl.when(~blank).then(cells)).to_series() if blank.any() else cells
        return self._texts[column].cast(pl.String)

    def rewrite(self, column: str, text: pl.Series) -> None:
        self.cells = self.cells.with_columns(text.cast(pl.String).alias(column))
        self._texts.pop(column, None)

    def place(self, column: str, row: int) -> str:
        name = self.header[column] or f"column {int(column) + 1}"
        return f"{self.path}: line {self.cells['line'][row]}, {name}"

    def first_row(self, column: str, text: str) -> int:
        return int(self.cells[column].cast(pl.String).str.contains(text, literal=True).arg_max() or 0)

    def refuse(self, column: str, faulty: pl.Series, cause: str) -> None:
        """Raise an error about the first faulty row, if there is one."""
        rows = faulty.fill_null(False).arg_true()
        if len(rows):
            cell = self.cells[column][rows[0]]
            others = f" The same goes for {len(rows) - 1:,} more." if len(rows) > 1 else ""
            subject = "the cell" if cell is None else quoted(cell)
            raise InputError(f"{self.place(column, rows[0])}: {subject} {cause}{others}")

    def choices(self, column: str, kind: str, known: Mapping[str, int]) -> pl.Series:
        """Each cell's number among the known names, whatever its case."""
        cells = self.cells[column]
        loose = {folded(name): number for name, number in known.items()}
        self.refuse(column, cells.is_null(), f"is blank. Give a {kind}.")
        numbers = {}
        for name in cells.unique(maintain_order=True):
            numbers[name] = known.get(name, loose.get(folded(name)))
            if numbers[name] is None:
                place = self.place(column, (cells == name).arg_true()[0])
                raise InputError(f"{place}: {no_such(kind, name, known)}")
        return cells.replace_strict(numbers, return_dtype=pl.Int16)
