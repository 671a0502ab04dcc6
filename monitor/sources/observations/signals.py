"""What signals are called, and their wavelengths."""

from collections.abc import Sequence

import numpy as np

from monitor.sources.observations.epochs import Floats, Indices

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


def wavelengths(channels: Sequence[str], index: Indices, frequency_numbers: Floats) -> Floats:
    """Metres for each row of `index`. NaN where the band or a needed number is not known."""
    bands = [
        _OWN_BANDS.get(channel[0] + channel[4], (_BANDS.get(channel[4], np.nan), 0.0))
        for channel in channels
    ]
    centre, step = np.array(bands)[index].T
    megahertz: Floats = np.where(step > 0, centre + step * frequency_numbers, centre)
    return SPEED_OF_LIGHT / 1e6 / megahertz
