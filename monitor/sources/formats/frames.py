"""Whole NMEA, UBX, RTCM 3 and SBF frames out of a byte stream that may be damaged.

The libraries' own stream readers trust a damaged length field and can lose all that follows it.
Here a candidate that fails its checksum costs only its first byte.
"""

import re
from binascii import crc_hqx
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import accumulate
from operator import xor
from typing import NamedTuple

from monitor.sources.tally import Tally

UBX_SYNC = b"\xb5\x62"
UBX_OVERHEAD = 8
MAX_UBX_PAYLOAD = 16 + 32 * 255  # the longest RXM-RAWX
_SBF_HEADER = 8
MAX_SENTENCE = 256  # the standard says 82, which many receivers exceed

# Proprietary sentences ($P...) are passed over, since some carry no true checksum. $PQGSV is GSV.
_SENTENCE_START = rb"\$(?:[A-OQ-Z][A-Z0-9]{4}|PQGSV),"
_UTF16_START = re.compile(rb"\$\0(?:[A-Z]\0){5},")  # as PowerShell redirects text
_LONGEST_START = 13
_BODY = re.compile(rb"[^$*\x00-\x1f\x7f-\xff]{0,%d}" % MAX_SENTENCE)
_LINE_ENDS = (b"\r", b"\n")
_BARE_BY_HABIT = 3  # sentences of one kind
_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}")


class Protocol(NamedTuple):
    """How one kind of frame is found."""

    start: bytes
    """A regular expression for the frame's first bytes."""
    end: Callable[[bytes, int], int]
    """Given the data and a frame's offset in it, the offset at which the frame claims to end."""
    is_whole: Callable[[bytes], bool]
    damaged: str


def _ubx_end(data: bytes, start: int) -> int:
    length = int.from_bytes(data[start + 4 : start + 6], "little")
    return start + UBX_OVERHEAD + (length if length <= MAX_UBX_PAYLOAD else 0)


def ubx_checksum(body: bytes) -> bytes:
    """The checksum of `body`, which is all that lies between the sync bytes and the checksum."""
    sums = list(accumulate(body))
    return bytes((sums[-1] % 256, sum(sums) % 256))


def _ubx_is_whole(frame: bytes) -> bool:
    # There is no class 0, and a run of zeros would pass the checksum.
    return frame[2] != 0 and frame[-2:] == ubx_checksum(frame[2:-2])


def _sentence_end(data: bytes, start: int) -> int:
    body = _BODY.match(data, start + 1)
    assert body is not None  # it may be empty
    is_bare = data[body.end() : body.end() + 1] in _LINE_ENDS
    return body.end() + (1 if is_bare else len(b"*00"))


def _sentence_is_whole(frame: bytes) -> bool:
    written = frame[-3:]
    return bool(_CHECKSUM.match(written)) and reduce(xor, frame[1:-3]) == int(written[1:], 16)


def _rtcm_end(data: bytes, start: int) -> int:
    return start + 6 + int.from_bytes(data[start + 1 : start + 3].ljust(2, b"\0"))


def _crc24_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


_CRC24 = [_crc24_of_byte(byte) for byte in range(256)]


def crc24(data: bytes) -> int:
    """CRC-24Q, of RTCM and Galileo. It is 0 for data that end in their own."""
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC24[crc >> 16 ^ byte]
    return crc


def _rtcm_is_whole(frame: bytes) -> bool:
    return crc24(frame) == 0


def _sbf_end(data: bytes, start: int) -> int:
    length = int.from_bytes(data[start + 6 : start + 8], "little")
    return start + max(0 if length % 4 else length, _SBF_HEADER)


def _sbf_is_whole(frame: bytes) -> bool:
    written = int.from_bytes(frame[2:4], "little")
    return len(frame) > _SBF_HEADER and crc_hqx(frame[4:], 0) == written


