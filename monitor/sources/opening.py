"""Files and standard input as plain bytes, whether or not they were compressed."""

import bz2
import gzip
import io
import logging
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from monitor.errors import InputError
from monitor.sources.reading import Tally

logger = logging.getLogger(__name__)

STDIN = "-"
CUT_ARCHIVE = "the end of a cut-off archive"
_MAGIC_LENGTH = 10
_ARCHIVES: dict[bytes, Callable[[BinaryIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b\x08": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
}


class _Stream(io.RawIOBase):
    """A stream made of a function that returns the next bytes, or none at the end."""

    def __init__(self, take: Callable[[int], bytes]) -> None:
        self._take = take

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._take(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def stream_of(take: Callable[[int], bytes]) -> BinaryIO:
    """The stream whose bytes come from `take(most)`."""
    return io.BufferedReader(_Stream(take))


def read_some(stream: BinaryIO, most: int) -> bytes:
    """Like `read`, but a pipe hands over what it has without waiting for the rest."""
    data: bytes = getattr(stream, "read1", stream.read)(most)
    return data


def peek(stream: BinaryIO, size: int) -> tuple[bytes, BinaryIO]:
    """The first bytes, and a stream that still begins with them. Works on a pipe."""
    head = stream.read(size)
    held = io.BytesIO(head)
    return head, stream_of(lambda most: held.read(most) or read_some(stream, most))


def display_name(path: Path | str) -> str:
    """What messages call this input."""
    return "standard input" if str(path) == STDIN else str(path)


@contextmanager
def open_binary(path: Path | str, tally: Tally) -> Iterator[BinaryIO]:
    """Open a file, or "-", for reading from start to end. The stream cannot seek.

    Compression is recognised by content. An archive that is cut off yields what it has.
    """
    with ExitStack() as stack:
        stored = (
            sys.stdin.buffer if str(path) == STDIN else stack.enter_context(Path(path).open("rb"))
        )

        def take(most: int) -> bytes:
            data = read_some(stored, most)
            tally.bytes_read += len(data)
            return data

        magic, stream = peek(stream_of(take), _MAGIC_LENGTH)
        for pattern, unpack in _ARCHIVES.items():
            if re.match(pattern, magic):
                archive = stack.enter_context(unpack(stream))
                stream = _unpacked(archive, display_name(path), tally)
        yield stream


def _unpacked(archive: io.BufferedIOBase, name: str, tally: Tally) -> BinaryIO:
    ended = False

    def take(most: int) -> bytes:
        nonlocal ended
        try:
            return b"" if ended else archive.read1(most)
        except EOFError:
            ended = True
            logger.warning("%s: the archive is cut off; reading what it holds", name)
            tally.skip(CUT_ARCHIVE, name)
            return b""
        except (gzip.BadGzipFile, zlib.error, lzma.LZMAError, OSError) as error:
            # Unlike a cut, damage puts what was already unpacked in doubt.
            raise InputError(f"{name}: the archive is damaged ({error})") from error

    return stream_of(take)
