"""What RTCM's messages are, and their fields."""

from typing import Any, NamedTuple

from monitor.errors import import_extra
from monitor.gnss.epochs import Observation
from monitor.gnss.timescales import (
    BEIDOU_BEHIND_GPS,
    DAY,
    GPS_EPOCH,
    WEEK,
    gps_from_utc,
    nearest,
    utc_from_gps,
)
from monitor.sources.formats.parameters import MOSCOW

MSM_SYSTEMS = dict(zip(range(107, 114), "GRESJCI", strict=True))
"""The system of an MSM, by its number without the last digit, as in PRNSIGMAP of pyrtcm 1.2.1."""
# The older messages that have a C/N0 field in RTCM_PAYLOADS_GET of pyrtcm 1.2.1.
LEGACY_SYSTEMS = {1002: "G", 1004: "G", 1010: "R", 1012: "R"}
_LEGACY_WITHOUT_CN0 = (1001, 1003, 1009, 1011)

Fields = dict[str, Any]


class Measurements(NamedTuple):
    """One message's part of an epoch."""

    station: int
    t: float
    is_last: bool
    observations: list[Observation]
    unnamed: int = 0


def number_of(frame: bytes) -> int:
    """A frame's message number, or 0 for the empty frames that keep a link alive."""
    return int.from_bytes(frame[3:-3][:2]) >> 4


def system_of(number: int) -> str:
    """The RINEX letter of the system, for the number of a message that carries C/N0."""
    return LEGACY_SYSTEMS.get(number) or MSM_SYSTEMS[number // 10]


def is_msm(number: int) -> bool:
    return number // 10 in MSM_SYSTEMS and 1 <= number % 10 <= 7


def carries_cn0(frame: bytes) -> bool:
    number = number_of(frame)
    return number in LEGACY_SYSTEMS or (is_msm(number) and number % 10 >= 4)


def lacks_cn0(number: int) -> bool:
    """Whether it holds observations, but no C/N0."""
    return number in _LEGACY_WITHOUT_CN0 or (is_msm(number) and number % 10 < 4)


def fields_of(frame: bytes) -> Fields:
    """A frame's fields by the standard's names, such as DF004. Raises ValueError if malformed."""
    library = import_extra("pyrtcm", "receivers")
    try:
        return dict(vars(library.RTCMMessage(payload=frame[3:-3])))
    except (library.RTCMMessageError, library.RTCMParseError, library.RTCMTypeError) as error:
        raise ValueError(error) from error


def utc_of(system: str, seconds: float, near: float) -> float:
    """The UTC nearest to `near` at which the system's week, or GLONASS's day, is this old."""
    if seconds >= (DAY + 1 if system == "R" else WEEK):
        raise ValueError(f"a time of {seconds} s")
    if system == "R":
        return round(nearest(seconds - MOSCOW, DAY, near), 3)
    seconds += GPS_EPOCH + (BEIDOU_BEHIND_GPS if system == "C" else 0)
    return round(utc_from_gps(nearest(seconds, WEEK, gps_from_utc(near))), 3)
