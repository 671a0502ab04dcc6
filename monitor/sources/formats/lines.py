"""Whole lines out of a stream of ASCII text."""

import codecs
from collections.abc import Iterator

from monitor.sources.tally import Tally

LONGEST_LINE = 1 << 17
TOO_LONG = f"line of over {LONGEST_LINE >> 10} KiB"
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class Lines:
    """Finds the same lines however the stream is cut into pieces, in UTF-8 or UTF-16."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._held = b""
        self._number = 0
        self._is_wide: bool | None = None
        self._after_return = False

    def feed(self, data: bytes, *, last: bool = False) -> Iterator[tuple[str, str]]:
        """The place and the text of each line that `data` completes."""
        if self._is_wide is None:
            data, self._held = self._held + data, b""
            if len(data) < len(codecs.BOM_UTF8) and not last:
                self._held = data
                return
            self._is_wide = data.startswith(_UTF16_MARKS) or data[:3].count(0) in (1, 2)
            data = data.lstrip(b"".join((codecs.BOM_UTF8, *_UTF16_MARKS)))
        if self._is_wide:
            data = data.replace(b"\0", b"")
        if data:
            ends_line = self._after_return and data.startswith(b"\n")
            self._after_return = data.endswith(b"\r")
            data = data[ends_line:]
        whole = (self._held + data).splitlines(keepends=True)
        is_open = whole and not last and not whole[-1].endswith((b"\n", b"\r"))
        self._held = whole.pop()[: LONGEST_LINE + 1] if is_open else b""
        for line in whole:
            self._number += 1
            if len(line) > LONGEST_LINE:
                self._tally.lose(TOO_LONG, f"line {self._number}")
            else:
                text = line.decode(errors="replace").strip(" \r\n")  # a tab may end an empty cell
                yield f"line {self._number}", text
