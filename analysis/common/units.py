"""Times, rates and fractions as people write them."""

import math
import re
from typing import Literal

from analysis.common.errors import InputError, about, quoted

TimeUnit = Literal["second", "minute", "hour"]

DAY = 86_400
SECONDS: dict[str, float] = {
    **dict.fromkeys(["ms"], 0.001),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], float(DAY)),
}
SYMBOLS: dict[str, str] = {"second": "s", "minute": "min", "hour": "h"}

_AMOUNT = r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*"
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d(?:\.\d+)?)")


def parse_number(value: object, advice: str = "Write a number.") -> float:
    """A finite number that is not negative."""
    try:
        number = math.nan if isinstance(value, bool) else float(str(value))
    except ValueError:
        raise InputError(f"cannot read {quoted(value)}. {advice}") from None
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is not a finite number. {advice}")
    if number < 0:
        raise InputError(f"{quoted(value)} is negative. Use 0 or more.")
    return number + 0.0


def parse_time(value: object, unit: TimeUnit) -> float:
    """A length of time in `unit`, from a bare number, "20s", "1h30min", "3:20" or "0:03:20"."""
    text = str(value).strip().lower()
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        value = (3600 * hours + 60 * minutes + seconds) / SECONDS[unit]
    elif re.fullmatch(f"(?:{_AMOUNT})+", text):
        parts = re.findall(_AMOUNT, text)
        if all(word in SECONDS for _, word in parts):
            value = sum(float(amount) * SECONDS[word] for amount, word in parts) / SECONDS[unit]
    return parse_number(value, f'Write a number of {unit}s, or a time such as "20s", "8h" or "0:03:20".')


def parse_rate(value: object, unit: TimeUnit) -> float:
    """A count per `unit`, from a bare number, "1200/h" or "100/30min"."""
    advice = f'Write a number per {unit}, or a rate such as "1200/h" or "100/30min".'
    count, slash, per = str(value).lower().replace(" per ", "/").partition("/")
    if not slash:
        return parse_number(value, advice)
    per = per.strip()
    try:
        period = parse_time(f"1{per}" if per in SECONDS else per, unit)
        return parse_number(parse_number(count) / period)
    except (InputError, ZeroDivisionError):
        raise InputError(f"{quoted(value)} is not a rate of 0 or more. {advice}") from None


def parse_fraction(value: object) -> float:
    """A share between 0 and 1, from 0.8 or "80%"."""
    advice = 'Write a share such as 0.8 or "80%".'
    text = str(value).strip()
    share = parse_number(text[:-1], advice) / 100 if text.endswith("%") else parse_number(value, advice)
    if share > 1:
        raise InputError(f"{quoted(value)} is more than the whole. {advice}")
    return share


def time_option(name: str, value: float | str, unit: TimeUnit) -> float:
    """A time given as a flag or an argument, whose name an error carries."""
    with about(name):
        return parse_time(value, unit)


def share_option(name: str, value: float | str) -> float:
    with about(name):
        return parse_fraction(value)


def format_time(time: float, unit: TimeUnit) -> str:
    """A length of time in the unit that reads best: "0.75 s", "3.2 min", "8 h"."""
    seconds = time * SECONDS[unit]
    symbol = "h"
    if seconds < 5 * SECONDS["hour"]:
        symbol = "s" if seconds < 5 * SECONDS["minute"] else "min"
    amount = seconds / SECONDS[symbol]
    return f"{amount:,.0f} {symbol}" if amount >= 100 else f"{float(f'{amount:.3g}'):g} {symbol}"
