"""The headings that forecasts have."""

import re
import unicodedata
from collections.abc import Iterator

from analysis.common.units import SECONDS
from sbr_abm.tables.headings import Vocabulary, words_of
from sbr_abm.tables.options import ForecastRole
from sbr_abm.tables.quantities import split_unit
from sbr_abm.tables.table import heading

KEYS: Vocabulary[ForecastRole] = Vocabulary(
    {
        "time": "time interval start starttime timestart begin beginning starting period slot timeslot "
        "timeband from datetime dateandtime timestamp halfhour quarterhour hour starthour hourofday "
        "timeofday heure tranche créneau hora intervalo franja zeit uhrzeit intervall von tijd ora orario",
        "date": "date startdate day datum fecha data jour tag día dia dag",
        "weekday": "weekday day dayofweek dayoftheweek dow",
        "end": "end endtime timeend ending to until stop bis fin",
        "class": "class customerclass queue skill type language split splitskill csq workgroup "
        "campaign lob lineofbusiness warteschlange cola wachtrij",
    },
    fillers="interval period slot time call contact forecast name id group local range of 15 30 60",
)
"""Those that say which calls a row is about."""
_AVERAGES = "aht tma tmo dmt dmc averagehandletime avghandletime meanhandletime averagehandlingtime "
_AVERAGES += "avghandlingtime handletimeavg handletimeaverage avghandle averagehandle"
_FORECAST = "forecast forecasted fcst fcast predicted projected expected planned estimated actual"
_CALLS: Vocabulary[ForecastRole] = Vocabulary(
    {
        "calls": "calls volume vol offered offer contacts interactions arrivals count nco received "
        "presented entered incoming inbound demand forecast forecasted fcst actual actuals anrufe "
        "anrufvolumen appels llamadas chamadas chiamate oproepen volumen"
    },
    fillers=f"total number no num nr of {_FORECAST} incoming inbound call contact calls contacts count",
)
_HANDLE_TIMES: Vocabulary[ForecastRole] = Vocabulary(
    {"handle_time": f"{_AVERAGES} handletime handlingtime servicetime bearbeitungszeit"},
    fillers=f"{_FORECAST} avg average mean ø call contact in",
)


def measure_of(cell: str) -> ForecastRole | None:
    """Whether a heading is that of calls or of handle times. A share or a rate of calls is neither."""
    if "%" in cell:
        return None
    if _HANDLE_TIMES.key(cell):
        return "handle_time"
    is_rate = any(word in SECONDS for word in words_of(cell))
    return "calls" if _CALLS.key(cell) and not is_rate else None


def is_average(cell: str) -> bool:
    """A plain "Handle Time" may be a total."""
    return _HANDLE_TIMES.key(cell) in _AVERAGES.split()


def unit_of(cell: str) -> str | None:
    """That which a heading of handle times gives."""
    spelt = (word for word in words_of(cell) if word in SECONDS)
    return split_unit(cell, _HANDLE_TIMES.known)[1] or next(spelt, None)


def _without(name: str, cell: str) -> Iterator[str]:
    cell = unicodedata.normalize("NFKC", cell)
    if words := re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name)):
        pattern = r"[\W_]*".join(words)
        if name.endswith(")"):
            pattern += r"\)"
        for found in re.finditer(pattern, cell, re.IGNORECASE):
            yield f"{cell[: found.start()]} {cell[found.end() :]}"


def beside(name: str, cell: str) -> str | None:
    """What a queue's own heading says beside its name: "AHT" for "Sales AHT", and "calls" for "Sales"."""
    for rest in _without(name, cell):
        if not heading(rest):
            rest = re.sub(r"[()\[\]]", " ", rest)
            if not measure_of(rest):
                return None if "%" in rest else "calls"
        if measure_of(rest):
            return rest
    return None
