"""Channel names: the RINEX satellite and the RINEX signal, such as G07-1C.

NMEA does not tell a signal's pilot from its data part where UBX does. Both then get RINEX's
code for the pair, so that a signal has one name whichever message reports it.
"""

from monitor.gnss.signals import Numbering, main_channel, satellite_in

# NMEA's satellite numbers that mean the same under any talker. Checked against nmeaid_to_prn in
# gpsd's drivers/driver_nmea0183.c (b023b68a), which does not have QZSS's 200 or BeiDou's 438 to
# 463.
_ANY_SYSTEM: Numbering = (
    (1, 32, "G", 0),
    (33, 64, "S", 13),
    (65, 96, "R", 64),
    (120, 158, "S", 100),
    (193, 200, "J", 192),
    (201, 263, "C", 200),
    (301, 336, "E", 300),
    (401, 463, "C", 400),
)
# The numbers that a system has under its own talker. Checked against the same function, except for
# Galileo's 211 to 246, which it does not have.
_BEIDOU: Numbering = ((1, 63, "C", 0),)
_QZSS: Numbering = ((1, 10, "J", 0), (193, 202, "J", 192))
_TALKERS: dict[str, Numbering] = {
    "GL": ((1, 32, "R", 0),),
    "GA": ((1, 36, "E", 0), (101, 136, "E", 100), (211, 246, "E", 210)),
    "PQ": _BEIDOU,
    "GB": _BEIDOU,
    "BD": _BEIDOU,
    "GQ": _QZSS,
    "QZ": _QZSS,
    "GI": ((1, 14, "I", 0),),
}
# The satellite numbers of the UBX messages that have no gnssId. Checked against ubx_to_prn in
# gpsd's u-blox driver, where QZSS ends at 199.
_LEGACY_UBX: Numbering = (
    (1, 32, "G", 0),
    (33, 64, "C", 27),
    (65, 96, "R", 64),
    (120, 158, "S", 100),
    (159, 163, "C", 158),
    (193, 202, "J", 192),
    (211, 246, "E", 210),
)
# UBX's svId for each gnssId. The ids are those of GNSSLIST in pyubx2 1.4.0, and the offsets those
# of RTKLIB's rcv/ublox.c (rtklibexplorer, 6e01f693). The ends of the ranges were not checked.
_GNSS_IDS: dict[int, Numbering] = {
    0: ((1, 32, "G", 0),),
    1: ((120, 158, "S", 100),),
    2: ((1, 36, "E", 0),),
    3: ((1, 63, "C", 0),),
    5: ((1, 10, "J", 0),),
    6: ((1, 32, "R", 0),),
    7: ((1, 14, "I", 0),),
}

# The signals of NMEA 4.11, from id 1 up. SIGNALID in pynmeagps 1.1.8 confirms ids 1 and 5 to 8 of
# GPS, 1 and 3 of GLONASS, 1, 2 and 7 of Galileo, 1, 3, 5 and 11 of BeiDou, 1 and 4 to 8 of QZSS,
# and 1 of NavIC. It does not list the others.
_NMEA_SIGNALS = {
    "G": ("1C", "1P", "1M", "2P", "2S", "2L", "5I", "5Q"),
    "R": ("1C", "1P", "2C", "2P"),
    "E": ("5X", "7X", "8X", "6A", "6X", "1A", "1X"),
    "C": ("2I", "2Q", "1X", "1A", "5X", "7Z", "8X", "6I", "6Q", "6A", "7I", "7Q"),
    "J": ("1C", "1S", "1L", "1Z", "2S", "2L", "5I", "5Q", "6S", "6E"),
    "I": ("5A", "9A", "5B", "9B", "1X"),
}
_NMEA_SIGNALS["S"] = _NMEA_SIGNALS["G"]

# UBX's sigId. Checked against SIGID in pyubx2 1.4.0, which has all but Galileo's 10.
_UBX_SIGNALS = {
    "G": {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    "S": {0: "1C"},
    "E": {0: "1X", 1: "1X", 3: "5X", 4: "5X", 5: "7X", 6: "7X", 8: "6X", 9: "6X", 10: "6A"},
    "C": {0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 10: "6I"}
    | {5: "1X", 6: "1X", 7: "5X", 8: "5X"},
    "J": {0: "1C", 1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    "R": {0: "1C", 2: "2C"},
    "I": {0: "5A"},
}


def nmea_channel(talker: str, number: int, signal: int | None) -> str | None:
    """The channel in a GSV sentence. With no signal id, it is the system's main signal."""
    own = _TALKERS.get(talker, ())
    satellite = satellite_in(own, number)
    if satellite is None and (number > 64 or not own):
        satellite = satellite_in(_ANY_SYSTEM, number)
    if satellite is None:
        return None
    if signal is None:
        return main_channel(satellite)
    codes = _NMEA_SIGNALS[satellite[0]]
    return f"{satellite}-{codes[signal - 1] if 0 < signal <= len(codes) else f'nmea{signal}'}"


def ubx_channel(gnss: int, number: int, signal: int) -> str | None:
    """The channel for a gnssId, svId and sigId."""
    satellite = satellite_in(_GNSS_IDS.get(gnss, ()), number)
    if satellite is None:
        return None
    return f"{satellite}-{_UBX_SIGNALS[satellite[0]].get(signal, f'ubx{signal}')}"


def legacy_ubx_channel(number: int) -> str | None:
    """The channel for an svid of NAV-SVINFO or RXM-RAW."""
    satellite = satellite_in(_LEGACY_UBX, number)
    return satellite and main_channel(satellite)
