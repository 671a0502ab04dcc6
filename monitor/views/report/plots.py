"""What the report's script draws, as plain data."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from monitor.gnss.signals import kind_of, signal_name
from monitor.messages import Reason, State
from monitor.models.sky import SignalKind, elevation_loss
from monitor.views.record.course import Course
from monitor.views.record.curves import COLUMNS
from monitor.views.record.ground import ground_of
from monitor.views.record.incidents import Spell
from monitor.views.record.recorder import ReceiverRecord, tracks_of
from monitor.views.record.sky import Cells, SkyMap
from monitor.views.record.track import SILENT, Track
from monitor.views.report.axis import Axis
from monitor.views.report.multipath import multipath_data
from monitor.views.report.sections import by_kind
from monitor.views.text import channel_label, coordinates, printable, rounded_up, satellite_of

CONDITIONS = ("ok", "alarm", SILENT, *get_args(Reason), "no_fix", "unchecked", "spoofing")
_LETTERS = {condition: chr(ord("a") + place) for place, condition in enumerate(CONDITIONS)}
_LARGEST = 1e300  # the script reads "inf" as unknown


def plot_data(receivers: Sequence[ReceiverRecord], axis: Axis) -> dict[str, Any]:
    """Positions are whole ticks, each given as the step from the one before, to save space."""
    tick = _tick(tracks_of(receivers), axis)
    return {
        "tick": tick,
        "length": axis.length,
        "spans": [{"x": span.x, "start": span.start, "end": span.end} for span in axis.spans],
        "conditions": {letter: condition for condition, letter in _LETTERS.items()},
        "receivers": [_receiver(receiver, axis, tick) for receiver in receivers],
        "channels": [
            _channel(track, axis, tick) | {"receiver": place}
            for place, receiver in enumerate(receivers)
            for track in receiver.tracks
        ],
    }


def _receiver(receiver: ReceiverRecord, axis: Axis, tick: float) -> dict[str, Any]:
    spells = [
        {"from": axis.place_in(era, start), "to": axis.place_in(era, end), "condition": spell.name}
        for incident in receiver.incidents
        for spell in _joined_spells(incident.spells)
        for era, start, end in receiver.timeline.parts(spell.start, spell.end)
    ]
    skies = {kind: _sky(kind, receiver.skies[kind]) for kind in by_kind(receiver.tracks)}
    position = None
    if receiver.course and receiver.protection:
        position = _position(receiver.course, axis, tick)
        position["limit"] = receiver.protection.alert_limit
    multipath = multipath_data(receiver.quality)
    return {"spells": spells, "skies": skies, "position": position, "multipath": multipath}


def _joined_spells(spells: list[Spell]) -> list[Spell]:
    """A change of evidence alone is not drawn."""
    joined = spells[:1]
    for spell in spells[1:]:
        if (spell.name, spell.start) == (joined[-1].name, joined[-1].end):
            joined[-1] = replace(joined[-1], end=spell.end)
        else:
            joined.append(spell)
    return joined


def _position(course: Course, axis: Axis, tick: float) -> dict[str, Any]:
    """A row for each stay and for each gap, which lasts until the next."""
    ground = ground_of(course.stays)
    assert ground, "a receiver with no fix has no course"
    rows: list[tuple[float, str, float, float, float]] = []
    x = 0.0
    for stay, following, spot in zip(
        course.stays, [*course.stays[1:], None], ground.spots, strict=True
    ):
        x = axis.place(stay.start, x)
        level = rounded_up(stay.level) if stay.level else math.nan
        rows.append((x, stay.condition, level, *(spot or (math.nan, math.nan))))
        if following is None or following.start != stay.end:
            x = min(x + (stay.end - stay.start), axis.length)
            rows.append((x, SILENT, math.nan, math.nan, math.nan))
    changes, conditions, levels, eastings, northings = zip(*rows, strict=True)
    return {
        "changes": _steps(list(changes), tick),
        "conditions": "".join(_LETTERS[condition] for condition in conditions),
        "levels": _without_repeats(f"{level:g}" for level in levels),
        "eastings": _without_repeats(map(str, eastings)),
        "northings": _without_repeats(map(str, northings)),
        "frame": ground.frame,
        "origin": coordinates(*ground.origin),
        "thinned": course.stride > 1,
    }


def _sky(kind: str, sky: SkyMap) -> dict[str, Any]:
    return {
        "name": " ".join(signal_name(kind)).strip(),
        "step": sky.step,
        "directions": _cells(sky.directions),
        "strengths": _cells(sky.strengths),
        "expected": _nominal(kind, sky),
    }


def _nominal(kind: str, sky: SkyMap) -> list[list[float]]:
    """The open-sky curve through the mean of the levels that the receiver had: rows and dB-Hz."""
    if not sky.expected:
        return []
    falls = [elevation_loss((row + 0.5) * sky.step) for row in range(round(90 / sky.step))]
    drop = SignalKind(kind).steepness * np.array(falls)
    level = sum(total + count * drop[row] for row, (total, count) in sky.expected.items())
    level /= sum(count for _, count in sky.expected.values())
    return [[row, round(cn0, 2)] for row, cn0 in enumerate((level - drop).tolist())]


def _cells(cells: Cells) -> dict[str, list[int]]:
    """For each state: a row, a column and a count, again and again."""
    flat: dict[str, list[int]] = {state: [] for state in get_args(State)}
    for (row, column, state), count in cells.items():
        flat[state] += row, column, count
    return flat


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
    causes = Counter(name for episode in track.episodes for name in episode.evidence)
    # C/N0 and divergence are drawn as further metrics only where they crossed in an alarm.
    unused = {"t", *({"cn0", "divergence"} - (causes.keys() - set(track.metrics)))}
    unused |= set() if "cn0" in (*causes, *track.metrics) else {"expected_cn0"}
    unused |= {"residual"} if np.isnan(curves.columns["residual_low"]).all() else set()
    return {
        "name": channel_label(track.receiver, track.channel),
        "satellite": printable(satellite_of(track.channel)),
        "kind": kind_of(track.channel),
        "direction": track.trail.direction,
        "counts": track.counts,
        "causes": causes,
        "metric": ", ".join(track.metrics),
        "interval": track.interval,
        "episodes": len(track.episodes),
        "onsets": _steps([spans[e.piece].place(e.start) for e in track.episodes], tick),
        "evidence": [", ".join(episode.evidence) for episode in track.episodes],
        "changes": _steps(changes, tick),
        "conditions": "".join(_LETTERS[c] for piece in track.pieces for c in piece.conditions),
        "x": _steps([spans[piece].place(t) for piece, t in times], tick),
        "curves": {
            name: _joined(name, column)
            for name, column in curves.columns.items()
            if COLUMNS[name] not in unused
        },
    }


def _steps(positions: list[float], tick: float) -> list[int]:
    ticks = [0, *(round(x / tick) for x in positions)]
    return [after - before for before, after in pairwise(ticks)]


def _joined(name: str, column: NDArray[np.float64]) -> str:
    values = np.clip(column, -_LARGEST, _LARGEST).tolist()
    if name in ("pfa", "pmd"):
        values = map(rounded_up, values)
    elif COLUMNS[name] == "residual":
        values = (round(value, 1) for value in values)
    digits = 3 if COLUMNS[name] in ("sigma", "divergence", "expected_cn0") else 6
    return _without_repeats(f"{value:.{digits}g}" for value in values)


def _without_repeats(numbers: Iterable[str]) -> str:
    """Between commas, with nothing for a repeat."""
    return ",".join("" if text == before else text for before, text in pairwise(["", *numbers]))
