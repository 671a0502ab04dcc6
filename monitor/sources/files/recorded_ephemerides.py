"""All the ephemerides in a recording of RTCM 3, UBX or SBF, for `--nav`.

A stream's decoder dates an ephemeris by the observations that follow it. Here there may be none, so
each goes by its own week number. GLONASS has none, and needs the time of the recording at that
point: the receiver's if it states one, or else that of the ephemerides around it.
"""

import struct
from bisect import bisect
from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import partial
from math import inf
from statistics import median_low
from typing import BinaryIO, NamedTuple

from monitor.errors import InputError
from monitor.gnss.atmosphere import Klobuchar
from monitor.gnss.timescales import DAY, WEEK, nearest
from monitor.sources.formats.decoder import CHUNK
from monitor.sources.formats.frames import PROTOCOLS, RTCM, SBF, Frame, Framer
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.reports import Report, Time
from monitor.sources.formats.rinex.navigation import DAMAGED, Navigation
from monitor.sources.formats.rtcm import ephemerides as rtcm
from monitor.sources.formats.sbf.header import time_of
from monitor.sources.formats.sbf.navigation import navigation_of
from monitor.sources.formats.ubx.messages import UbxParser, may_state_date
from monitor.sources.formats.ubx.subframes import SubframeReader, holds_subframe
from monitor.sources.tally import Tally

UNDATED = "GLONASS ephemeris in --nav that cannot be dated"
_NEIGHBOURS = 8  # on either side
# A week number is that of the sending, which this close to the week's turn may not be the orbit's.
_TURN_OF_WEEK = 4 * 3600


class _Entry(NamedTuple):
    """An ephemeris or a set of coefficients, where it first came."""

    content: Parameters | Klobuchar
    receiver_time: float | None


def read_recorded(stream: BinaryIO, name: str, tally: Tally, now: float) -> Navigation:
    """Week numbers wrap, and are taken for the latest that are not beyond next week."""
    entries = _distinct_entries(stream, name, tally)
    by_week = [_time_by_week(entry.content, now) for entry in entries]
    dated = [(index, t) for index, t in enumerate(by_week) if t is not None]
    found = Navigation([], [])
    undated = 0
    for index, (content, receiver_time) in enumerate(entries):
        near = receiver_time or _time_around(dated, index)
        if isinstance(content, Klobuchar):
            found.ionospheres.append((near or -inf, content))
        elif (t := _rough_time(content, by_week[index], near)) is None:
            undated += 1
        elif ephemeris := content.ephemeris(t):
            found.ephemerides.append(ephemeris)
    if undated and not found.ephemerides:
        raise InputError(
            f"--nav {name} holds only GLONASS ephemerides, which state no date; record another "
            "system's with them, or convert it to RINEX with RTKLIB's `convbin -tr DATE TIME`"
        )
    if undated:
        tally.skip(UNDATED, name, undated)
    return found


def _time_by_week(content: Parameters | Klobuchar, now: float) -> float | None:
    if isinstance(content, Klobuchar) or not content.ephemeris(now):
        return None
    return content.time_by_week(now + WEEK)


def _time_around(dated: list[tuple[int, float]], index: int) -> float | None:
    middle = bisect(dated, (index,))
    around = dated[max(middle - _NEIGHBOURS, 0) : middle + _NEIGHBOURS]
    return median_low(t for _, t in around) if around else None


def _rough_time(parameters: Parameters, by_week: float | None, near: float | None) -> float | None:
    if by_week is None:
        sent = parameters.time_by_calendar(near)
        is_credible = sent is not None and (near is None or abs(sent - near) < WEEK)
        return sent if is_credible else near
    is_at_turn = abs(nearest(parameters.values["toe"], WEEK, 0)) <= _TURN_OF_WEEK
    if near and is_at_turn and abs(by_week - near) < WEEK + DAY:
        return near
    return by_week


def _distinct_entries(stream: BinaryIO, name: str, tally: Tally) -> list[_Entry]:
    entries: dict[Hashable, _Entry] = {}
    reader = _FrameReader()
    for frame in _frames(stream):
        try:
            content = reader.read(frame)
        except (ValueError, struct.error):
            tally.skip(DAMAGED, f"{name} byte {frame.offset}")
            continue
        if isinstance(content, Parameters):
            key: Hashable = content.satellite, *content.values.values()
        elif content and content.is_possible:
            key = content
        else:
            continue
        if key not in entries:
            entries[key] = _Entry(content, reader.receiver_time())
    return list(entries.values())


def _frames(stream: BinaryIO) -> Iterator[Frame]:
    # Damaged frames are not counted: most held observations, which are not missed here.
    framer = Framer(Tally(), PROTOCOLS)
    for piece in iter(partial(stream.read, CHUNK), b""):
        yield from framer.feed(piece)
    yield from framer.feed(b"", last=True)


class _FrameReader:
    """Hands each frame to its format. Only the last that may state a date is read for it."""

    def __init__(self) -> None:
        self._subframes = SubframeReader()
        self._dating: Frame | None = None

    def read(self, frame: Frame) -> Parameters | Klobuchar | None:
        if frame.protocol is RTCM:
            return rtcm.parameters_of(frame.data)
        if frame.protocol is SBF:
            self._dating = frame
            return navigation_of(frame.data)
        if frame.is_ubx and holds_subframe(frame.data):
            return self._subframes.read(frame.data)
        if frame.is_ubx and may_state_date(frame.data):
            self._dating = frame
        return None

    def receiver_time(self) -> float | None:
        if self._dating is None:
            return None
        with suppress(ValueError, OverflowError, struct.error):
            if self._dating.protocol is SBF:
                return time_of(self._dating.data)
            stated = UbxParser().parse(self._dating.data)
            when = stated.when if isinstance(stated, Report) else stated
            if isinstance(when, Time) and when.day is not None:
                return when.day * DAY + when.seconds
        return None
