"""The CSV files of `replay`. What is not known is an empty field."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from monitor.detect.trace import Point
from monitor.samples import WATCHED
from monitor.views.record.episodes import Episode
from monitor.views.text import csv_cell, seconds


class TraceWriter:
    """Writes `--trace` to an open text file: a row for each accepted sample."""

    def __init__(self, file: TextIO) -> None:
        self._write = file.write
        self._write("t,receiver,channel,value,statistic,threshold,state,reason,")
        self._write("range_sigma,elevation,azimuth,cause,residual,residual_sigma,evidence\n")

    def add(self, point: Point) -> None:
        t, receiver, channel, value, statistic, threshold, state, reason = point[:8]
        self._write(
            f"{t},{_names(receiver, channel)},{_number(value)},{_number(statistic)},"
            f"{_threshold(threshold)},{state},{reason or ''},{_number(point.range_sigma)},"
            f"{_number(point.elevation)},{_number(point.azimuth)},{' '.join(point.cause)},"
            f"{_number(point.residual)},{_number(point.residual_sigma)},"
            f"{' '.join(point.evidence)}\n"
        )


def _number(number: float | None) -> str:
    return "" if number is None else str(number)


@lru_cache(maxsize=65_536)
def _names(receiver: str, channel: str) -> str:
    return f"{csv_cell(receiver)},{csv_cell(channel)}"


# Thresholds repeat, and writing 17 digits costs more than finding them again.
_threshold = lru_cache(maxsize=1024)(_number)


_EPISODE_COLUMNS = (
    "receiver,channel,metric,start,end,length,peak,peak_t,threshold,then,cause,evidence"
)


def write_episodes_csv(path: Path, episodes: Iterable[Episode]) -> None:
    """Write a row for each alarm episode, by start."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{_EPISODE_COLUMNS}\n")
        for episode in sorted(episodes, key=lambda e: (e.start, e.peak.receiver, e.peak.channel)):
            peak = episode.peak
            # Programs that read `cause` know only its released names.
            cause = [name for name in episode.evidence if name in WATCHED]
            row = (
                *(csv_cell(peak.receiver), csv_cell(peak.channel), peak.metric),
                *(episode.start, episode.end, seconds(episode.length)),
                *(peak.statistic, peak.t, peak.threshold, episode.then),
                *(" ".join(cause), " ".join(episode.evidence)),
            )
            file.write(",".join("" if cell is None else str(cell) for cell in row) + "\n")
