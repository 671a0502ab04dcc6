"""Whole NMEA and UBX frames out of a byte stream that may be damaged.

The libraries' own stream readers trust a damaged length field and can lose all that follows it.
Here a candidate that fails its checksum costs only its first byte.
"""

import re
from functools import reduce
from itertools import accumulate
from operator import xor
from typing import NamedTuple

from monitor.sources.reading import Tally

UBX_SYNC = b"\xb5\x62"
UBX_OVERHEAD = 8
MAX_UBX_PAYLOAD = 16 + 32 * 255  # the longest RXM-RAWX
MAX_SENTENCE = 256  # the standard says 82, which many receivers exceed

_START = re.compile(rb"\xb5\x62|\$[A-Z][A-Z0-9]{3,9},")
_LONGEST_START = 12
_BODY = re.compile(rb"[^$*\x00-\x1f\x7f-\xff]{0,%d}" % MAX_SENTENCE)
_CHECKSUM = re.compile(rb"\*[0-9A-Fa-f]{2}")


class Frame(NamedTuple):
    """One sentence from `$` to its checksum, or one UBX message."""

    offset: int
    data: bytes

    @property
    def is_ubx(self) -> bool:
        return self.data.startswith(UBX_SYNC)


class Framer:
    """Finds the same frames however the stream is cut into pieces."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._held = b""
        self._offset = 0

    def feed(self, data: bytes, *, last: bool = False) -> list[Frame]:
        """The frames that `data` completes. With `last`, nothing is held back for more."""
        held = self._held + data
        frames = []
        position = 0
        while found := _START.search(held, position):
            start = found.start()
            is_ubx = found.group() == UBX_SYNC
            end = _ubx_end(held, start) if is_ubx else _sentence_end(held, start)
            if end > len(held) and not last:
                position = start
                break
            candidate = held[start:end]
            if end <= len(held) and (_ubx_is_whole if is_ubx else _sentence_is_whole)(candidate):
                frames.append(Frame(self._offset + start, candidate))
                position = end
            else:
                cause = "damaged UBX frame" if is_ubx else "damaged NMEA sentence"
                self._tally.skip(cause, f"byte {self._offset + start}")
                position = start + 1
        else:
            position = len(held) if last else max(position, len(held) - _LONGEST_START)
        self._held = held[position:]
        self._offset += position
        return frames


def recognises(head: bytes) -> bool:
    """Whether the start of a file holds NMEA or UBX."""
    return bool(Framer(Tally()).feed(head, last=True))


def _ubx_end(data: bytes, start: int) -> int:
    length = int.from_bytes(data[start + 4 : start + 6], "little")
    return start + UBX_OVERHEAD + (length if length <= MAX_UBX_PAYLOAD else 0)


def _ubx_is_whole(frame: bytes) -> bool:
    sums = list(accumulate(frame[2:-2]))
    return frame[-2:] == bytes((sums[-1] % 256, sum(sums) % 256))


def _sentence_end(data: bytes, start: int) -> int:
    body = _BODY.match(data, start + 1)
    assert body is not None  # it may be empty
    return body.end() + len(b"*00")


def _sentence_is_whole(frame: bytes) -> bool:
    written = frame[-3:]
    return bool(_CHECKSUM.match(written)) and reduce(xor, frame[1:-3]) == int(written[1:], 16)
