"""Galileo's navigation messages: I/NAV on E1-B and E5b, and F/NAV on E5a.

The layouts were checked against RTKLIB 2.4.3 b34 (ublox.c: decode_enav; rcvraw.c:
decode_gal_inav_eph, decode_gal_fnav_eph), and F/NAV's also against GNSS-SDR (Galileo_FNAV.h).
"""

from collections.abc import Sequence
from functools import partial

from monitor.sources.formats.bit_fields import GALILEO, Layout, unpack
from monitor.sources.formats.frames import crc24
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.ubx.parts import NavigationMessage, Part, Sender

_WORDS = 8
_CLOCK = ("toc", "af0", "af1", "af2")
_IONOSPHERE = 41  # bits
# Each starts after its type and its IODnav, where it has one.
_INAV_WORDS: tuple[Layout, ...] = (
    (16, "toe", "mean_anomaly", "eccentricity", "root_axis"),
    (16, "node", "inclination", "perigee", "inclination_rate"),
    (16, "node_rate", "extra_motion", "cuc", "cus", "crc", "crs", "sisa"),
    (16, "slot", "cic", "cis", *_CLOCK),
    (6, _IONOSPHERE, "bgd_e5a", "bgd_e5b", "health", "week"),
)
_FNAV_PAGES: tuple[Layout, ...] = (
    (6, "slot", 10, *_CLOCK, "sisa", _IONOSPHERE, "bgd_e5a", "e5a_status", "week", 20,
     "e5a_validity"),
    (16, "mean_anomaly", "node_rate", "eccentricity", "root_axis", "node", "inclination_rate"),
    (16, "inclination", "perigee", "extra_motion", "cuc", "cus", "crc", "crs", "toe"),
    (16, "cic", "cis"),
)  # fmt: skip
_FNAV_TIME_AT = {1: 167, 2: 194, 3: 186, 4: 189}
_INAV_TIME_AT = 85  # in word 5


def _read(layouts: tuple[Layout, ...], sender: Sender, parts: list[str]) -> Parameters:
    values: dict[str, float] = {}
    for bits, layout in zip(parts, layouts, strict=True):
        values |= unpack(bits, GALILEO, layout)
    if values["slot"] != sender.slot:
        raise ValueError("another satellite's message")
    return Parameters(sender.satellite, values)


_INAV = NavigationMessage((1, 2, 3, 4, 5), partial(_read, _INAV_WORDS))
_FNAV = NavigationMessage((1, 2, 3, 4), partial(_read, _FNAV_PAGES))


def inav_word_of(words: Sequence[int]) -> Part | None:
    """From an even and an odd page. None if it is of no use. Raises ValueError for damage."""
    bits = _bits_of(words)
    even = bits[:114]
    odd = bits[128:234]
    if even[0] != "0" or odd[0] != "1":
        raise ValueError("pages out of order")
    if "1" in (even[1], odd[1]):  # an alert page
        return None
    _check(even + odd)
    word = even[2:] + odd[2:18]
    number = int(word[:6], 2)
    if number == 5:
        return Part(_INAV, number, word, issue=None, time=int(word[_INAV_TIME_AT:][:20], 2))
    return Part(_INAV, number, word, word[6:16], time=None) if 1 <= number <= 4 else None


def fnav_page_of(words: Sequence[int]) -> Part | None:
    """None if it is of no use. Raises ValueError for damage."""
    page = _bits_of(words)[:238]
    _check(page)
    number = int(page[:6], 2)
    if number not in _FNAV.numbers:
        return None
    issue = page[12:22] if number == 1 else page[6:16]
    time = int(page[_FNAV_TIME_AT[number] :][:20], 2)
    return Part(_FNAV, number, page, issue, time)


def _bits_of(words: Sequence[int]) -> str:
    if len(words) < _WORDS:  # some receivers add a ninth
        raise ValueError(f"a page of {len(words)} words")
    return "".join(f"{word:032b}" for word in words)


def _check(bits: str) -> None:
    """They end in their CRC."""
    if crc24(int(bits, 2).to_bytes(4 * _WORDS)):
        raise ValueError("a wrong CRC")
