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

# Proprietary sentences ($P...) are passed over: none is read, and some carry no true checksum.
_START = re.compile(rb"\xb5\x62|\$[A-OQ-Z][A-Z0-9]{4},")
_UTF16_START = re.compile(rb"\$\0(?:[A-Z]\0){5},")  # as PowerShell redirects text
_LONGEST_START = 13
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
        self._utf16 = False
        self.frames_found = 0

    def feed(self, data: bytes, *, last: bool = False) -> list[Frame]:
        """The frames that `data` completes. With `last`, nothing is held back for more."""
        held = self._held + data
        if self._utf16 or (not self.frames_found and _UTF16_START.search(held)):
            self._utf16 = True
            held = held.replace(b"\0", b"")

        frames = []
        failed = []
        position = 0
        keep = len(held) if last else max(len(held) - _LONGEST_START, 0)
        unfinished = None
        while found := _START.search(held, position):
            start = found.start()
            is_ubx = found.group() == UBX_SYNC
            end = _ubx_end(held, start) if is_ubx else _sentence_end(held, start)
            is_whole = _ubx_is_whole if is_ubx else _sentence_is_whole
            if end <= len(held) and is_whole(held[start:end]):
                frames.append(Frame(self._offset + start, held[start:end]))
                # A false length must not hold back the live frames that follow it.
                position, keep, unfinished = end, max(keep, end), None
                continue
            if end > len(held) and unfinished is None and not last:
                unfinished = start
            failed.append((start, "damaged UBX frame" if is_ubx else "damaged NMEA sentence"))
            position = start + 1

        if unfinished is not None:
            keep = min(keep, unfinished)
        for start, cause in failed:
            if start < keep:
                self._tally.skip(cause, f"byte {self._offset + start}")
        self._held = held[keep:]
        self._offset += keep
        self.frames_found += len(frames)
        return frames


def recognises(head: bytes) -> bool:
    """Whether the start of a file holds NMEA or UBX."""
    frames = Framer(Tally()).feed(head, last=True)
    # One sentence in a comment, or a chance match in binary data, is not a receiver's output.
    return len(frames) >= 3 or 2 * sum(len(frame.data) for frame in frames) > len(head)


def _ubx_end(data: bytes, start: int) -> int:
    length = int.from_bytes(data[start + 4 : start + 6], "little")
    return start + UBX_OVERHEAD + (length if length <= MAX_UBX_PAYLOAD else 0)


def _ubx_is_whole(frame: bytes) -> bool:
    sums = list(accumulate(frame[2:-2]))
    # There is no class 0, and a run of zeros would pass the checksum.
    return frame[2] != 0 and frame[-2:] == bytes((sums[-1] % 256, sum(sums) % 256))


def _sentence_end(data: bytes, start: int) -> int:
    body = _BODY.match(data, start + 1)
    assert body is not None  # it may be empty
    return body.end() + len(b"*00")


def _sentence_is_whole(frame: bytes) -> bool:
    written = frame[-3:]
    return bool(_CHECKSUM.match(written)) and reduce(xor, frame[1:-3]) == int(written[1:], 16)
