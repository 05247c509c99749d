"""The settings that settle what a table leaves ambiguous."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from analysis.common.dates import Moment
from analysis.common.errors import InputError, no_such, quoted
from analysis.common.units import SECONDS

ForecastRole = Literal["time", "date", "weekday", "end", "class", "calls", "handle_time"]


def file_and_sheet(name: str | Path) -> tuple[Path, str | None]:
    """A workbook's name may be followed by a sheet's, as in "week.xlsx#Roster"."""
    found = re.fullmatch(r"(?i)(.*\.(?:xls[xm]?|ods))#(.+)", str(name))
    return (Path(found[1]), found[2]) if found else (Path(name), None)


def _unit(name: str) -> str:
    if name not in SECONDS:
        raise InputError(no_such("unit", name, ["ms", "second", "minute", "hour", "day"]))
    return name


Unit = Annotated[str, AfterValidator(_unit)]


def _queues(value: object) -> object:
    value = [value] if isinstance(value, str) else value
    names = [*value, *value.values()] if isinstance(value, Mapping) else value
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) and n for n in names)):
        raise InputError(
            'list them in quotes, as in ["sales"], or give each a class: { "Sales EN" = "sales" }.'
        )
    return value


def _date(value: object) -> date:
    if not (moment := Moment.parse(value)) or not moment.day:
        raise InputError(f'{quoted(value)} is not a date. Write "2026-03-31".')
    return moment.day


class TableOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None

    def how_to_set(self, option: str, value: str) -> str:
        return f'set {option} = "{value}" under [table] in the scenario'


class ForecastOptions(TableOptions):
    """A scenario's `[table]`. The keys added here are about its forecast."""

    columns: dict[ForecastRole, str] | None = None
    """An empty heading means that there is no such column."""
    units: dict[str, Unit] | None = None
    queues: Annotated[list[str] | dict[str, str], BeforeValidator(_queues)] | None = None
    """Those to take, or the class of each."""
    first_day: Annotated[date, BeforeValidator(_date)] | None = None
    last_day: Annotated[date, BeforeValidator(_date)] | None = None

    def without_forecast(self) -> "ForecastOptions":
        return ForecastOptions(**{key: getattr(self, key) for key in TableOptions.model_fields})
