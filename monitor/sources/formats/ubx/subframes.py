"""Ephemerides and ionosphere coefficients from RXM-SFRBX, and from the older RXM-SFRB.

The frames' layouts were checked against RTKLIB 2.4.3 b34 (ublox.c: decode_rxmsfrbx,
decode_rxmsfrb). The signals' ids are those of `numbering`.
"""

from collections import defaultdict
from struct import unpack

from monitor.gnss.atmosphere import Klobuchar
from monitor.sources.formats.numbering import legacy_ubx_channel, ubx_channel
from monitor.sources.formats.parameters import Parameters
from monitor.sources.formats.ubx import beidou, galileo, glonass, gps
from monitor.sources.formats.ubx.parts import Collector, NavigationMessage, Part, Sender

DAMAGED = "damaged navigation message in UBX"
_SFRBX = b"\x02\x13"
_SFRB = b"\x02\x11"
_SFRBX_HEADER = 8
_SFRB_HEADER = 2
_GLONASS_ID = 6
_FREQUENCY_NUMBER_OFFSET = 7
_LNAV_PARITY = 6  # bits


def holds_subframe(frame: bytes) -> bool:
    return frame[2:4] in (_SFRBX, _SFRB)


class SubframeReader:
    """Reads the frames of one receiver, whose checksums hold."""

    def __init__(self) -> None:
        self._collectors: dict[NavigationMessage, Collector] = defaultdict(Collector)

    def read(self, frame: bytes) -> Parameters | Klobuchar | None:
        """What this frame completes. Raises ValueError for a damaged one."""
        payload = frame[6:-2]
        if not payload:  # a poll
            return None
        sender, found = _sfrbx(payload) if frame[2:4] == _SFRBX else _sfrb(payload)
        if isinstance(found, Part):
            return self._collectors[found.message].add(sender, found)
        return found


def _sfrbx(payload: bytes) -> tuple[Sender, Part | Klobuchar | None]:
    gnss, slot, signal, frequency, count = payload[:5]
    words = _words(payload, _SFRBX_HEADER, count)
    if gnss == _GLONASS_ID:
        sender = Sender("R", slot, frequency - _FREQUENCY_NUMBER_OFFSET)
        is_named = slot == glonass.UNKNOWN_SLOT or ubx_channel(gnss, slot, signal)
        return sender, glonass.string_of(words) if is_named else None
    channel = ubx_channel(gnss, slot, signal) or "?"
    sender = Sender(channel[0], slot)
    match sender.system, signal:
        case ("G" | "J", 0) | ("J", 12) if _is_lnav(words):
            return sender, gps.subframe_of([word >> _LNAV_PARITY for word in words], sender.system)
        case "E", 0 | 1 | 5:
            return sender, galileo.inav_word_of(words)
        case "E", 3:
            return sender, galileo.fnav_page_of(words)
        case "C", 0 | 1 | 2 | 3 | 4 | 10:
            return sender, beidou.subframe_of(words, slot)
    return sender, None


def _is_lnav(words: tuple[int, ...]) -> bool:
    """Older receivers give every signal the id 0. CNAV has its preamble two bits further up."""
    return len(words) == gps.WORDS and words[0] >> 24 != gps.PREAMBLE


def _sfrb(payload: bytes) -> tuple[Sender, Part | Klobuchar | None]:
    words = _words(payload, _SFRB_HEADER, gps.WORDS)
    channel = legacy_ubx_channel(payload[1]) or "?"
    sender = Sender(channel[0], payload[1])
    return sender, gps.subframe_of(words, "G") if sender.system == "G" else None


def _words(payload: bytes, start: int, count: int) -> tuple[int, ...]:
    if len(payload) != start + 4 * count:
        raise ValueError(f"{count} words in {len(payload)} bytes")
    return unpack(f"<{count}I", payload[start:])
