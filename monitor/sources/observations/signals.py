"""What signals are called, and their wavelengths."""

from collections.abc import Sequence
from math import nan

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SPEED_OF_LIGHT = 299_792_458.0

# Formats differ on whether they tell pilot from data, or one way to track P(Y) from another.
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

# By RINEX's band: the carrier in MHz, and its step for each GLONASS frequency number.
_BANDS = {"1": 1575.42, "2": 1227.6, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795}
_OWN_BANDS = {
    "C2": (1561.098, 0.0),
    "C6": (1268.52, 0.0),
    "I9": (2492.028, 0.0),
    "R1": (1602.0, 0.5625),
    "R2": (1246.0, 0.4375),
    "R3": (1202.025, 0.0),
    "R4": (1600.995, 0.0),
    "R6": (1248.06, 0.0),
}


def channel_code(system: str, code: str) -> str:
    """What follows the satellite in a channel's name, for a RINEX 3 signal code.

    >>> channel_code("E", "1C"), channel_code("G", "1C")
    ('1X', '1C')
    """
    return _CODES.get((system, code), code)


def carrier_frequency(system: str, band: str) -> float:
    """Hertz, at the middle of GLONASS's channels. NaN for a band that is not known."""
    return 1e6 * _band(system, band)[0]


def wavelength(channel: str, frequency_number: float) -> float:
    """Metres. NaN where the band or a needed number is not known."""
    centre, step = _band(channel[0], channel[4])
    return SPEED_OF_LIGHT / 1e6 / (centre + step * frequency_number if step else centre)


def wavelengths(
    channels: Sequence[str], index: NDArray[np.intp], frequency_numbers: Floats
) -> Floats:
    """`wavelength` for each row of `index`."""
    centre, step = np.array([_band(channel[0], channel[4]) for channel in channels])[index].T
    megahertz: Floats = np.where(step > 0, centre + step * frequency_numbers, centre)
    return SPEED_OF_LIGHT / 1e6 / megahertz


def _band(system: str, band: str) -> tuple[float, float]:
    return _OWN_BANDS.get(system + band) or (_BANDS.get(band, nan), 0.0)
