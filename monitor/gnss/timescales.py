"""The systems' times as Unix time in UTC."""

import calendar
from bisect import bisect_right

import numpy as np

from monitor.gnss.arrays import Floats

# The GPS epoch, 1980-01-06, and BeiDou's offset agree with EPOCH0_GPS and leapsecond in pynmeagps
# 1.1.8.
GPS_EPOCH = 315_964_800  # as Unix time
DAY = 86_400
WEEK = 7 * DAY
BEIDOU_BEHIND_GPS = 14  # seconds

# The years since the GPS epoch in which a leap second came just before 1 July or 1 January. Checked
# against leap-seconds.list of tzdata 2025b, which is valid until 2026-06-28.
_JULY_LEAPS = (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_JANUARY_LEAPS = (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_MIDNIGHTS = sorted(
    calendar.timegm((year, month, 1, 0, 0, 0))
    for month, years in ((7, _JULY_LEAPS), (1, _JANUARY_LEAPS))
    for year in years
)
_LEAPS_IN_GPS_TIME = [midnight + count for count, midnight in enumerate(_MIDNIGHTS, start=1)]


def utc_from_gps(t: float) -> float:
    """`t` counts seconds from 1970 on the GPS scale, which Galileo, QZSS and NavIC share.

    >>> utc_from_gps(1_465_211_441), utc_from_gps(1_773_144_018)
    (1465211424, 1773144000)
    """
    return t - bisect_right(_LEAPS_IN_GPS_TIME, t)


def utc_from_beidou(t: float) -> float:
    """The Unix time in UTC for `t`, which counts seconds from 1970 on BeiDou's scale."""
    return utc_from_gps(t + BEIDOU_BEHIND_GPS)


def gps_from_utc(t: float) -> float:
    """The inverse of `utc_from_gps`."""
    return t + bisect_right(_MIDNIGHTS, t)


def nearest(t: float, period: float, near: float) -> float:
    """`t`, moved by whole periods to lie nearest to `near`."""
    return t + period * round((near - t) / period)


def gps_times(t: Floats) -> Floats:
    """`gps_from_utc` of many times."""
    return t + np.searchsorted(_MIDNIGHTS, t, "right")
