"""The end of a file that another program is writing."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import BinaryIO

_COMPARED = 4096  # bytes


class Tail:
    """Reads on from where it left off. A file that is not there reads as empty."""

    def __init__(self, opened: Callable[[], AbstractContextManager[BinaryIO]]) -> None:
        """`opened` gives the file for each read."""
        self._opened = opened
        self.position = 0
        self._last_bytes = b""

    def read(self, most: int) -> bytes:
        """What has been added since the last read."""
        data = self._read_at(self.position, most)
        self.position += len(data)
        self._last_bytes = (self._last_bytes + data[-_COMPARED:])[-_COMPARED:]
        return data

    def skip_to_end(self) -> bool:
        """Pass over what is in the file already, and say whether there was any."""
        try:
            with self._opened() as file:
                end = file.seek(0, os.SEEK_END)
        except FileNotFoundError:
            return False
        if end <= self.position:
            return False
        self.position = end
        self._last_bytes = self._read_at(max(end - _COMPARED, 0), min(end, _COMPARED))
        return True

    def was_rewritten(self) -> bool:
        """The size alone would miss a file that was truncated and has grown back."""
        size = len(self._last_bytes)
        return self._read_at(self.position - size, size) != self._last_bytes

    def _read_at(self, start: int, size: int) -> bytes:
        try:
            with self._opened() as file:
                file.seek(start)
                return file.read(size)
        except FileNotFoundError:
            return b""
