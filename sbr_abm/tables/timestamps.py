"""Columns of dates, times of day, or both."""

from datetime import date

import polars as pl

from analysis.common.errors import InputError, quoted
from analysis.common.units import DAY
from sbr_abm.tables.dates import likely_orders, on_its_weekday, readings, weekday_of, without_weekday
from sbr_abm.tables.quantities import DAY_OF_DURATIONS
from sbr_abm.tables.table import InputTable

_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
A_MONDAY = date(1894, 1, 1).toordinal() - _EPOCH
"""Days with only a name fall in this week, which is before any date that is read."""
_TIMESTAMP = (
    r"(?i)^(?:(?<date>.*?\S)(?:,? +| at |T))??(?<h>\d\d?)"
    r"(?:[:h](?<m>[0-5]\d)(?::(?<s>[0-5]\d(?:[.,]\d+)?))? ?(?<half>[ap])?| ?(?<bare>[ap]))(?:\.?m\.?)?"
    r" ?(?:(?<utc>Z|UTC|GMT)? ?(?:(?<sign>[+-])(?<oh>\d\d):?(?<om>\d\d)?)?)$"
)
_PLAIN = [f"%Y-%m-%d{gap}%H:%M:%S{part}{utc}" for utc in ("", "Z") for part in ("", "%.f") for gap in " T"]
SCHEMA = pl.Schema({"day": pl.Int32(), "second": pl.Float64(), "offset": pl.Int32()})


def _split(seconds: pl.Expr) -> dict[str, pl.Expr]:
    return {"day": (seconds // DAY).cast(pl.Int32, strict=False), "second": (seconds % DAY).round(6)}


def _plain(text: pl.Series) -> pl.DataFrame | None:
    """A quick way for the commonest spellings."""
    sample = text.drop_nulls().head(1)
    for spelling in _PLAIN:
        if sample.str.to_datetime(spelling, strict=False).count():
            stamps = text.str.to_datetime(spelling, time_unit="us", strict=False, cache=False)
            if stamps.count() == text.count() and stamps.dt.year().is_between(1970, 2199).all():
                micros = pl.lit(stamps).dt.epoch("us")
                day = micros // (DAY * 10**6)
                second = micros % (DAY * 10**6) / 1e6
                offset = pl.when(micros.is_not_null()).then(0) if spelling.endswith("Z") else None
                return pl.select(day=day, second=second, offset=offset).cast(SCHEMA)
    return None


def _from_numbers(text: pl.Series) -> pl.DataFrame:
    """Unix times, in seconds or milliseconds; a spreadsheet's days, or its fractions of one."""
    number = pl.lit(text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))
    unix = (
        pl.when(number.is_between(5e8, 5e9))
        .then(number)
        .when(number.is_between(5e11, 5e12))
        .then(number / 1e3)
    )
    serial = pl.when(number.is_between(20_000, 80_000)).then(((number + _SPREADSHEET_EPOCH) * DAY).round(2))
    fraction = pl.when(number.is_between(0, 1, "left")).then((number * DAY).round(2))
    parts = _split(pl.coalesce(unix, serial))
    offset = pl.when(unix.is_not_null()).then(0)
    return pl.select(day=parts["day"], second=pl.coalesce(parts["second"], fraction), offset=offset).cast(
        SCHEMA
    )


def _days(table: InputTable, column: str, spellings: pl.Series, weekdays: bool) -> pl.Series:
    found = {text: readings(text) for text in spellings.drop_nulls().unique(maintain_order=True)}
    fitting = {text: on_its_weekday(text, dates) for text, dates in found.items()}
    orders = [table.options.date_order] if table.options.date_order else likely_orders(fitting.values())

    def place(text: str) -> str:
        return table.place(column, table.first_row(column, without_weekday(text)))

    for text, dates in found.items():
        if orders[0] in dates and not fitting[text].keys() & orders:
            raise InputError(
                f"{place(text)}: {quoted(text)} is read as {dates[orders[0]]:%d %B %Y}, which is a "
                f"{dates[orders[0]]:%A}. Mend the weekday, the date or the order of its day and month."
            )
    if len(orders) > 1:
        doubtful = next(text for text, dates in found.items() if dates.get("dmy") != dates.get("mdy"))
        remedy = table.options.how_to_set("date_order", "dmy")
        cause = f'could have the day or the month first. To say which, {remedy} (or "mdy").'
        raise InputError(f"{place(doubtful)}: {quoted(doubtful)} {cause}")
    days = {
        text: dates[orders[0]].toordinal() - _EPOCH for text, dates in found.items() if orders[0] in dates
    }
    if weekdays:
        days |= {text: A_MONDAY + day for text in found if (day := weekday_of(text)) is not None}
    return spellings.replace_strict(days, default=None, return_dtype=pl.Int32)


def _from_text(table: InputTable, column: str, text: pl.Series, weekdays: bool) -> pl.DataFrame:
    parts = text.str.replace(DAY_OF_DURATIONS, "").str.extract_groups(_TIMESTAMP).struct.unnest()
    h, m, oh, om = (pl.col(name).cast(pl.Int32) for name in ("h", "m", "oh", "om"))
    half = pl.coalesce("half", "bare").str.to_lowercase()
    hour = pl.when(half.is_null() & (h <= 24)).then(h).when(h <= 12).then(h % 12 + 12 * (half == "p"))
    seconds = pl.col("s").str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)
    spelling = parts.select(pl.when(h.is_null()).then(text).otherwise("date")).to_series()
    offset = pl.when(pl.col("sign") == "-").then(-60).otherwise(60) * (60 * oh + om.fill_null(0))
    read = parts.select(
        day=_days(table, column, spelling, weekdays),
        second=3600 * hour + 60 * m.fill_null(0) + seconds,
        offset=pl.coalesce(offset, pl.when(pl.col("utc").is_not_null()).then(0)),
    )
    whole = (pl.col("day").is_not_null() | spelling.is_null()) & (
        pl.col("second").is_not_null() | parts["h"].is_null()
    )
    return read.select(pl.when(whole).then(pl.all())).cast(SCHEMA)


def moments(
    table: InputTable, column: str, *, weekdays: bool = False, text: pl.Series | None = None
) -> pl.DataFrame:
    """`day` since 1970, `second` of that day, and `offset` from UTC: each null where a cell does not give it.

    All three are null for a cell that cannot be read. `text` stands in for the column's own cells.
    """
    text = table.text(column) if text is None else text
    if (plain := _plain(text)) is not None:
        return plain
    distinct = text.unique(maintain_order=True)
    cells = distinct.str.replace_all(r"\s+", " ")
    read = _from_numbers(cells)
    rest = cells.set(read["second"].is_not_null(), None)
    if rest.count():
        worded = _from_text(table, column, rest, weekdays)
        read = read.select(pl.col(name).fill_null(worded[name]) for name in SCHEMA)
    cell = pl.DataFrame({"cell": text})
    return cell.join(read.with_columns(cell=distinct), "cell", "left", maintain_order="left").drop("cell")
