"""Moments of a run, as people read and write them."""

from analysis.log.centre import Centre
from analysis.units import SECONDS, time_option


class Clock:
    def __init__(self, centre: Centre) -> None:
        self.unit = centre.time_unit

    def show(self, time: float, digits: int = 1) -> str:
        """As h:mm:ss since the start, with so many decimals of a second."""
        ticks = round(time * SECONDS[self.unit] * 10**digits)
        seconds, fraction = divmod(ticks, 10**digits)
        text = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{text}.{fraction:0{digits}}" if digits else text

    def read(self, option: str, value: float | str) -> float:
        return time_option(option, value, self.unit)
