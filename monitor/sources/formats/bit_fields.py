"""The widths and units in which each system broadcasts its parameters.

RTCM carries the same fields as the signals do, in another order. So a message is described by a
`Layout`, which gives the order alone. The names are those that `Parameters` reads.

The tables were checked against RTKLIB 2.4.3 b34 (rcvraw.c and rtcm3.c).
"""

from collections.abc import Mapping
from math import pi
from typing import Literal, NamedTuple


class BitField(NamedTuple):
    """A number in a message."""

    width: int
    unit: float = 1
    """In metres, radians and seconds."""
    sign: Literal["none", "complement", "magnitude"] = "none"

    def value_of(self, bits: str) -> float:
        count = int(bits, 2)
        if bits[0] == "1" and self.sign == "complement":
            count -= 1 << self.width
        elif bits[0] == "1" and self.sign == "magnitude":
            count = (1 << self.width - 1) - count
        return count * self.unit


Layout = tuple[str | int, ...]
"""The names of a message's fields, in order. A number stands for so many bits that are not read."""


def unpack(bits: str, fields: Mapping[str, BitField], layout: Layout) -> dict[str, float]:
    """The values in a string of ones and zeros. Raises ValueError if it is too short."""
    values = {}
    end = 0
    for entry in layout:
        start = end
        end += entry if isinstance(entry, int) else fields[entry].width
        if end > len(bits):
            raise ValueError(f"a message of only {len(bits)} bits")
        if isinstance(entry, str):
            values[entry] = fields[entry].value_of(bits[start:end])
    return values


def _signed(width: int, unit: float) -> BitField:
    return BitField(width, unit, "complement")


_ELLIPSE = {
    "root_axis": BitField(32, 2**-19),
    "eccentricity": BitField(32, 2**-33),
    **dict.fromkeys(("inclination", "node", "perigee", "mean_anomaly"), _signed(32, pi * 2**-31)),
    "extra_motion": _signed(16, pi * 2**-43),
    "inclination_rate": _signed(14, pi * 2**-43),
    "node_rate": _signed(24, pi * 2**-43),
}


def _harmonics(angle: BitField, radius: BitField) -> dict[str, BitField]:
    return {"cuc": angle, "cus": angle, "cic": angle, "cis": angle, "crc": radius, "crs": radius}


GPS = {
    **_ELLIPSE,
    **_harmonics(_signed(16, 2**-29), _signed(16, 2**-5)),
    "week": BitField(10),
    "toe": BitField(16, 16),
    "toc": BitField(16, 16),
    "af0": _signed(22, 2**-31),
    "af1": _signed(16, 2**-43),
    "af2": _signed(8, 2**-55),
    "tgd": _signed(8, 2**-31),
    "ura": BitField(4),
    "health": BitField(6),
}
"""And QZSS."""

KLOBUCHAR = {
    **{f"alpha{n}": _signed(8, 2**power) for n, power in enumerate((-30, -27, -24, -24))},
    **{f"beta{n}": _signed(8, 2**power) for n, power in enumerate((11, 14, 16, 16))},
}

GALILEO = {
    **_ELLIPSE,
    **_harmonics(_signed(16, 2**-29), _signed(16, 2**-5)),
    "slot": BitField(6),
    "week": BitField(12),
    "toe": BitField(14, 60),
    "toc": BitField(14, 60),
    "af0": _signed(31, 2**-34),
    "af1": _signed(21, 2**-46),
    "af2": _signed(6, 2**-59),
    "bgd_e5a": _signed(10, 2**-32),
    "bgd_e5b": _signed(10, 2**-32),
    "sisa": BitField(8),
    "health": BitField(6),  # I/NAV's: the status and the data's validity, of E5b and E1-B
    "e5a_status": BitField(2),
    "e5a_validity": BitField(1),
}

BEIDOU = {
    **_ELLIPSE,
    **_harmonics(_signed(18, 2**-31), _signed(18, 2**-6)),
    "week": BitField(13),
    "toe": BitField(17, 8),
    "toc": BitField(17, 8),
    "af0": _signed(24, 2**-33),
    "af1": _signed(22, 2**-50),
    "af2": _signed(11, 2**-66),
    "tgd": _signed(10, 1e-10),
    "tgd2": _signed(10, 1e-10),
    "ura": BitField(4),
    "health": BitField(1),
}

NAVIC = {
    **_ELLIPSE,
    **_harmonics(_signed(15, 2**-28), _signed(15, 2**-4)),
    "extra_motion": _signed(22, pi * 2**-41),
    "node_rate": _signed(22, pi * 2**-41),
    "week": BitField(10),
    "toe": BitField(16, 16),
}

GLONASS = {
    **dict.fromkeys(("x", "y", "z"), BitField(27, 1e3 * 2**-11, "magnitude")),
    **dict.fromkeys(("vx", "vy", "vz"), BitField(24, 1e3 * 2**-20, "magnitude")),
    **dict.fromkeys(("ax", "ay", "az"), BitField(5, 1e3 * 2**-30, "magnitude")),
    "slot": BitField(5),
    "day": BitField(11),  # NT, from 1 in each four years
    "hour": BitField(5),  # of tk, when the frame was sent
    "tb": BitField(7, 900),
    "tau": BitField(22, 2**-30, "magnitude"),
    "gamma": BitField(11, 2**-40, "magnitude"),
    "health": BitField(1),  # the highest bit of Bn
    "ln": BitField(1),
}
