"""A worksheet that is filled from the top down, and set up for reading and printing."""

import math
import textwrap
from collections.abc import Sequence
from datetime import date, datetime, time
from functools import cache
from typing import Any

from analysis.common.table import Kind, Table, Worded, bare, cell_words

INK = "#1f2933"
GREY = "#5c6773"
RULE = "#dde3e9"
DARK = "#24425f"
GOOD = {"bg_color": "#dcf3ec", "font_color": "#00634a"}
BAD = {"bg_color": "#fbe3d0", "font_color": "#8a3b00"}
NUMBER_FORMATS: dict[Kind, str] = {
    "text": "General",
    "day": "ddd d mmm yyyy",
    "time": "hh:mm",
    "count": "#,##0",
    "amount": "#,##0.0",
    "money": "#,##0.00",
    "share": "0.0%",
    "change": "+0.0%;-0.0%;0.0%",
    "ratio": "0.000",
    "plain": "#,##0.00",
}
"""A value of any other kind is written in words."""
LINE = 15
"""A line of text's height, in points. Spreadsheets do not fit a row to merged cells by themselves."""
TALLEST = 409
NARROWEST = 11  # A column's width, in characters.
WIDEST = 48
MARGIN = 3  # Characters for the padding, or a filter's button.
# The most characters across a page that still print large enough to read.
UPRIGHT_PAGE = 115
WIDE_PAGE = 240
A4 = 9


def widths_of(tables: Sequence[Table]) -> list[int]:
    """To fit each cell, and the longest word of each heading."""
    widths = [NARROWEST] * max((len(table.columns) for table in tables), default=0)
    for table in tables:
        for j, column in enumerate(table.columns):
            texts = [*column.name.split(), *{cell_words(cell, column.kind) for cell in column.cells}]
            fitted = max(len(column.name) // 3, *map(len, texts), 0) + MARGIN
            widths[j] = min(WIDEST, max(widths[j], fitted))
    return widths


def _lines(text: str, width: int) -> int:
    return len(textwrap.wrap(text, width)) or 1


class PrintedSheet:
    def __init__(self, book: Any, name: str, widths: Sequence[int], footer: str) -> None:
        self.cells = book.add_worksheet(name)
        self.widths = widths
        self.row = 0
        self.look = cache(lambda **own: book.add_format({"font_color": INK, "valign": "vcenter"} | own))
        cells = self.cells
        for j, width in enumerate(widths):
            cells.set_column(j, j, width)
        cells.hide_gridlines(2)
        cells.set_paper(A4)
        if sum(widths) > UPRIGHT_PAGE:
            cells.set_landscape()
        cells.fit_to_pages(math.ceil(sum(widths) / WIDE_PAGE), 0)
        cells.set_margins(0.5, 0.5, 0.7, 0.7)
        cells.set_header("&L&B&A")
        # In a footer, one ampersand would begin a code. The font's code keeps the name apart from "&L".
        cells.set_footer(f'&L&"-,Regular"{footer.replace("&", "&&")}&RPage &P of &N')

    def paragraph(self, text: str, lines_high: float = 1, **look: Any) -> None:
        """Across all the columns."""
        own = self.look(text_wrap=True, **look)
        self.cells.merge_range(self.row, 0, self.row, len(self.widths) - 1, "", own)
        self.cells.write_string(self.row, 0, text, own)
        lines = _lines(text, sum(self.widths)) - 1 + lines_high
        self.cells.set_row(self.row, min(TALLEST, LINE * lines + 2))
        self.row += 1

    def heading(self, text: str) -> None:
        if self.row:
            self.row += 1
        self.paragraph(text, 1.4, bold=True, font_size=13, font_color=DARK)

    def _write(self, j: int, cell: Any, kind: Kind, **look: Any) -> None:
        if isinstance(cell, Worded) and cell.kind:
            kind = cell.kind
        value = bare(cell)
        if value is not None and kind not in NUMBER_FORMATS:
            value = cell_words(cell, kind)
        has_seconds = isinstance(value, datetime | time) and value.second
        own = self.look(num_format="hh:mm:ss" if has_seconds else NUMBER_FORMATS.get(kind, "General"), **look)
        if value is None or value == "":
            self.cells.write_blank(self.row, j, None, own)
        elif isinstance(value, str):
            self.cells.write_string(self.row, j, value, own)
        elif isinstance(value, date | time):
            self.cells.write_datetime(self.row, j, value, own)
        else:
            self.cells.write_number(self.row, j, value, own)

    def table(self, table: Table) -> None:
        sides = ["left" if j < table.text_columns else "right" for j in range(len(table.columns))]
        lines = max(_lines(c.name, width - 2) for c, width in zip(table.columns, self.widths, strict=False))
        self.cells.set_row(self.row, LINE * lines + 6)
        for j, column in enumerate(table.columns):
            look = {"bold": True, "font_color": "white", "bg_color": DARK, "text_wrap": True}
            self._write(j, column.heading, "text", align=sides[j], indent=1, **look)
        for k, row in enumerate(table.rows(), 1):
            self.row += 1
            is_total = table.has_total and k == table.height
            line = {"bold": True, "top": 1} if is_total else {"bottom": 1, "bottom_color": RULE}
            for j, (column, value) in enumerate(row):
                is_low = isinstance(value, float) and column.floor is not None and value < column.floor
                self._write(
                    j, value, column.kind, align=sides[j], indent=1, **line, **(BAD if is_low else {})
                )
        self.row += 1

    def notes(self, table: Table) -> None:
        for note in table.notes:
            self.paragraph(note, font_color=GREY, font_size=10)

    def section(self, table: Table) -> None:
        """One table among several."""
        self.heading(table.title)
        self.table(table)
        self.notes(table)

    def listing(self, table: Table, fixed_columns: int) -> None:
        """The sheet's only table, with nothing else, so that it sorts and filters as a whole."""
        self.table(table)
        self.cells.freeze_panes(1, fixed_columns)
        self.cells.autofilter(0, 0, table.height, len(table.columns) - 1)
        self.cells.repeat_rows(0)
        self.cells.repeat_columns(0, fixed_columns - 1)
