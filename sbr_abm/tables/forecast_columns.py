"""Which column of a forecast is which: named by the user, or guessed and checked against its values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from analysis.common.errors import InputError, listed, quoted
from sbr_abm.tables.dates import DAY_NAME, is_day
from sbr_abm.tables.forecast_headings import KEYS, beside, is_average, measure_of
from sbr_abm.tables.forecast_layouts import ForecastTable
from sbr_abm.tables.headings import column_named, headings_of, no_column
from sbr_abm.tables.options import ForecastOptions, ForecastRole
from sbr_abm.tables.slots import CLOCK, as_clock
from sbr_abm.tables.table import folded, heading

SAMPLE = 200
"""How many of a column's different values are looked at to check a guess."""
_MIDNIGHT = r"[ T]00:00(:00(\.0+)?)?Z?$"
_STORED_TIME = r"^(0|\d{5})[.,]\d*[1-9]\d*$|^\d{10}"
"""A spreadsheet's fraction of a day, or a Unix time."""
_ON_FIVE_MINUTES = r"(?i)^(.*[ T])?\d\d?:\d[05](:00)?( ?[ap]m)?( ?[-–].*)?$"


@dataclass(frozen=True)
class CallsColumn:
    """A column of calls, and that of their handle times."""

    queue: str | None
    """Where the columns are one queue's own."""
    calls: str
    handle_time: str | None


