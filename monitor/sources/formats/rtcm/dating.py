"""When a recording was made. Its observations state only the time of the week."""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from statistics import median, median_low

from monitor.gnss.broadcast import Broadcast
from monitor.gnss.timescales import DAY, WEEK
from monitor.sources.formats.frames import RTCM, Framer
from monitor.sources.formats.rtcm import ephemerides
from monitor.sources.formats.rtcm.messages import carries_cn0, fields_of, number_of
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

# This message's DF051 is the Modified Julian Day, and its DF052 the second of that day in UTC, as
# in RTCM_DATA_FIELDS of pyrtcm 1.2.1.
_SYSTEM_PARAMETERS = 1013
_MODIFIED_JULIAN_1970 = 40_587


def date_of_recording(head: bytes, given: Broadcast, now: float, name: str) -> float:
    """A time within half a week of the recording's start. Says what it has assumed."""
    frames = [frame.data for frame in Framer(Tally(), (RTCM,)).feed(head, last=True)]
    stated = []
    for frame in frames:
        with suppress(ValueError):
            if number_of(frame) == _SYSTEM_PARAMETERS:
                fields = fields_of(frame)
                stated.append((fields["DF051"] - _MODIFIED_JULIAN_1970) * DAY + fields["DF052"])
            elif parameters := ephemerides.parameters_of(frame):
                by_week = parameters.time_by_week(now + WEEK)
                if by_week is not None:
                    stated.append(by_week)
    near: float
    if stated:
        near = median_low(stated)
        assumed = f"about {_day(near)}, as its ephemerides or message 1013 say"
    elif given:
        near = median(given.table["t"].tolist())
        assumed = f"about {_day(near)}, as --nav is"
    else:
        near = now + 3600 - WEEK / 2  # the hour allows for a slow clock
        assumed = "the last 7 days"
    if any(map(carries_cn0, frames)):
        logger.warning(
            "%s is RTCM, whose epochs state no week: assumed to be from %s; --date sets the day",
            name,
            assumed,
        )
    return near


def _day(t: float) -> str:
    return f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d}"
