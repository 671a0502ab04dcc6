"""The CSV of `replay --episodes`."""

from pathlib import Path

from monitor.views.report.recorder import Recorder
from monitor.views.text import csv_cell, seconds

HEADER = "receiver,channel,metric,start,end,length,peak,peak_t,threshold,then"


def write_episodes_csv(path: Path, recorder: Recorder) -> None:
    """Write a row for each alarm episode. What is not known is an empty field."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{HEADER}\n")
        for episode in recorder.episodes():
            peak = episode.peak
            row = (
                *(csv_cell(peak.receiver), csv_cell(peak.channel), peak.metric),
                *(episode.start, episode.end, seconds(episode.end - episode.start)),
                *(peak.statistic, peak.t, peak.threshold, episode.then),
            )
            file.write(",".join("" if cell is None else str(cell) for cell in row) + "\n")
