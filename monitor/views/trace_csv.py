"""The CSV of `replay --trace`: a row for each accepted sample."""

from functools import lru_cache
from typing import TextIO

from monitor.detect.trace import Point
from monitor.views.text import csv_cell


class TraceWriter:
    """Writes points to an open text file. What is not known is an empty field."""

    def __init__(self, file: TextIO) -> None:
        self._write = file.write
        self._write("t,receiver,channel,value,statistic,threshold,state,reason,")
        self._write("range_sigma,elevation,azimuth,cause\n")

    def add(self, point: Point) -> None:
        t, receiver, channel, value, statistic, threshold, state, reason = point[:8]
        self._write(
            f"{t},{_names(receiver, channel)},{_number(value)},{_number(statistic)},"
            f"{_threshold(threshold)},{state},{reason or ''},{_number(point.range_sigma)},"
            f"{_number(point.elevation)},{_number(point.azimuth)},{' '.join(point.cause)}\n"
        )


def _number(number: float | None) -> str:
    return "" if number is None else str(number)


@lru_cache(maxsize=65_536)
def _names(receiver: str, channel: str) -> str:
    return f"{csv_cell(receiver)},{csv_cell(channel)}"


# Thresholds repeat, and writing 17 digits costs more than finding them again.
_threshold = lru_cache(maxsize=1024)(_number)
