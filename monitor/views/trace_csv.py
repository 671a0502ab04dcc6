"""The CSV of `replay --trace`: a row for each accepted sample."""

from functools import lru_cache
from typing import TextIO

from monitor.detect.trace import Point
from monitor.views.text import csv_cell


class TraceWriter:
    """Writes points to an open text file. What is not known is an empty field."""

    def __init__(self, file: TextIO) -> None:
        self._write = file.write
        self._write("t,receiver,channel,value,statistic,threshold,state,reason\n")

    def add(self, point: Point) -> None:
        t, receiver, channel, value, statistic, threshold, state, reason = point[:8]
        self._write(
            f"{t},{_names(receiver, channel)},{'' if value is None else value},"
            f"{'' if statistic is None else statistic},{_threshold(threshold)},"
            f"{state},{reason or ''}\n"
        )


@lru_cache(maxsize=65_536)
def _names(receiver: str, channel: str) -> str:
    return f"{csv_cell(receiver)},{csv_cell(channel)}"


@lru_cache(maxsize=1024)
def _threshold(threshold: float | None) -> str:
    """Thresholds repeat, and writing 17 digits costs more than finding them again."""
    return "" if threshold is None else str(threshold)
