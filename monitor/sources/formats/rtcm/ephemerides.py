"""Ephemerides from messages 1019, 1020, 1041, 1042 and 1044 to 1046.

The layouts were checked against RTKLIB 2.4.3 b34 (rtcm3.c) and pyrtcm 1.2.1 (rtcmtypes_get.py).
pyrtcm does not read them here, as it leaves GLONASS's clock unscaled and BeiDou's delays in
nanoseconds.
"""

from typing import NamedTuple

from monitor.sources.formats import bit_fields
from monitor.sources.formats.bit_fields import BitField, Layout, unpack
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.rtcm.messages import number_of

_NUMBER_WIDTH = 12
_LOWEST_FREQUENCY_NUMBER = -7


class _Message(NamedTuple):
    """What follows the message's number and the satellite's."""

    system: str
    fields: dict[str, BitField]
    layout: Layout
    slot_width: int = 6


_ORBIT = (
    "crs", "extra_motion", "mean_anomaly", "cuc", "eccentricity", "cus", "root_axis", "toe",
    "cic", "node", "cis", "inclination", "crc", "perigee", "node_rate",
)  # fmt: skip
_CLOCK = ("toc", "af2", "af1", "af0")
_GPS = ("week", "ura", 2, "inclination_rate", 8, *_CLOCK, 10, *_ORBIT, "tgd", "health")
_QZSS = (*_CLOCK, 8, *_ORBIT, "inclination_rate", 2, "week", "ura", "health", "tgd")
_BEIDOU = ("week", "ura", "inclination_rate", 5, *_CLOCK, 5, *_ORBIT, "tgd", "tgd2", "health")
_GALILEO = ("week", 10, "sisa", "inclination_rate", *_CLOCK, *_ORBIT, "bgd_e5a")
_NAVIC = (
    "week", 74, "extra_motion", 20, "cuc", "cus", "cic", "cis", "crc", "crs", "inclination_rate",
    "mean_anomaly", "toe", "eccentricity", "root_axis", "node", "perigee", "node_rate",
    "inclination",
)  # fmt: skip
_GLONASS = (
    "frequency_number", 4, "hour", 7, "health", 1, "tb",
    "vx", "x", "ax", "vy", "y", "ay", "vz", "z", "az", 1, "gamma", 2, "ln", "tau", 15,
    "day", 2, "has_calendar", 43, "four_years",
)  # fmt: skip
_GLONASS_FIELDS = bit_fields.GLONASS | {
    "frequency_number": BitField(5),
    "has_calendar": BitField(1),
    "four_years": BitField(5),  # N4, from 1 in 1996
}

_MESSAGES = {
    1019: _Message("G", bit_fields.GPS, _GPS),
    1020: _Message("R", _GLONASS_FIELDS, _GLONASS),
    1041: _Message("I", bit_fields.NAVIC, _NAVIC),
    1042: _Message("C", bit_fields.BEIDOU, _BEIDOU),
    1044: _Message("J", bit_fields.GPS, _QZSS, slot_width=4),
    1045: _Message("E", bit_fields.GALILEO, (*_GALILEO, "e5a_status", "e5a_validity")),
    1046: _Message("E", bit_fields.GALILEO, (*_GALILEO, "bgd_e5b", "health")),
}


def parameters_of(frame: bytes) -> Parameters | None:
    """None for any other message. Raises ValueError for one that is cut short."""
    message = _MESSAGES.get(number_of(frame))
    if message is None:
        return None
    bits = "".join(f"{byte:08b}" for byte in frame[3:-3])
    start = _NUMBER_WIDTH + message.slot_width
    values = unpack(bits[start:], message.fields, message.layout)
    if message.system == "R":
        values["frequency_number"] += _LOWEST_FREQUENCY_NUMBER
        values["four_years"] *= values.pop("has_calendar")
    return Parameters(f"{message.system}{int(bits[_NUMBER_WIDTH:start], 2):02}", values)
