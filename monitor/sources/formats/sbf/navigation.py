"""The blocks of ephemerides, and GPSIon.

The layouts were checked against pysbf2 1.0.7 (sbftypes_blocks.py), and the units and Galileo's
health against RTKLIB 2.4.3 b34 (septentrio.c).
"""

from math import isnan, nan, pi
from struct import unpack_from

from monitor.gnss.atmosphere import Klobuchar
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.sbf.header import number_of
from monitor.sources.formats.sbf.measurements import satellite_of

_GPS_ION = 5893
_DO_NOT_USE = -2e10
_FNAV = 16  # GALNav's source
_FREQUENCY_NUMBER_OFFSET = 8

# Each field's offset in the block, and its type.
_Layout = dict[str, tuple[int, str]]
_LIKE_GPS: _Layout = {
    "toc": (32, "I"), "af2": (36, "f"), "af1": (40, "f"), "af0": (44, "f"),
    "crs": (48, "f"), "extra_motion": (52, "f"), "mean_anomaly": (56, "d"), "cuc": (64, "f"),
    "eccentricity": (68, "d"), "cus": (76, "f"), "root_axis": (80, "d"), "toe": (88, "I"),
    "cic": (92, "f"), "node": (96, "d"), "cis": (104, "f"), "inclination": (108, "d"),
    "crc": (116, "f"), "perigee": (120, "d"), "node_rate": (128, "f"),
    "inclination_rate": (132, "f"), "week": (138, "H"),
}  # fmt: skip
_GPS = _LIKE_GPS | {"ura": (19, "B"), "health": (20, "B"), "tgd": (28, "f")}
_BEIDOU = _LIKE_GPS | {"ura": (18, "B"), "health": (19, "B"), "tgd": (24, "f"), "tgd2": (28, "f")}
_GALILEO: _Layout = {
    "source": (15, "B"), "root_axis": (16, "d"), "mean_anomaly": (24, "d"),
    "eccentricity": (32, "d"), "inclination": (40, "d"), "perigee": (48, "d"), "node": (56, "d"),
    "node_rate": (64, "f"), "inclination_rate": (68, "f"), "extra_motion": (72, "f"),
    "cuc": (76, "f"), "cus": (80, "f"), "crc": (84, "f"), "crs": (88, "f"), "cic": (92, "f"),
    "cis": (96, "f"), "toe": (100, "I"), "toc": (104, "I"), "af2": (108, "f"), "af1": (112, "f"),
    "af0": (116, "d"), "week": (124, "H"), "health": (130, "H"), "sisa_e5a": (133, "B"),
    "sisa": (134, "B"), "bgd_e5a": (136, "f"), "bgd_e5b": (140, "f"),
}  # fmt: skip
_GLONASS: _Layout = {
    "frequency_number": (15, "B"), "x": (16, "d"), "y": (24, "d"), "z": (32, "d"),
    "vx": (40, "f"), "vy": (44, "f"), "vz": (48, "f"), "ax": (52, "f"), "ay": (56, "f"),
    "az": (60, "f"), "gamma": (64, "f"), "tau": (68, "f"), "toe": (76, "I"), "health": (85, "B"),
    "ln": (90, "B"),
}  # fmt: skip
_BLOCKS = {
    5891: ("G", _GPS),
    4095: ("J", _GPS),
    4081: ("C", _BEIDOU),
    4002: ("E", _GALILEO),
    4004: ("R", _GLONASS),
}
_IN_SEMICIRCLES = (
    "inclination", "node", "perigee", "mean_anomaly", "extra_motion", "inclination_rate",
    "node_rate",
)  # fmt: skip
_IN_KILOMETRES = ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")
_UNITS = dict.fromkeys(_IN_SEMICIRCLES, pi) | dict.fromkeys(_IN_KILOMETRES, 1e3)


def navigation_of(block: bytes) -> Parameters | Klobuchar | None:
    """None for any other block. Raises ValueError or struct.error for one that makes no sense."""
    number = number_of(block)
    if number == _GPS_ION:
        return Klobuchar(unpack_from("<4f", block, 16), unpack_from("<4f", block, 32))
    if number not in _BLOCKS:
        return None
    system, layout = _BLOCKS[number]
    values = {}
    for name, (offset, kind) in layout.items():
        (value,) = unpack_from(f"<{kind}", block, offset)
        values[name] = nan if value == _DO_NOT_USE else value * _UNITS.get(name, 1)
    satellite = satellite_of(block[14])
    if satellite is None:
        return None
    if satellite[0] != system:
        raise ValueError(f"{satellite} in block {number}")
    if system == "E":
        _adapt_galileo(values)
    elif system == "R":
        values["frequency_number"] -= _FREQUENCY_NUMBER_OFFSET
        values["health"] = int(values["health"]) >> 2  # the highest of Bn's three bits
    elif system == "C" and isnan(values["tgd2"]):  # not every satellite sends B2I
        values["tgd2"] = 0.0
    return Parameters(satellite, values)


def _adapt_galileo(values: dict[str, float]) -> None:
    # Each of three signals has four bits, the lowest of which says that the others are known.
    signals = [int(values["health"]) >> shift & 15 for shift in (0, 4, 8)]
    values["health"] = any(bits & 1 and bits >> 1 for bits in signals)
    if values["source"] == _FNAV:
        values["sisa"] = values["sisa_e5a"]
        del values["bgd_e5b"]
