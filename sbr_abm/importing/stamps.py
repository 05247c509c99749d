"""A call's timestamps as seconds, across midnights and changes of the clock."""

import polars as pl

from analysis.common.units import DAY
from sbr_abm.importing.options import ImportOptions
from sbr_abm.importing.records import TimeBase
from sbr_abm.importing.zones import in_utc
from sbr_abm.tables.quantities import lenient_durations
from sbr_abm.tables.table import InputTable, heading
from sbr_abm.tables.timestamps import moments

HALF_DAY = DAY / 2
QUARTER_HOUR = 900


def _counts_from_a_start(table: InputTable, column: str) -> bool:
    """Plain numbers do, unless they are Unix times or a spreadsheet's days."""
    cells = table.text(column).drop_nulls()
    if not cells.head(100).str.contains(r"^[\d.,]+(e[-+]?\d+)?$").any():
        return False
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).drop_nulls()
    if len(numbers) < len(cells) / 2:
        return False
    days = (
        numbers.is_between(36_000, 60_000).all()
        and (numbers % 1 > 0).any()
        and "timeunit" not in map(heading, table.header.values())
    )
    return bool((numbers < 5e8).mean() > 0.5) and not days  # type: ignore[operator]


class Stamps:
    def __init__(
        self, table: InputTable, arrival: str, date: str | None, options: ImportOptions, unit: str
    ) -> None:
        self.table = table
        self.zone = options.timezone
        self.unit = unit
        self.offset = 0
        self.notes: list[str] = []
        if date is None and _counts_from_a_start(table, arrival):
            self.clock = TimeBase.ELAPSED
            self.arrival = lenient_durations(table, arrival, "second", unit)
            return
        read = moments(table, arrival)
        self.days = read["day"]
        self.offsets = read["offset"]
        if date is not None:
            self.days = self.days.fill_null(moments(table, date)["day"])
        self.clock = TimeBase.WALL if self.days.count() or date is not None else TimeBase.UNDATED
        if self.clock == TimeBase.UNDATED:
            self.days = self._days_by_order(read["second"])
            self.zone = None
        self.wall = self.days.cast(pl.Float64) * DAY + read["second"]
        self.arrival = self.wall
        if self.clock == TimeBase.WALL and (self.zone or self.offsets.count()):
            self.clock = TimeBase.UTC
            self.offset = self.offsets.drop_nulls().first() or 0  # type: ignore[assignment]
            self.arrival = self._instants(self.wall, self.offsets, None)
            if self.offsets.drop_nulls().n_unique() > 1 and not self.zone:
                self.notes.append(
                    "The offsets from UTC change, and times are shown in the first. Pass --timezone "
                    "to follow them."
                )

    @staticmethod
    def _days_by_order(seconds: pl.Series) -> pl.Series:
        """With no dates, a file in order of time starts a new day whenever the clock falls far back."""
        steps = seconds.forward_fill().diff().fill_null(0)
        back = steps < -HALF_DAY
        in_order = (steps.lt(0) & ~back).sum() <= len(steps) / 10 and not (steps > HALF_DAY).any()
        return back.cum_sum() if in_order else pl.zeros(len(back), pl.UInt32, eager=True)

    def _instants(self, wall: pl.Series, offsets: pl.Series, after: pl.Series | None) -> pl.Series:
        """In an hour that the clock repeats, a time is the second if the first is out of order."""
        if not self.zone:
            return wall - offsets.fill_null(self.offsets).fill_null(self.offset)
        early, late = (in_utc(wall, self.zone, which) for which in ("earliest", "latest"))
        if after is None:
            repeated = early != late
            rows = pl.DataFrame(
                {"early": early, "night": pl.select(pl.when(repeated).then(self.days)).to_series()}
            )
            is_second = rows.select(
                (pl.col("early").diff() < -900).cum_max().over("night").fill_null(False)
            ).to_series()
            if doubtful := int((repeated & offsets.is_null()).sum()):
                self.notes.append(
                    f"{doubtful:,} calls are in an hour that the clock repeated. The order of the "
                    "rows decided which."
                )
        else:
            is_second = (early < after).fill_null(False)
        return (wall - offsets).fill_null(late.zip_with(is_second, early))

    def later(self, column: str, after: pl.Series) -> pl.Series:
        """A stamp with no date is on the day of the arrival or, if much earlier than that, the next."""
        if self.clock == TimeBase.ELAPSED:
            return lenient_durations(self.table, column, "second", self.unit)
        text = self.table.text(column)
        read = moments(self.table, column, text=text.set(text == "0", None))
        same_day = self.days.cast(pl.Float64) * DAY + read["second"]
        undated = same_day + (same_day < self.wall - HALF_DAY).cast(pl.Float64) * DAY
        wall = (read["day"].cast(pl.Float64) * DAY + read["second"]).fill_null(undated)
        if self.clock != TimeBase.UTC:
            return wall
        if not (self.zone or read["offset"].count()) and read["day"].count() and (self.offsets == 0).all():
            return wall - self._lead(wall)
        return self._instants(wall, read["offset"], after)

    def _lead(self, wall: pl.Series) -> pl.Series:
        """Of local times over arrivals in UTC. Some call is sure to end within a quarter of an hour."""
        # A minute is allowed for clocks that disagree. Between days, the lead changes by whole hours.
        gaps = pl.DataFrame({"gap": wall - self.arrival + 60, "day": self.days})
        least = pl.col("gap").min() // QUARTER_HOUR * QUARTER_HOUR
        lead = gaps.select(least + (pl.col("gap").min().over("day") - least) // 3600 * 3600).to_series()
        if (lead != 0).any():
            self.notes.append(
                "Arrivals are in UTC and other times are local, so the difference was inferred. To be "
                "sure of it, pass --timezone."
            )
        return lead
