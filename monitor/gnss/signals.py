"""The systems and their signals: what they are called, and their wavelengths.

A channel is one signal of one satellite, named as in RINEX 3: G07-1C is GPS satellite 7, band 1,
attribute C. Its kind is the same without the satellite's number: G1C.
"""

import re
from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from monitor.gnss.arrays import Floats, Indices

SPEED_OF_LIGHT = 299_792_458.0  # metres a second, as CLIGHT in rtklib.h of RTKLIB-EX 2.5.0

ANY_KIND = "any"
"""The kind of a channel whose name is not of that form."""
_CHANNEL = re.compile(r"([A-Z])\d+-S?(\d[A-Z])")

Numbering = tuple[tuple[int, int, str, int], ...]
"""A format's numbers for satellites: (first, last, system, what to subtract for RINEX's)."""


class Band(NamedTuple):
    """A carrier, and what its system calls it."""

    name: str
    megahertz: float
    step: float = 0.0
    """Megahertz for each GLONASS frequency number."""


class System(NamedTuple):
    """A constellation."""

    name: str
    main_code: str
    """The signal that a receiver of one band tracks."""
    bands: dict[str, Band]
    """The system's bands, by RINEX's digit."""


_L1, _L2, _L5, _L6, _E5B, _E5 = 1575.42, 1227.6, 1176.45, 1278.75, 1207.14, 1191.795
# The systems by RINEX's letter, in the order in which the views list them. The bands' digits and
# frequencies are those of RINEX 3.04, tables 4 to 10, except NavIC's L1, which it does not have.
SYSTEMS = {
    "G": System("GPS", "1C", {"1": Band("L1", _L1), "2": Band("L2", _L2), "5": Band("L5", _L5)}),
    "E": System("Galileo", "1X", {
        "1": Band("E1", _L1), "5": Band("E5a", _L5), "6": Band("E6", _L6),
        "7": Band("E5b", _E5B), "8": Band("E5", _E5)}),
    "C": System("BeiDou", "2I", {
        "1": Band("B1C", _L1), "2": Band("B1I", 1561.098), "5": Band("B2a", _L5),
        "6": Band("B3", 1268.52), "7": Band("B2b", _E5B), "8": Band("B2", _E5)}),
    "R": System("GLONASS", "1C", {
        "1": Band("G1", 1602.0, 0.5625), "2": Band("G2", 1246.0, 0.4375), "3": Band("G3", 1202.025),
        "4": Band("G1a", 1600.995), "6": Band("G2a", 1248.06)}),
    "J": System("QZSS", "1C", {
        "1": Band("L1", _L1), "2": Band("L2", _L2), "5": Band("L5", _L5), "6": Band("L6", _L6)}),
    "I": System("NavIC", "5A", {
        "1": Band("L1", _L1), "5": Band("L5", _L5), "9": Band("S", 2492.028)}),
    "S": System("SBAS", "1C", {"1": Band("L1", _L1), "5": Band("L5", _L5)}),
}  # fmt: skip
# BeiDou-2's signal in the band that BeiDou-3 uses for B2b.
_OWN_NAMES = dict.fromkeys(("C7I", "C7Q", "C7X"), "B2I")
_UNKNOWN_BAND = Band("", nan)

# Formats differ on whether they tell pilot from data, or one way to track P(Y) from another. So
# each code here also stands for the listed attributes of its band, whose meanings are in RINEX
# 3.04, tables 4, 6 and 9.
_ALIASES = {
    "G": {"1P": "WY", "2P": "WYD"},
    "E": {"1X": "BC", "5X": "IQ", "6X": "BC", "7X": "IQ", "8X": "IQ"},
    "C": {"1X": "DP", "5X": "DP", "7Z": "DP", "8X": "DP"},
}
_CODES = {
    (system, code[0] + attribute): code
    for system, aliases in _ALIASES.items()
    for code, attributes in aliases.items()
    for attribute in attributes
}


def satellite_in(numbering: Numbering, number: int) -> str | None:
    """RINEX's name for the satellite that a format numbers so."""
    for first, last, system, base in numbering:
        if first <= number <= last:
            return f"{system}{number - base:02}"
    return None


def main_channel(satellite: str) -> str:
    """The channel of a satellite's main signal."""
    return f"{satellite}-{SYSTEMS[satellite[0]].main_code}"


def kind_of(channel: str) -> str:
    """The system and signal, such as `G1C` for `G07-1C`."""
    match = _CHANNEL.fullmatch(channel)
    return match[1] + match[2] if match else ANY_KIND


def signal_name(kind: str) -> tuple[str, str]:
    """The system and the signal, in words.

    >>> signal_name("E7X"), signal_name("C7I")
    (('Galileo', 'E5b (7X)'), ('BeiDou', 'B2I (7I)'))
    """
    if kind == ANY_KIND:
        return "unnamed signal", ""
    system = SYSTEMS[kind[0]].name if kind[0] in SYSTEMS else kind[0]
    band = _OWN_NAMES.get(kind) or _band(kind[0], kind[1]).name
    return system, f"{band} ({kind[1:]})" if band else kind[1:]


def channel_code(system: str, code: str) -> str:
    """What follows the satellite in a channel's name, for a RINEX 3 signal code.

    >>> channel_code("E", "1C"), channel_code("G", "1C")
    ('1X', '1C')
    """
    return _CODES.get((system, code), code)


def carrier_frequency(system: str, band: str) -> float:
    """The carrier in hertz, for GLONASS that of frequency number 0. NaN for an unknown band."""
    return 1e6 * _band(system, band).megahertz


def wavelength(channel: str, frequency_number: float) -> float:
    """The wavelength in metres, or NaN if the band or GLONASS's frequency number is not known."""
    _, centre, step = _band(channel[0], channel[4])
    return SPEED_OF_LIGHT / 1e6 / (centre + step * frequency_number if step else centre)


def wavelengths(channels: Sequence[str], index: Indices, frequency_numbers: Floats) -> Floats:
    """`wavelength` for each row of `index`."""
    bands = np.reshape([_band(name[0], name[4])[1:] for name in channels], (-1, 2))
    centre, step = bands[index].T
    megahertz: Floats = np.where(step > 0, centre + step * frequency_numbers, centre)
    return SPEED_OF_LIGHT / 1e6 / megahertz


def _band(system: str, band: str) -> Band:
    return SYSTEMS[system].bands.get(band, _UNKNOWN_BAND) if system in SYSTEMS else _UNKNOWN_BAND
