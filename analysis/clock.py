"""Moments of a run, as people read and write them."""

import math

from analysis.log.centre import Centre
from analysis.units import SECONDS, time_option

ROUND_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400)


class Clock:
    def __init__(self, centre: Centre) -> None:
        self.unit = centre.time_unit
        self.caption = "time from the start, h:mm:ss"

    def show(self, time: float, digits: int = 1) -> str:
        """As h:mm:ss since the start, with so many decimals of a second."""
        ticks = round(time * SECONDS[self.unit] * 10**digits)
        seconds, fraction = divmod(ticks, 10**digits)
        text = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{text}.{fraction:0{digits}}" if digits else text

    def round_length(self, least: float) -> float:
        """The shortest length of time that people would choose, from `least` up."""
        seconds = least * SECONDS[self.unit]
        if not 0.1 <= seconds <= ROUND_SECONDS[-1]:
            step = ROUND_SECONDS[-1] if seconds > 1 else 10 ** math.floor(math.log10(seconds))
            return math.ceil(seconds / step) * step / SECONDS[self.unit]
        return next(length for length in ROUND_SECONDS if length >= seconds) / SECONDS[self.unit]

    def ticks(self, start: float, stop: float, most: int) -> dict[float, str]:
        """Round moments for an axis, with their labels."""
        step = self.round_length((stop - start) / most)
        times = [k * step for k in range(math.ceil(start / step), math.floor(stop / step) + 1)]
        return {time: self.show(time, 0 if step * SECONDS[self.unit] >= 1 else 3) for time in times}

    def read(self, option: str, value: float | str) -> float:
        return time_option(option, value, self.unit)
