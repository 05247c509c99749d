"""From a table with a row for each interval and a column for each pool to the pools' sizes."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from analysis.common.calendar import Calendar
from analysis.common.errors import InputError, listed, no_such, quoted
from analysis.common.units import DAY, SECONDS, format_time
from sbr_abm.scenario import limits
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.model import Scenario, amended
from sbr_abm.scenario.staff_days import is_weekday, matched, midnights, on_chosen_day
from sbr_abm.scenario.varying import VaryingCount
from sbr_abm.scenario.working import DAYS_IN_A_WEEK
from sbr_abm.tables import staff_columns
from sbr_abm.tables.forecast_days import moment
from sbr_abm.tables.headings import column_named, headings_of
from sbr_abm.tables.options import ForecastRole
from sbr_abm.tables.quantities import durations
from sbr_abm.tables.slots import read_slots
from sbr_abm.tables.spells import BREAK, are_lengths
from sbr_abm.tables.table import InputTable, folded, lines_of

PLANNED = "servers:"
"""What a plan's table puts before a pool's name."""
ROUNDING = 1e-6
_COUNTED = r"(?i)^(?:day (?<day>\d+) )?(?<h>\d+):(?<m>[0-5]\d)(?::(?<s>[0-5]\d))?$"


def pool_columns(table: InputTable, pools: Sequence[str]) -> dict[str, str]:
    planned = {folded(cell): column for column, cell in table.header.items()}
    found = {pool: planned.get(folded(PLANNED + pool)) or column_named(table, pool) for pool in pools}
    return {pool: column for pool, column in found.items() if column}


def _counted_on(text: pl.Series) -> pl.Series | None:
    """The seconds of times that go on past the first day, as in "day 2 08:00" or "32:00:00"."""
    day, h, m, s = text.str.extract_groups(_COUNTED).struct.unnest().cast(pl.Int64, strict=False)
    seconds = DAY * (day.fill_null(1) - 1) + 3600 * h + 60 * m + s.fill_null(0)
    return seconds if not seconds.has_nulls() and (seconds >= DAY).any() else None


class SizeTable:
    """Each row has a day, or none, and its start and length in seconds from that day's midnight."""

    def __init__(self, table: InputTable, columns: Mapping[str, str | None], scenario: Scenario) -> None:
        self.table = table
        self.time = columns["time"] or columns["start"] or table.require("time", [])
        table.skip_summaries(self.time)
        table.refuse_overflow()
        if table.cells.is_empty():
            raise InputError(f"{table.path}: there are no rows below the header. Add one for each interval.")
        pools = self._pools(list(scenario.pools), columns["count"])
        self.sizes = {
            pool: staff_columns.head_counts(table, column, limits.SERVERS).fill_null(0).to_numpy()
            for pool, column in pools.items()
        }
        for column in pools.values():
            if len(blank := table.cells["line"].filter(table.text(column).is_null())):
                pool = quoted(table.header[column])
                table.notes.append(f"{table.name}: {pool} has no number on {lines_of(blank)}, so no staff.")
        others: tuple[ForecastRole, ...] = ("date", "weekday", "end")
        roles: dict[ForecastRole, str] = {role: own for role in others if (own := columns[role])}
        self._read_times(roles | {"time": self.time}, scenario)
        if "offered_load" not in table.header.values():  # A plan's other columns need no remark.
            staff_columns.note_unused(table, [self.time, *roles.values(), *pools.values()])

    def _pools(self, names: list[str], count: str | None) -> dict[str, str]:
        table = self.table
        found = pool_columns(table, names) or ({names[0]: count} if count and len(names) == 1 else {})
        for column, cell in table.header.items():
            if cell.startswith(PLANNED) and column not in found.values():
                raise InputError(f"{table.path}: {no_such('pool', cell.removeprefix(PLANNED), names)}")
            if column not in found.values() and BREAK.search(cell):
                raise InputError(
                    f"{table.path}: {quoted(cell)} cannot be read in a table by interval. "
                    "Take those on a break out of the pools' numbers, and remove the column."
                )
            if column not in found.values() and folded(cell) in (
                folded(table.header[c]) for c in found.values()
            ):
                raise InputError(
                    f"{table.path}: two columns are headed {quoted(cell)}. Remove or rename one."
                )
        if missing := [
            name for name in names if name not in found or list(found.values()).count(found[name]) > 1
        ]:
            raise InputError(
                f"{table.path}: there is no column for {listed(missing)} among {listed(headings_of(table))}. "
                'Give each pool one or, for a row for each spell, use the columns "pool", "start" and "end".'
            )
        return found

    def _read_times(self, roles: dict[ForecastRole, str], scenario: Scenario) -> None:
        table = self.table
        calendar = Calendar(scenario)
        unit = scenario.time_unit
        text = table.text(self.time)
        self.dates = None
        table.refuse(self.time, text.is_null(), "is blank. Give the time at which the interval begins.")
        self.repeats = False
        stated = pl.Series([None] * len(text), dtype=pl.Float64)
        seconds = None
        undated = not roles.keys() & {"date", "weekday"}
        timed = [self.time, *filter(None, [roles.get("end")])]
        if undated and table.header[self.time].lower() != "hour" and are_lengths(table, timed, unit):
            first, *last = (durations(table, column, unit) * calendar.unit_seconds for column in timed)
            # Times from the start begin at 0. Others, such as 830, are times of day.
            if first.min() == 0:
                seconds = first + calendar.opening
                stated = last[0] - first if last else stated
        elif undated and "end" not in roles:
            seconds = _counted_on(text)
        if seconds is None:
            slots, self.dates = read_slots(table, roles)
            seconds = slots["second"]
            stated = slots["length"]
            self.repeats = self.dates is None
        table.refuse(
            self.time, ~seconds.is_first_distinct(), "repeats an earlier row's time. Add a date column."
        )
        self.seconds = seconds.cast(pl.Float64).to_numpy()
        steps = np.diff(np.sort(self.seconds))
        if not len(steps) and stated.has_nulls() and not scenario.interval:
            raise InputError(f'{table.path}: one row does not show how long it lasts. Add an "end" column.')
        usual = steps.min() if len(steps) else (scenario.interval or 0) * calendar.unit_seconds
        self.lengths = stated.cast(pl.Float64).fill_null(float(usual)).to_numpy()
        table.refuse(timed[-1], pl.Series(self.lengths <= 0), "is not after the start. Mend one of them.")
        order = np.argsort(self.seconds)
        gaps = steps - self.lengths[order][:-1]
        same_day = np.diff(self.seconds[order] // DAY) == 0
        overlaps = pl.Series(np.isin(np.arange(len(order)), order[1:][gaps < -ROUNDING]))
        table.refuse(self.time, overlaps, "is before the row above it ends. Mend the times.")
        if len(after := table.cells["line"].gather(order[:-1][(gaps > ROUNDING) & same_day])):
            table.notes.append(f"{table.name}: nobody is on duty in the gap after {lines_of(after)}.")

    def _days(self) -> list[int]:
        return [int(second // DAY) for second in self.seconds] if self.dates else []

    def with_extent(self, scenario: Scenario) -> Scenario:
        """A scenario with no start or interval takes the table's."""
        if not scenario.start and (first := int(self.seconds.min())):
            scenario = amended(scenario, start=moment(first, self.dates))
            self.table.notes.append(f"{self.table.name}: its first row gives the start, {scenario.start}.")
        scenario = on_chosen_day(scenario) if self.dates else scenario
        shortest = float(self.lengths.min()) / SECONDS[scenario.time_unit]
        return amended(scenario, interval=scenario.interval or shortest)

    def horizon(self, scenario: Scenario, one_day: bool) -> float:
        """The end of the last row or, for `one_day`, of the first day's last."""
        calendar = matched(self.table, scenario, days := self._days())
        ends = self.seconds + self.lengths
        if days:
            offsets = np.array(days) - calendar.first_day
            offsets = offsets % DAYS_IN_A_WEEK if is_weekday(days[0]) else offsets
            ends = (ends + DAY * (offsets - days))[(offsets == 0) | (not one_day)]
        if (last := calendar.time(float(ends.max(initial=0)))) <= 0:
            raise InputError(f"{self.table.path}: no row is after the start. Check the dates and times.")
        return last

    def _placed(self, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
        """Rows in order of time, as often as they fall within the scenario; and their seconds into it."""
        calendar = matched(self.table, scenario, days := self._days())
        placed = [
            (row, midnight + (second % DAY if days else second) - calendar.opening)
            for row, second in enumerate(self.seconds)
            for midnight in (
                midnights(days[row] if days else None, calendar, scenario.horizon)
                if days or self.repeats
                else [0]
            )
        ]
        rows, starts = np.array(sorted(placed, key=lambda each: each[1])).reshape(-1, 2).T
        rows = rows.astype(int)
        within = (starts + self.lengths[rows] > 0) & (
            starts < scenario.horizon * calendar.unit_seconds - ROUNDING
        )
        return rows[within], starts[within]

    def written_in(self, scenario: Scenario) -> Scenario:
        table = self.table
        count = len(interval_lengths(scenario))
        interval = (scenario.interval or scenario.horizon) * SECONDS[scenario.time_unit]
        rows, starts = self._placed(scenario)
        edges = np.stack([starts, starts + self.lengths[rows]]).clip(0)
        steps = (edges / interval).clip(max=count)
        if (uneven := (abs(steps - steps.round()) > ROUNDING).any(axis=0)).any():
            fitting = format_time(
                float(np.gcd.reduce(np.append(edges, interval).round().astype(int))), "second"
            )
            cause = (
                f"begins or ends within the scenario's interval of {format_time(interval, 'second')}. "
                f'Set interval = "{fitting}", or give a row for each interval.'
            )
            table.refuse(self.time, pl.Series(np.isin(np.arange(len(self.seconds)), rows[uneven])), cause)
        row_of = np.full(count, -1)
        for row, (first, last) in zip(rows, steps.round().astype(int).T, strict=True):
            row_of[first:last] = row
        sizes = {pool: np.append(own, 0)[row_of] for pool, own in self.sizes.items()}
        if not any(own.any() for own in sizes.values()):
            raise InputError(
                f"{table.path}: nobody is on duty before the horizon. Check its times against start."
            )
        if self.repeats and len(set(rows)) < len(rows):
            table.notes.append(f"{table.name}: it has no dates, so its rows hold on every day.")
        if len(outside := table.cells["line"].gather(np.setdiff1d(np.arange(len(self.seconds)), rows))):
            table.notes.append(
                f"{table.name}: rows outside the scenario's time are left out ({lines_of(outside)})."
            )
        pools = {
            p: {"size": VaryingCount.of(own), "min_size": None, "max_size": None} for p, own in sizes.items()
        }
        return amended(scenario, staff=None, pools=pools, design=None)
