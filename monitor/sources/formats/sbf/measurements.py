"""The MeasEpoch block.

The layout and units were checked against SBF_BLOCKS in pysbf2 1.0.7. The C/N0's offset and
GLONASS's frequency number were checked against decode_measepoch in RTKLIB's rcv/septentrio.c
(rtklibexplorer, 94c6ee49).
"""

from collections.abc import Iterator
from math import nan
from struct import Struct

from monitor.gnss.epochs import Observation
from monitor.gnss.signals import channel_code, satellite_in, wavelength

_START = 20
_FIRST = Struct("<xBBBIiHbBHBB")  # a satellite's first signal
_OTHER = Struct("<BBBBbBHHH")  # each further signal, as offsets from the first
_EXTENDED = 31  # the signal's number goes on in ObsInfo
_NO_CN0 = 255
# As much as both kinds of sub-block can hold. Their highest values mean that there is no carrier,
# which the carrier's own field says too.
_LONGEST_LOCK = 254
_WITHOUT_OFFSET = (1, 2)  # P(Y), whose C/N0 can be below 10 dB-Hz

# Checked against svid2sat in that file of RTKLIB, and for QZSS's 188 to 190, which older
# receivers gave to L-band beams, against RTKLIB-EX's pull request 881.
_SATELLITES = (
    (1, 37, "G", 0),
    (38, 61, "R", 37),
    (63, 68, "R", 38),
    (71, 106, "E", 70),
    (120, 140, "S", 100),
    (141, 180, "C", 140),
    (181, 190, "J", 180),
    (191, 197, "I", 190),
    (198, 215, "S", 157),
    (216, 222, "I", 208),
    (223, 245, "C", 182),
)
# Checked against sig_tbl in that file and SIGNAL_TYPE in pysbf2. Neither has a code for NavIC's 37.
_SIGNALS = {
    "G": {0: "1C", 1: "1W", 2: "2W", 3: "2L", 4: "5Q", 5: "1L"},
    "R": {8: "1C", 9: "1P", 10: "2P", 11: "2C", 12: "3Q"},
    "E": {17: "1C", 19: "6C", 20: "5Q", 21: "7Q", 22: "8Q"},
    "S": {24: "1C", 25: "5I"},
    "C": {13: "1P", 14: "5P", 28: "2I", 29: "7I", 30: "6I", 34: "7D"},
    "J": {6: "1C", 7: "2L", 26: "5Q", 27: "6L", 32: "1L", 33: "1Z", 38: "1E", 39: "5P"},
    "I": {15: "5A", 36: "9A", 37: "1P"},
}


def satellite_of(svid: int) -> str | None:
    """The satellite of an SVID, or None for an L-band beam or an unknown GLONASS slot."""
    return satellite_in(_SATELLITES, svid)


def read(block: bytes, t: float) -> Iterator[tuple[int, Observation | None]]:
    """Each signal's antenna and observation, or None if it has no name.

    Raises ValueError or struct.error for a block that makes no sense.
    """
    satellites, first_size, other_size = block[14:17]
    if satellites and first_size < _FIRST.size:
        raise ValueError("sub-blocks that are too short")
    offset = _START
    for _ in range(satellites):
        kind, svid, misc, code, doppler, low, high, cn0, lock, info, others = _FIRST.unpack_from(
            block, offset
        )
        offset += first_size
        if others and other_size < _OTHER.size:
            raise ValueError("sub-blocks that are too short")
        satellite = satellite_of(svid)
        number = (info >> 3) - 8 if 8 <= kind & 31 <= 11 else nan
        pseudorange = ((misc & 15) << 32 | code) / 1000 or nan
        first = _signal(t, satellite, number, kind, info, cn0, lock, pseudorange, high, low)
        speed = nan
        if first and doppler != -(2**31):
            first = first._replace(doppler=doppler / 1e4)
            speed = first.doppler * wavelength(first.channel, number)
        yield kind >> 5, first

        for _ in range(others):
            kind, lock, cn0, highs, high, info, code, low, doppler = _OTHER.unpack_from(
                block, offset
            )
            offset += other_size
            own_range = pseudorange + _joined(highs & 7, 3, code) / 1000
            other = _signal(t, satellite, number, kind, info, cn0, lock, own_range, high, low)
            if other:
                scaled = speed / wavelength(other.channel, number)
                other = other._replace(doppler=scaled + _joined(highs >> 3, 5, doppler) / 1e4)
            yield kind >> 5, other


def _signal(
    t: float,
    satellite: str | None,
    number: float,
    kind: int,
    info: int,
    cn0: int,
    lock: int,
    pseudorange: float,
    carrier_high: int,
    carrier_low: int,
) -> Observation | None:
    signal = 32 + (info >> 3) if kind & 31 == _EXTENDED else kind & 31
    if satellite is None or (code := _SIGNALS[satellite[0]].get(signal)) is None:
        return None
    channel = f"{satellite}-{channel_code(satellite[0], code)}"
    level = cn0 / 4 + (0 if signal in _WITHOUT_OFFSET else 10)
    excess = _joined(carrier_high & 255, 8, carrier_low) / 1000
    return Observation(
        t,
        channel,
        cn0=level if level and cn0 != _NO_CN0 else nan,
        pseudorange=pseudorange,
        carrier=pseudorange / wavelength(channel, number) + excess,
        lock_time=min(lock, _LONGEST_LOCK),
        half_cycle=bool(info & 4),
        frequency_number=number,
    )


def _joined(high: int, width: int, low: int) -> float:
    """A signed number from its `width` high bits and its 16 low ones.

    The most negative value marks an absent measurement, and gives NaN.
    """
    value, sign = high << 16 | low, 1 << width + 15
    return nan if value == sign else (value ^ sign) - sign
