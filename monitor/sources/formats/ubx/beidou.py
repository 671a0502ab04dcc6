"""BeiDou's navigation messages: D2 from the geostationary satellites, and D1 from the others.

Fields run on from one word to the next, and from one subframe or page to the next. They are whole
again once the parity and the headers are cut out.

The layouts were checked against RTKLIB 2.4.3 b34 (rcvraw.c: decode_bds_d1_eph, decode_bds_d2_eph).
"""

from collections.abc import Sequence
from functools import partial

from monitor.sources.formats.bit_fields import BEIDOU, Layout, unpack
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.ubx.parts import NavigationMessage, Part, Sender

_WORDS = 10
_PREAMBLE = "11100010010"
_HEADER = 38  # bits, up to the end of the second of the week
_NOT_GEOSTATIONARY = range(6, 59)
_D1_SECONDS = 6  # from one subframe to the next
_D2_SECONDS = 3  # from one page to the next

_START = ("health", 5, "ura", "week", "toc", "tgd", "tgd2")
_D1_LAYOUT = (
    *_START, 64, "af2", "af0", "af1", 5,
    "extra_motion", "cuc", "mean_anomaly", "eccentricity", "cus", "crc", "crs", "root_axis",
    "toe", "inclination", "cic", "node_rate", "cis", "inclination_rate", "node", "perigee",
)  # fmt: skip
_D2_LAYOUT = (
    *_START, 38, "af0", "af1", "af2", 5,
    "extra_motion", "cuc", "mean_anomaly", "cus", "eccentricity", "root_axis", "cic", "cis",
    "toe", "inclination", "crc", "crs", "node_rate", "node", "perigee", "inclination_rate",
)  # fmt: skip
# The bits that each page uses after its number. Page 2 is of the ionosphere.
_D2_WIDTHS = {1: 60, 3: 66, 4: 64, 5: 64, 6: 64, 7: 64, 8: 66, 9: 64, 10: 19}


def _read(layout: Layout, sender: Sender, parts: list[str]) -> Parameters | None:
    values = unpack("".join(parts), BEIDOU, layout)
    # There is no issue of data. The two times differ if the ephemeris changed within the frame.
    return Parameters(sender.satellite, values) if values["toc"] == values["toe"] else None


_D1 = NavigationMessage((1, 2, 3), partial(_read, _D1_LAYOUT))
_D2 = NavigationMessage(tuple(_D2_WIDTHS), partial(_read, _D2_LAYOUT))


def subframe_of(words: Sequence[int], slot: int) -> Part | None:
    """None if it holds no part of an ephemeris. Raises ValueError for damage."""
    if len(words) != _WORDS:
        raise ValueError(f"a subframe of {len(words)} words")
    first, *others = (f"{word & 0x3FFFFFFF:030b}" for word in words)
    bits = first[:26] + "".join(word[:22] for word in others)
    number = int(bits[15:18], 2)
    if not bits.startswith(_PREAMBLE) or not 1 <= number <= 5:
        raise ValueError("no subframe")
    time = int(bits[18:_HEADER], 2)
    body = bits[_HEADER:]
    if slot in _NOT_GEOSTATIONARY:
        frame_start = time - _D1_SECONDS * (number - 1)
        return Part(_D1, number, body, frame_start, time) if number in _D1.numbers else None
    page = int(body[:4], 2)
    if number != 1 or page not in _D2_WIDTHS:
        return None
    first_page_start = time - _D2_SECONDS * (page - 1)
    return Part(_D2, page, body[4:][: _D2_WIDTHS[page]], first_page_start, time)
