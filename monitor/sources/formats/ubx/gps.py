"""LNAV, the navigation message of GPS and QZSS.

The layouts were checked against RTKLIB 2.4.3 b34 (rcvraw.c: decode_frame_eph, decode_frame_ion).
"""

from collections.abc import Sequence

from monitor.gnss.atmosphere import Klobuchar
from monitor.sources.formats.bit_fields import GPS, KLOBUCHAR, unpack
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.ubx.parts import NavigationMessage, Part, Sender

PREAMBLE = 0x8B
WORDS = 10
_HEADER = 48  # the telemetry and handover words
_IONOSPHERE_PAGE = 56  # the id of page 18 of subframe 4
# Where each subframe has its IODE, or the lower eight bits of the IODC.
_ISSUE_AT = {1: 168, 2: 48, 3: 216}
_LAYOUT = (
    _HEADER, "week", 2, "ura", "health", 90, "tgd", 8, "toc", "af2", "af1", "af0", 2,
    _HEADER, 8, "crs", "extra_motion", "mean_anomaly", "cuc", "eccentricity", "cus", "root_axis",
    "toe", 8,
    _HEADER, "cic", "node", "cis", "inclination", "crc", "perigee", "node_rate", 8,
    "inclination_rate",
)  # fmt: skip


def _read(sender: Sender, subframes: list[str]) -> Parameters:
    return Parameters(sender.satellite, unpack("".join(subframes), GPS, _LAYOUT))


_LNAV = NavigationMessage((1, 2, 3), _read)


def subframe_of(words: Sequence[int], system: str) -> Part | Klobuchar | None:
    """From words without parity. None for an almanac. Raises ValueError for damage."""
    bits = "".join(f"{word & 0xFFFFFF:024b}" for word in words)
    number = int(bits[43:46], 2)
    if int(bits[:8], 2) != PREAMBLE or not 1 <= number <= 5:
        raise ValueError("no subframe")
    if number in _ISSUE_AT:
        issue = bits[_ISSUE_AT[number] :][:8]
        return Part(_LNAV, number, bits, issue, time=6 * int(bits[24:41], 2))
    # QZSS has coefficients too, but they are fitted to its own region.
    if system == "G" and number == 4 and int(bits[50:56], 2) == _IONOSPHERE_PAGE:
        values = tuple(unpack(bits[56:], KLOBUCHAR, tuple(KLOBUCHAR)).values())
        return Klobuchar(values[:4], values[4:])
    return None