# The binary protocols' sync bytes and checksums were checked against pyubx2 1.4.0 (calc_checksum),
# pyrtcm 1.2.1 (calc_crc24q) and pysbf2 1.0.7 (calc_crc), and the length fields of RTCM and SBF
# against those libraries' readers. NMEA's framing was not checked against a source.
NMEA = Protocol(_SENTENCE_START, _sentence_end, _sentence_is_whole, "damaged NMEA sentence")
UBX = Protocol(UBX_SYNC, _ubx_end, _ubx_is_whole, "damaged UBX frame")
RTCM = Protocol(rb"\xd3[\x00-\x03]", _rtcm_end, _rtcm_is_whole, "damaged RTCM frame")
SBF = Protocol(rb"\$@", _sbf_end, _sbf_is_whole, "damaged SBF block")
PROTOCOLS = (NMEA, UBX, RTCM, SBF)


class Frame(NamedTuple):
    """One message, from its first byte to its checksum, or to its line end if it has none."""

    offset: int
    data: bytes
    protocol: Protocol

    @property
    def is_ubx(self) -> bool:
        return self.protocol is UBX


class _Habits:
    """Learns which kinds of NMEA sentence a device writes without a checksum.

    Some devices write no checksums, or only that of RMC. From any other device, a sentence without
    one is damaged.
    """

    def __init__(self) -> None:
        self._checked: set[bytes] = set()
        self._bare: dict[bytes, set[int]] = {}

    def accepts(self, frame: Frame) -> bool:
        kind = frame.data[3:6]
        if frame.protocol.is_whole(frame.data):
            if frame.protocol is NMEA:
                self._checked.add(kind)
            return True
        is_bare = frame.protocol is NMEA and frame.data.endswith(_LINE_ENDS)
        if not is_bare or b"*" in frame.data or kind in self._checked:
            return False
        offsets = self._bare.setdefault(kind, set())  # A frame may be looked at again.
        if len(offsets) < _BARE_BY_HABIT:
            offsets.add(frame.offset)
        return not self._checked or (
            len(offsets) == _BARE_BY_HABIT and frame.offset >= max(offsets)
        )


class Framer:
    """Finds the same frames however the stream is cut into pieces."""

    def __init__(self, tally: Tally, protocols: Sequence[Protocol] = (NMEA, UBX)) -> None:
        self._tally = tally
        self._protocols = protocols
        # An empty group after each start tells which it is, and keeps the search fast.
        self._start = re.compile(b"|".join(b"%s()" % protocol.start for protocol in protocols))
        self._held = b""
        self._offset = 0
        self._utf16 = False
        self._habits = _Habits()
        self.frames_found = 0

    @property
    def settled(self) -> int:
        """No frame that is yet to be found starts before this offset."""
        return self._offset

    def feed(self, data: bytes, *, last: bool = False) -> Iterator[Frame]:
        """The frames that `data` completes. With `last`, nothing is held back for more.

        Damage is counted in its turn among them, which tells the epoch that it belongs to.
        """
        held = self._held + data
        if self._utf16 or (not self.frames_found and _UTF16_START.search(held)):
            self._utf16 = True
            held = held.replace(b"\0", b"")

        frames = []
        failed = []
        position = 0
        keep = len(held) if last else max(len(held) - _LONGEST_START, 0)
        unfinished = None
        while found := self._start.search(held, position):
            start = found.start()
            protocol = self._protocols[(found.lastindex or 1) - 1]
            end = protocol.end(held, start)
            frame = Frame(self._offset + start, held[start:end], protocol)
            if end <= len(held) and self._habits.accepts(frame):
                frames.append(frame)
                # A false length must not hold back the live frames that follow it.
                position, keep, unfinished = end, max(keep, end), None
                continue
            if end > len(held) and unfinished is None and not last:
                unfinished = start
            failed.append((start, protocol.damaged))
            position = start + 1

        if unfinished is not None:
            keep = min(keep, unfinished)
        damage = deque((self._offset + start, cause) for start, cause in failed if start < keep)
        self._held = held[keep:]
        self._offset += keep
        self.frames_found += len(frames)
        return self._in_turn(frames, damage)

    def _in_turn(self, frames: list[Frame], damage: deque[tuple[int, str]]) -> Iterator[Frame]:
        for frame in (*frames, None):
            while damage and (frame is None or damage[0][0] < frame.offset):
                offset, cause = damage.popleft()
                self._tally.lose(cause, f"byte {offset}")
            if frame:
                yield frame
