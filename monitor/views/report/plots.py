"""What the report's script draws, as plain data."""

import math
from itertools import pairwise
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from monitor.messages import Reason
from monitor.views.report.axis import Axis
from monitor.views.report.track import SILENT, Track
from monitor.views.text import channel_label, rounded_up

CONDITIONS = ("ok", "alarm", SILENT, *get_args(Reason))
_LETTERS = {condition: chr(ord("a") + place) for place, condition in enumerate(CONDITIONS)}
_LARGEST = 1e300  # the script reads "inf" as unknown


def plot_data(tracks: list[Track], axis: Axis) -> dict[str, Any]:
    """Positions are whole ticks, each given as the step from the one before, to save space."""
    tick = _tick(tracks, axis)
    return {
        "tick": tick,
        "length": axis.length,
        "spans": [{"x": span.x, "start": span.start, "end": span.end} for span in axis.spans],
        "conditions": {letter: condition for condition, letter in _LETTERS.items()},
        "channels": [_channel(track, axis, tick) for track in tracks],
    }


def _tick(tracks: list[Track], axis: Axis) -> float:
    """A power of ten that is at most a tenth of the shortest sampling interval."""
    shortest = min((track.interval for track in tracks), default=1.0)
    shortest = max(shortest, axis.length * 1e-13)  # the script's whole numbers end at 2**53
    return 10.0 ** (math.floor(math.log10(shortest * 1.01)) - 1)


def _channel(track: Track, axis: Axis, tick: float) -> dict[str, Any]:
    spans, curves = axis.spans_of(track), track.curves
    changes = [s.place(t) for s, p in zip(spans, track.pieces, strict=True) for t in p.changes]
    firsts = [piece.first_sample for piece in track.pieces]
    pieces = np.searchsorted(firsts, curves.numbers, side="right") - 1
    times = zip(pieces.tolist(), curves.columns["t"].tolist(), strict=True)
    return {
        "name": channel_label(track.receiver, track.channel),
        "metric": ", ".join(track.metrics),
        "interval": track.interval,
        "episodes": len(track.episodes),
        "changes": _steps(changes, tick),
        "conditions": "".join(_LETTERS[c] for piece in track.pieces for c in piece.conditions),
        "x": _steps([spans[piece].place(t) for piece, t in times], tick),
        "curves": {
            name: _joined(name, column) for name, column in curves.columns.items() if name != "t"
        },
    }


def _steps(positions: list[float], tick: float) -> list[int]:
    ticks = [0, *(round(x / tick) for x in positions)]
    return [after - before for before, after in pairwise(ticks)]


def _joined(name: str, column: NDArray[np.float64]) -> str:
    """Numbers between commas, with nothing for a repeat."""
    values = np.clip(column, -_LARGEST, _LARGEST).tolist()
    if name in ("pfa", "pmd"):
        values = map(rounded_up, values)
    digits = 3 if name == "sigma" else 6
    texts = ["", *(f"{value:.{digits}g}" for value in values)]
    return ",".join("" if text == before else text for before, text in pairwise(texts))
