"""The CSV of `replay --episodes`."""

from collections.abc import Iterable
from pathlib import Path

from monitor.views.record.episodes import Episode
from monitor.views.text import csv_cell, seconds

HEADER = "receiver,channel,metric,start,end,length,peak,peak_t,threshold,then,cause"


def write_episodes_csv(path: Path, episodes: Iterable[Episode]) -> None:
    """Write a row for each alarm episode, by start. What is not known is an empty field."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{HEADER}\n")
        for episode in sorted(episodes, key=lambda e: (e.start, e.peak.receiver, e.peak.channel)):
            peak = episode.peak
            row = (
                *(csv_cell(peak.receiver), csv_cell(peak.channel), peak.metric),
                *(episode.start, episode.end, seconds(episode.length)),
                *(peak.statistic, peak.t, peak.threshold, episode.then, " ".join(episode.causes)),
            )
            file.write(",".join("" if cell is None else str(cell) for cell in row) + "\n")
