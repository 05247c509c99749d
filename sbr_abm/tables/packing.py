"""Trimming a table's text, and holding a long table in less memory."""

import polars as pl

JUDGED_ROWS = 20_000
FEW_DISTINCT = 0.25
"""A column is worth packing if so many of its first cells have at most this share of distinct values."""


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """With no space around a cell, null for an empty one, and no empty rows."""
    names = [column.name for column in cells.drop("line") if column.count()]
    text = pl.col(names)
    cells = cells.with_columns(text.str.strip_chars(" \t\n\u00a0\u200b\ufeff"))
    # A space before a quoted cell hides its quotes from the parser.
    if in_quotes := [name for name in names if cells[name].str.starts_with('"').any()]:
        cells = cells.with_columns(pl.col(in_quotes).str.replace(r'^"\s*([^"]*?)\s*"$', "$1"))
    cells = cells.with_columns(pl.when(text != "").then(text))
    return cells.filter(pl.any_horizontal(pl.col("line").is_null(), text.is_not_null()))


def unpacked(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.with_columns(pl.exclude("line").cast(pl.String))


class Packer:
    """Trims each block of one table. A column of few values becomes categorical, and an empty one null.

    As text, every cell takes 16 bytes or more, even an empty one. Packed, these take 4 bytes and none.
    """

    def __init__(self) -> None:
        self._kinds: dict[str, pl.DataType] = {}

    def _packed(self, column: pl.Series) -> pl.Series:
        if not column.count():
            return pl.repeat(None, len(column), eager=True).alias(column.name)
        if column.name not in self._kinds:
            first = column.head(JUDGED_ROWS)
            has_few = first.n_unique() <= FEW_DISTINCT * len(first)
            # Categories of its own are freed with the table, and never reach a file that is written.
            self._kinds[column.name] = pl.Categorical(pl.Categories.random()) if has_few else pl.String()
        return column.cast(self._kinds[column.name])

    def __call__(self, cells: pl.DataFrame) -> pl.DataFrame:
        cells = trimmed(cells)
        return cells.with_columns(map(self._packed, cells.drop("line")))
