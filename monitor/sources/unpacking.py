"""Files and standard input as plain bytes, whether or not they were compressed."""

import bz2
import gzip
import io
import logging
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePath
from typing import Any, BinaryIO

from monitor.errors import InputError, import_extra
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

STDIN = "-"
CUT_ARCHIVE = "the end of a cut-off archive"
MAX_UNPACKED = 2 << 30
"""Bytes, for a zip or a container of tables."""
PIECE = 1 << 16
"""Bytes that stay in the processor's cache while one stream hands them to the next."""
_MAGIC_LENGTH = 10
_ZIP = b"PK\x03\x04"
_COMPRESS = b"\x1f\x9d"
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
        data = self._take(min(len(buffer), PIECE))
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
    return head, unread(head, stream)


def unread(head: bytes, stream: BinaryIO) -> BinaryIO:
    """The stream as it was before `head` was read from it."""
    held = io.BytesIO(head)
    return stream_of(lambda most: held.read(most) or read_some(stream, most))


@contextmanager
def produced_by(write: Callable[[BinaryIO], None]) -> Iterator[BinaryIO]:
    """What `write` writes, as it is written: flat memory for a library that cannot be read from.

    Its failure is raised where the stream ends.
    """
    source, sink = os.pipe()

    def produce() -> None:
        with os.fdopen(sink, "wb") as output:
            write(output)

    # The pipe closes first, which ends a writer whose reader has left early.
    with ThreadPoolExecutor(1) as thread, os.fdopen(source, "rb") as pipe:
        outcome = thread.submit(produce)

        def take(most: int) -> bytes:
            if not (data := read_some(pipe, most)):
                outcome.result()
            return data

        yield stream_of(take)


def zip_members(path: Path) -> list[str]:
    """The files in a zip, and none for any other file."""
    if not path.is_file():
        return []
    with path.open("rb") as file:
        if file.read(len(_ZIP)) != _ZIP:
            return []
        try:
            entries = zipfile.ZipFile(file).infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            return []
    check_unpacked_size(sum(entry.file_size for entry in entries), str(path))
    return [e.filename for e in entries if not (e.is_dir() or e.filename.startswith("__MACOSX/"))]


def check_unpacked_size(size: int, name: str) -> None:
    """A small file can unpack to more than any memory or disk holds."""
    if size > MAX_UNPACKED:
        raise InputError(
            f"{name} unpacks to over {MAX_UNPACKED / 2**30:g} GiB, which is the limit; "
            "split it, or give its contents as plain files or CSV"
        )


def bare_name(name: str) -> str:
    """A file's or a member's own name, without its endings.

    >>> bare_name("logs/G07.csv.gz"), bare_name("logs.zip:G09.txt")
    ('G07', 'G09')
    """
    path = PurePath(re.sub(r".*\.\w+:", "", name))
    return PurePath(path.stem).stem if path.suffix in (".gz", ".xz", ".bz2") else path.stem


def display_name(path: Path | str, member: str | None = None) -> str:
    """What messages call this input."""
    if member:
        return f"{path}:{member}"
    return "standard input" if str(path) == STDIN else str(path)


@contextmanager
def open_binary(path: Path | str, tally: Tally, member: str | None = None) -> Iterator[BinaryIO]:
    """Open a file, a zip's member or "-", for reading from start to end. The stream cannot seek.

    Compression is recognised by content. An archive that is cut off yields what it has.
    """
    name = display_name(path, member)
    with ExitStack() as stack:
        stored = (
            sys.stdin.buffer if str(path) == STDIN else stack.enter_context(Path(path).open("rb"))
        )
        shrinkage = 1.0
        if member:
            stored, shrinkage = _member(stored, member, name, tally)

        def take(most: int) -> bytes:
            data = read_some(stored, most)
            tally.bytes_read += round(len(data) * shrinkage)
            return data

        magic, stream = peek(stream_of(take), _MAGIC_LENGTH)
        for pattern, unpack in _ARCHIVES.items():
            if re.match(pattern, magic):
                archive = stack.enter_context(unpack(stream))
                stream = _unpacked(archive, name, tally)
        if magic.startswith(_COMPRESS):
            stream = stack.enter_context(produced_by(partial(_uncompress, stream, name)))
        yield stream


def _member(file: BinaryIO, member: str, name: str, tally: Tally) -> tuple[BinaryIO, float]:
    """A zip's member, and its stored size over its own."""
    try:
        archive = zipfile.ZipFile(file)
        entry, opened = archive.getinfo(member), archive.open(member)
    except (zipfile.BadZipFile, RuntimeError, ValueError, OSError) as error:  # or a password
        raise InputError(f"{name} cannot be unpacked ({error})") from error
    assert isinstance(opened, io.BufferedIOBase)
    return _unpacked(opened, name, tally), entry.compress_size / max(entry.file_size, 1)


def _uncompress(packed: BinaryIO, name: str, plain: BinaryIO) -> None:
    try:
        import_extra("ncompress", "rinex").decompress(packed, plain)
    except ValueError as error:
        raise InputError(f"{name}: the archive is damaged ({error})") from error


def _unpacked(archive: io.BufferedIOBase, name: str, tally: Tally) -> BinaryIO:
    ended = False

    def take(most: int) -> bytes:
        nonlocal ended
        try:
            return b"" if ended else archive.read1(most)
        except EOFError:
            ended = True
            if not tally.is_quiet:
                logger.warning("%s: the archive is cut off; reading what it holds", name)
            tally.skip(CUT_ARCHIVE, name)
            return b""
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError) as error:
            # Unlike a cut, damage puts what was already unpacked in doubt.
            raise InputError(f"{name}: the archive is damaged ({error})") from error

    return stream_of(take)
