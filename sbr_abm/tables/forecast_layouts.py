"""A forecast's table with one row of headings, and with days and times down the side."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from analysis.common.errors import listed
from sbr_abm.tables.dates import DAY_NAME, is_day
from sbr_abm.tables.decoding import read_bytes
from sbr_abm.tables.forecast_headings import KEYS, beside, measure_of
from sbr_abm.tables.grid import MOST_BYTES
from sbr_abm.tables.options import ForecastOptions, ForecastRole
from sbr_abm.tables.quantities import DAY_OF_DURATIONS
from sbr_abm.tables.slots import CLOCK
from sbr_abm.tables.table import TOTAL, InputTable, folded

_HOLIDAY = re.compile(r"(?i)\s*(\*|\([^)]*(holiday|closed)[^)]*\))$")
_NUMBER = re.compile(r"[\d.,]*\d")


def _label(cell: str) -> ForecastRole | None:
    """What a heading is, if it is a value such as "Mon" or "09:00"."""
    cell = re.sub(DAY_OF_DURATIONS, "", cell)
    if DAY_NAME.fullmatch(cell):
        return "weekday"
    if is_day(cell.removesuffix(" 00:00:00")):
        return "date"
    return "time" if re.match(rf"(?:.*\d[ T]|\w{{3}} )?(?:{CLOCK})", cell) else None


class ForecastTable(InputTable):
    """`across` holds the columns that were made from a grid's headings."""

    def __init__(self, path: Path, queues: Collection[str], options: ForecastOptions) -> None:
        self._named = {folded(cell) for cell in (options.columns or {}).values() if cell}
        self._queues = {folded(name) for name in queues}
        self._own = cache(lambda cell: any(beside(name, cell) for name in queues))
        self._sources: dict[str, pl.Series] = {}
        self._source_header: dict[str, str] = {}
        self.across: dict[ForecastRole, str] = {}
        content = read_bytes(path, MOST_BYTES)
        # Days, times and queues are found in the rows too. A row that has numbers is not the header.
        for recognise in (self._is_known, lambda cell: self._is_word(cell) or self._own(cell), self._is_word):
            super().__init__(path, recognise, options, content)
            if not self._has_numbers(self.header.values()):
                break
        self._turn(self._stacked_headings())

    def _is_word(self, cell: str) -> bool:
        return bool(KEYS.key(cell) or measure_of(cell)) or folded(cell) in self._named

    def _is_known(self, cell: str) -> bool:
        return bool(self._is_word(cell) or _label(cell) or self._own(cell))

    def _has_numbers(self, row: Collection[str]) -> bool:
        return any(_NUMBER.fullmatch(cell) and not self._is_known(cell) for cell in row)

    def _continues_below(self, row: Sequence[str]) -> bool:
        filled = [(over, cell) for over, cell in zip(self.header.values(), row, strict=True) if cell]
        return (
            not self._has_numbers(row)
            and any(self._is_known(cell) for _, cell in filled)
            and not any(KEYS.key(over) and not KEYS.key(cell) for over, cell in filled)
            and not _label(row[0])
        )

    def _continues_above(self, row: Sequence[str], stacks: list[list[str]]) -> bool:
        """A title is told from a row of headings by this: without it, each column still has its own name."""
        repeats = max(Counter(" ".join(stack) for stack in stacks if stack).values(), default=0) > 1
        pairs = [(cell, stack) for cell, stack in zip(row, stacks, strict=True) if cell]
        names_a_key = any(KEYS.key(cell) and not stack for cell, stack in pairs)
        labels = sum(bool(_label(cell) and stack and _label(stack[0])) for cell, stack in pairs)
        return names_a_key or labels > 1 or (repeats and len(pairs) > 1)

    def _stacked_headings(self) -> dict[str, list[str]]:
        """Each column's headings from the top down. A merged cell is filled only at its left."""
        width = len(self.header)
        rows = [[*map(str.strip, row), *[""] * width][:width] for row in self.above]
        rows.append(list(self.header.values()))
        needed = len(rows) - 1
        while self.cells.height and self._continues_below(row := [c or "" for c in self.cells.row(0)[1:]]):
            rows.append(row)
            self.cells = self.cells[1:]
        stacks = [[cell] if cell else [] for cell in rows.pop()]
        while rows and (len(rows) > needed or self._continues_above(rows[-1], stacks)):
            merged = ""
            for cell, stack in zip(rows.pop(), stacks, strict=True):
                if stack and KEYS.key(stack[-1]) and folded(stack[-1]) not in self._queues:
                    merged = ""
                elif stack:
                    merged = cell or merged
                    stack[:0] = [merged] if merged else []
                elif cell:
                    stack.append(cell)
        # In "Sales, AHT, Support, AHT", each AHT is that of the queue before it.
        repeated = Counter(map(tuple, stacks))
        for before, stack in pairwise(stacks):
            is_time = stack and repeated[tuple(stack)] > 1 and measure_of(stack[-1]) == "handle_time"
            if is_time and before and folded(before[-1]) in self._queues:
                stack.insert(-1, before[-1])
        self.header = {column: " ".join(stack) for column, stack in zip(self.header, stacks, strict=True)}
        return dict(zip(self.header, stacks, strict=True))

    def _labels(self, stacks: dict[str, list[str]]) -> dict[str, tuple[dict[ForecastRole, str], str]]:
        """For each column of a grid, its day or time, and the rest of its heading."""
        hours = [int(cell) for cell in self.header.values() if re.fullmatch(r"[01]?\d|2[0-3]", cell)]
        are_hours = len(hours) > 2 and hours == list(range(hours[0], hours[-1] + 1))
        are_hours &= not KEYS.candidates(self)["time"] and not self._queues & set(map(str, hours))
        found = {}
        for column, stack in stacks.items():
            parts = []
            for cell in stack:
                day = DAY_NAME.search(cell)
                rest = DAY_NAME.sub("", cell).strip()
                if day and (measure_of(rest) or self._own(rest)) and not self._own(cell):
                    parts += [day[0], rest]
                elif _label(bare := _HOLIDAY.sub("", cell)):
                    parts.append(bare)
                else:
                    parts.append(f"{cell}:00" if are_hours and cell.isdigit() else cell)
            roles = {part: None if folded(part) in self._queues else _label(part) for part in parts}
            if labels := {role: part for part, role in roles.items() if role}:
                found[column] = labels, " ".join(part for part in parts if not roles[part]) or "calls"
        return found

    def _skip_totals(self, side: list[str]) -> None:
        cells = [pl.col(column) for column in side]
        totals = (c.str.contains(TOTAL) & ~c.str.to_lowercase().is_in(self._queues) for c in cells)
        is_total = self.cells.select(pl.any_horizontal(pl.col("line").is_null(), *totals)).to_series()
        self.leave_out(is_total, "totals")

    def _turn(self, stacks: dict[str, list[str]]) -> None:
        """Make each row of a grid into a row for each of the days or times across its top."""
        grid = self._labels(stacks)
        if not grid or (len(grid) == 1 and any(map(self._is_measure, self.header.values()))):
            return
        self.refuse_overflow()
        side = [column for column in self.header if column not in grid]
        self._skip_totals(side)
        # Calls with no day or time of their own are the row's total.
        totals = [
            c
            for c in side
            if self._is_measure(self.header[c]) and measure_of(self.header[c]) != "handle_time"
        ]
        if totals:
            self.notes.append(f"{self.path.name}: left out {listed(self.header[c] for c in totals)}.")
        side = [column for column in side if column not in totals]
        roles = list(dict.fromkeys(role for labels, _ in grid.values() for role in labels))
        rests = list(dict.fromkeys(rest for _, rest in grid.values()))
        added = {str(k): name for k, name in enumerate([*roles, *rests], len(self.header))}
        self.across = dict(zip(roles, added, strict=False))
        blocks: list[tuple[dict[ForecastRole, str], dict[str, str]]] = []
        for column, (labels, rest) in grid.items():
            block = next((own for same, own in blocks if same == labels and rest not in own), None)
            if block is None:
                blocks.append((labels, block := {}))
            block[rest] = column
        frames = []
        sources = []
        for labels, own in blocks:
            first = next(iter(own.values()))
            values = [pl.lit(labels.get(role), pl.String) for role in roles]
            values += [pl.col(own[rest]) if rest in own else pl.lit(None, pl.String) for rest in rests]
            frames.append(self.cells.select("line", *side, **dict(zip(added, values, strict=True))))
            sources += [[first] * len(roles) + [own.get(rest, first) for rest in rests]] * self.cells.height
        self._sources = pl.DataFrame(sources, dict.fromkeys(added, pl.String), orient="row").to_dict()
        self._source_header = self.header
        self.header = {column: self.header[column] for column in side} | added
        self.cells = pl.concat(frames)

    def _is_measure(self, cell: str) -> bool:
        return bool(measure_of(cell) or self._own(cell))

    def place(self, column: str, row: int) -> str:
        """Where the cell is in the file, even if the table has been turned."""
        source = self._sources[column][row] if column in self._sources else column
        name = (self._source_header or self.header)[source] or f"column {int(source) + 1}"
        line = self.cells["line"][row]
        if column in self.across.values():
            return f"{self.path}: the heading of column {xl_col_to_name(int(source))}"
        cell = f" (cell {xl_col_to_name(int(source))}{line})" if self.is_workbook else ""
        return f"{self.path}: line {line}, {name}{cell}"
