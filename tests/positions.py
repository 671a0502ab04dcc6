"""Samples that carry a position, as they are on the wire."""

import csv
import json

HERE = {"latitude": 35.5, "longitude": 139.25, "height": 40.0, "satellites": 9}


def fix(level=10.0, **fields):
    """A position with this protection level, or with none."""
    return HERE | ({} if level is None else {"protection_level": level}) | fields


def epoch(t, position, channels=("G01-1C", "G02-1C"), **fields):
    """A sample for each channel. The first carries the position, unless that is None."""
    sent = [{"t": t, "channel": name, "cn0": 45.0, "residual": 0.5, **fields} for name in channels]
    if position is not None:
        sent[0]["position"] = position
    return sent


def lasting(t, position, **fields):
    """An epoch that stands for a minute, as its source may buffer so long."""
    return epoch(t, position, buffering=60.0, **fields)


def write_log(path, epochs):
    path.write_text("".join(json.dumps(each) + "\n" for each in epochs))
    return path


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def as_row(event):
    """A position event of the feed, as the track has it."""
    names = "t receiver latitude longitude height protection_level state reason satellites"
    return {name: str(event.get(name, "")) for name in names.split()}


def without_repeats(rows):
    """The feed repeats the position with each status."""
    return [row for row, before in zip(rows, [None, *rows], strict=False) if row != before]