class Columns:
    """`roles` holds the columns that the whole table shares, and `sources` those with its calls."""

    def __init__(self, table: ForecastTable, queues: Mapping[str, str], options: ForecastOptions) -> None:
        self.table = table
        self.queues = queues
        self.roles: dict[ForecastRole, str] = dict(table.across)
        self.sources: list[CallsColumn] = []
        self._named = options.columns or {}
        self._chooses_queues = bool(options.queues)
        for role, name in self._named.items():
            if name and (column := column_named(table, name)) is None:
                raise no_column(table, f"table.columns.{role}", name)
            if name and column:
                self.roles[role] = column
        self._candidates = KEYS.candidates(table)
        self._find_keys()
        self._find_sources()

    def guessed(self, role: ForecastRole) -> str | None:
        return None if role in self._named else self.roles.get(role)

    def used(self) -> list[str | None]:
        own = [column for source in self.sources for column in (source.calls, source.handle_time)]
        return [*self.roles.values(), *own]

    def _unknown(self) -> list[str]:
        return [
            column
            for column, cell in self.table.header.items()
            if column not in self.roles.values()
            and not (KEYS.key(cell) or measure_of(cell) or any(beside(name, cell) for name in self.queues))
        ]

    def advice(self, role: ForecastRole) -> str:
        """For an error that a heading which was not recognised may have caused."""
        columns = [column for column in self._unknown() if self.table.header[column]]
        if not columns:
            return ""
        names = headings_of(self.table, columns)
        return (
            f" {listed(names)} {'were' if len(names) > 1 else 'was'} not recognised. To name a column, "
            f"write {role} = {quoted(names[0] if len(names) == 1 else 'HEADING')} under [table.columns] "
            "in the scenario."
        )

    def _sample(self, column: str) -> pl.Series:
        return as_clock(
            self.table, column, self.table.text(column).drop_nulls().unique(maintain_order=True)[:SAMPLE]
        )

    def _has_times(self, column: str) -> bool:
        cells = self._sample(column).str.replace(rf"(\d{{4}}.*|.*\d{{4}}){_MIDNIGHT}", "")
        return cells.str.contains(f"{CLOCK}|{_STORED_TIME}").any()

    def _has_dates(self, column: str) -> bool:
        return any(map(is_day, self._sample(column).str.replace(r"[ T]+\d\d?:\d\d.*", "")))

    def _has_weekdays(self, column: str) -> bool:
        return any(map(DAY_NAME.fullmatch, self._sample(column)))

    def _has_queues(self, column: str) -> bool:
        names = set(map(folded, self.queues))
        return any(folded(cell) in names for cell in self.table.text(column).drop_nulls().unique())

    def _has_numbers(self, column: str) -> bool:
        return self._sample(column).str.contains(r"^[\d.,]").any()

    def _only(self, role: str, columns: Sequence[str], remedy: str = "") -> str | None:
        """Columns that hold the same are as good as one."""
        text = self.table.text
        if any(not text(column).equals(text(columns[0])) for column in columns[1:]):
            names = headings_of(self.table, columns)
            if len(set(names)) < len(names):
                raise InputError(
                    f"{self.table.path}: several columns are headed {quoted(max(names, key=names.count))}. "
                    "Add its queue's name to each, or remove all but one."
                )
            remedy = remedy or f"To say which, write {role} = {quoted(names[0])} under [table.columns]"
            raise InputError(
                f"{self.table.path}: {listed(names, 'or')} could be the {role.replace('_', ' ')}. "
                f"{remedy} in the scenario."
            )
        return columns[0] if columns else None

    def _open(self, role: ForecastRole, columns: Sequence[str]) -> list[str]:
        if role in self.roles or role in self._named:
            return []
        return [column for column in columns if column not in self.roles.values()]

    def _guess(self, role: ForecastRole, columns: Sequence[str], *checks: Callable[[str], bool]) -> None:
        """A column must pass the first check. The others choose among those that do."""
        columns = list(filter(checks[0], self._open(role, columns)))
        for check in checks[1:]:
            columns = list(filter(check, columns)) or columns
        if column := self._only(role, columns):
            self.roles[role] = column

    def _guess_by_values(self, role: ForecastRole, check: Callable[[str], bool]) -> None:
        before = role in self.roles
        self._guess(role, self._unknown(), check)
        if not before and role in self.roles and (cell := self.table.header[self.roles[role]]):
            self.table.notes.append(f"{self.table.name}: took {quoted(cell)} as the {role}, from its values.")

    def _find_keys(self) -> None:
        table = self.table
        roles = self.roles
        found = self._candidates

        def varies(column: str) -> bool:
            return len(self._sample(column)) > 1

        def is_finer_than_hours(column: str) -> bool:
            return not table.text(column).str.contains(r"^\d\d?$").all()

        def is_filled(column: str) -> bool:
            return len(self._sample(column)) > 0

        def is_about_rows(column: str) -> bool:
            """One date throughout may be that of the export, and a week's date is not its rows'."""
            cell = heading(table.header[column])
            return not cell or (varies(column) and not any(word in cell for word in ("week", "month")))

        def begins_slots(column: str) -> bool:
            cells = self._sample(column)
            is_end = "end" in heading(table.header[column])
            return (
                varies(column) and not is_end and cells.str.contains(_ON_FIVE_MINUTES).sum() > len(cells) / 2
            )

        self._guess("time", found["time"], self._has_times, varies, is_finer_than_hours)
        self._guess("time", found["date"], self._has_times)
        self._guess("weekday", [*found["weekday"], *found["date"], *found["time"]], self._has_weekdays)
        self._guess("date", [*found["date"], *found["time"]], self._has_dates, varies)
        # Values that pass no check are read all the same, so that the error names the cell.
        self._guess("time", found["time"][:1], is_filled)
        self._guess("date", [c for c in found["date"] if c not in found["weekday"]][:1], is_filled)
        self._guess_by_values("time", begins_slots)
        self._guess("end", found["end"], is_filled, self._has_times)
        self._guess_by_values("weekday", lambda column: self._has_weekdays(column) and is_about_rows(column))
        if "time" in roles and not self._has_dates(roles["time"]):
            self._guess_by_values("date", lambda column: self._has_dates(column) and is_about_rows(column))
        own = set(map(heading, self.queues))
        classes = [column for column in found["class"] if heading(table.header[column]) not in own]
        self._guess("class", classes, self._has_queues)
        self._guess_by_values(
            "class", lambda column: self._has_queues(column) and not self._has_numbers(column)
        )
        self._guess("class", [c for c in classes if varies(c) or self._chooses_queues][:1], is_filled)
        for column in filter(is_filled, self._open("class", classes)):
            table.notes.append(
                f"{table.name}: its only {table.header[column]} is {quoted(self._sample(column)[0])}, "
                "which is no class. All its calls were taken."
            )
        if "time" not in roles:
            raise InputError(
                f"{table.path}: there is no column of times of day among {listed(headings_of(table))}. "
                f"Staff are planned by interval, so give a row for each, such as 08:30.{self.advice('time')}"
            )

    def _own(self, name: str, role: ForecastRole) -> list[str]:
        cells = {c: cell for c, cell in self.table.header.items() if c not in self.roles.values()}
        return [c for c, cell in cells.items() if measure_of(beside(name, cell) or "") == role]

    def _own_source(self, queue: str) -> CallsColumn | None:
        columns = self._own(queue, "calls")
        # A queue that the scenario gives to a class may be a whole heading.
        exact = [
            c for c in columns if folded(self.table.header[c]) == folded(queue) != folded(self.queues[queue])
        ]
        remedy = f'To say which, write "HEADING" = {quoted(self.queues[queue])} under [table.queues]'
        if not (calls := self._only(f"calls of {quoted(queue)}", exact or columns, remedy)):
            return None
        times = self._own(queue, "handle_time") or self._own(self.queues[queue], "handle_time")
        remedy = 'Keep one, or give the class a handle_time and write handle_time = "" under [table.columns]'
        times = [] if self._named.get("handle_time") == "" else times
        return CallsColumn(queue, calls, self._only(f"handle time of {quoted(queue)}", times, remedy))

    def _find_sources(self) -> None:
        table = self.table
        roles = self.roles
        measures = {column: measure_of(cell) for column, cell in table.header.items()}
        calls, times = ([c for c in measures if measures[c] == role] for role in ("calls", "handle_time"))
        self._guess("handle_time", times, bool, self._has_numbers, lambda c: is_average(table.header[c]))
        shared = roles.get("handle_time")
        if "class" not in roles and "calls" not in roles:
            own = [source for queue in self.queues if (source := self._own_source(queue))]
            if own and (len(own) > 1 or len(self.queues) == 1 or not calls):
                self.sources = [CallsColumn(s.queue, s.calls, s.handle_time or shared) for s in own]
                return
        self._guess("calls", calls, bool, self._has_numbers)
        if "calls" not in roles:
            raise InputError(
                f'{table.path}: there is no "calls" column among {listed(headings_of(table))}, nor one '
                f"named after each class.{self.advice('calls') or ' Add one.'}"
            )
        self.sources = [CallsColumn(None, roles["calls"], shared)]
