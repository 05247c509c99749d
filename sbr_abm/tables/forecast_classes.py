"""What a forecast says of itself, before any scenario names its classes."""

from collections.abc import Sequence
from pathlib import Path

from sbr_abm.tables.forecast_columns import Columns
from sbr_abm.tables.forecast_headings import KEYS, beside, measure_of
from sbr_abm.tables.forecast_layouts import ForecastTable
from sbr_abm.tables.headings import column_named
from sbr_abm.tables.options import ForecastOptions
from sbr_abm.tables.table import TOTAL, folded

ONLY_CLASS = "calls"


def _class_in(cell: str) -> str | None:
    """The headings "Sales" and "Sales calls" name a class of calls, but "Sales AHT" does not."""
    words = cell.replace("_", " ").split()
    parts = [" ".join(part) for k in range(1, len(words) + 1) for part in (words[:k], words[-k:])]
    for name in parts:
        if not measure_of(name) and (measure := measure_of(beside(name, cell) or "")):
            return name if measure == "calls" else None
    return None


def guess_classes(path: Path, options: ForecastOptions) -> list[str]:
    """The values of a column of queues, or else the headings of the columns of numbers, or else one class."""
    table = ForecastTable(path, [], options)
    named = options.columns or {}
    chosen = column_named(table, named["class"]) if named.get("class") else None
    if column := chosen or next(iter(KEYS.candidates(table)["class"]), None):
        cells = table.text(column).drop_nulls()
        names = cells.filter(~cells.str.contains(TOTAL)).unique(maintain_order=True).to_list()
    elif named.get("calls") or "calls" in map(measure_of, table.header.values()):
        names = []
    else:
        names = [
            _class_in(cell)
            for column, cell in table.header.items()
            if not (KEYS.key(cell) or measure_of(cell))
            and table.text(column).str.contains(r"^[\d.,]+$").any()
        ]
    spellings = {folded(name): name for name in reversed(names) if name}
    return [name for name in dict.fromkeys(names) if name in spellings.values()] or [ONLY_CLASS]


def columns_read(path: Path, names: Sequence[str], options: ForecastOptions) -> dict[str, str]:
    """The heading that is taken for each role, such as "time" or "calls of sales"."""
    queues = {name: name for name in names}
    found = Columns(ForecastTable(path, queues, options), queues, options)
    roles = {role.replace("_", " "): column for role, column in found.roles.items()}
    for source in found.sources:
        for role, column in (("calls", source.calls), ("handle time", source.handle_time)):
            if source.queue and column and column not in roles.values():
                roles[f"{role} of {source.queue}" if len(names) > 1 else role] = column
    return {role: found.table.header[column] for role, column in roles.items()}
