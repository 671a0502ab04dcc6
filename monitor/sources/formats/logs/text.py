"""Bytes in any encoding, with any line ends, as numbered runs of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.errors import InputError

MAX_LINE_BYTES = 1 << 24
UNDECODED = "\N{REPLACEMENT CHARACTER}"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # first, since UTF-16's mark is the start of it
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip, which only `replay` reads",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"MATLAB 5": "a MAT-file, which only `replay` reads",
    b"PAR1\x15": "a Parquet file, which only `replay` reads",
    b"\x93NUMPY": "a NumPy file, which only `replay` reads",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it first",
}
# A row may begin with a spreadsheet error, such as #N/A or #DIV/0!.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


class Line(NamedTuple):
    """A line that holds something, and its number from 1."""

    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.text) is not None


class Chunk(NamedTuple):
    """Lines that each end in LF. They stay bytes, which the fast path takes as they are."""

    first: int
    """The number of the first line."""
    data: bytes

    def lines(self, most: int = -1) -> Iterator[Line]:
        """The lines that are not blank, among the first `most`."""
        for number, raw in enumerate(self.data.split(b"\n", most)[:-1], self.first):
            # Undecodable bytes do no harm in a title or a unit; in a name they are refused.
            text = raw.decode(errors="replace").lstrip("\ufeff")
            if text and not text.isspace():
                yield Line(number, text)

    def after(self, number: int) -> "Chunk":
        """Without the line `number` and those before it."""
        if number < self.first:
            return self
        return Chunk(number + 1, self.data.split(b"\n", number + 1 - self.first)[-1])


class LineCutter:
    """Takes a log's bytes in any pieces, and hands back the lines that they complete."""

    def __init__(self, encoding: str | None) -> None:
        self._stated = encoding
        self._start: bytes | None = b""  # held until there is enough to tell the encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._rest = b""
        self._after_return = False
        self._number = 1

    def feed(self, data: bytes, last: bool = False) -> Chunk:
        """The whole lines so far. An unfinished one waits for its end."""
        data = self._as_utf8(data, last)
        if data:
            split_pair = self._after_return and data.startswith(b"\n")
            self._after_return = data.endswith(b"\r")
            data = data[1:] if split_pair else data
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        data = self._rest + data
        end = data.rfind(b"\n") + 1
        chunk, self._rest = Chunk(self._number, data[:end]), data[end:]
        # Several times as fast as bytes.count, which shows in a long log.
        self._number += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if len(self._rest) > MAX_LINE_BYTES:
            raise InputError(
                f"line {self._number} is over {MAX_LINE_BYTES >> 20} MiB long; "
                "a log has one row or message on each line"
            )
        return chunk

    def unfinished(self) -> Chunk:
        """What follows the last line end, as a line."""
        return Chunk(self._number, self._rest + b"\n")

    def _as_utf8(self, data: bytes, last: bool) -> bytes:
        if self._start is None:
            return self._decoder.decode(data, last).encode() if self._decoder else data
        self._start += data
        if len(self._start) < len(codecs.BOM_UTF32) and not last:
            return b""
        start, self._start = self._start, None
        for magic, what in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise InputError(f"this is {what}")
        encoding = _encoding_of(start, self._stated)
        if encoding != "utf-8":
            self._decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        try:
            text = self._as_utf8(start, last)
        except UnicodeError as error:
            raise InputError(f"--encoding {encoding} does not fit: {error}") from None
        if len(_CONTROL.findall(text[:4096])) > len(text[:4096]) / 20:
            raise InputError(
                "this is binary data of an unknown kind: "
                "not a text log, NMEA, UBX, RTCM 3, SBF or a GNSS-SDR tracking dump"
            )
        return text


def _encoding_of(start: bytes, stated: str | None) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside each ASCII character.
    if re.match(rb"([\t-~]\0){2}", start):
        return "utf-16-le"
    if re.match(rb"(\0[\t-~]){2}", start):
        return "utf-16-be"
    return stated or "utf-8"
