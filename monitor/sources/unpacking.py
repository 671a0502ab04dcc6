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
_XZ_MEMORY = 256 << 20  # four times what `xz -9` needs
_MOST_LAYERS = 2  # a browser may pack a packed file again
# zipfile unpacks all that it reads of these at once, and bzip2 can hold 45 MB in 40 bytes.
_PACKED_AT_ONCE = {zipfile.ZIP_BZIP2: 40, zipfile.ZIP_LZMA: 1024}


class _XzFile(io.BufferedIOBase):
    """Unlike `lzma.LZMAFile`, this limits the dictionary that a file can ask for."""

    def __init__(self, packed: BinaryIO) -> None:
        self._packed = packed
        self._unpacker = lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY)

    def read1(self, size: int = -1, /) -> bytes:
        while True:
            data = b""
            if self._unpacker.eof:  # padding and a further stream may follow
                data = self._unpacker.unused_data.lstrip(b"\0")
                while not data and (piece := read_some(self._packed, PIECE)):
                    data = piece.lstrip(b"\0")
                if not data.startswith(b"\xfd"):
                    return b""
                self._unpacker = lzma.LZMADecompressor(lzma.FORMAT_XZ, _XZ_MEMORY)
            elif self._unpacker.needs_input and not (data := read_some(self._packed, PIECE)):
                raise EOFError
            if plain := self._unpacker.decompress(data, size):
                return plain


class _Rationed(io.BufferedReader):
    """A file that gives at most so many bytes at a time, once that is set."""

    most: int | None = None

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(min(size, self.most) if size and self.most else size)


# The first bytes of each, checked against what Python's own gzip, lzma and bz2 write.
_ARCHIVES: dict[bytes, Callable[[BinaryIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b\x08": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"\xfd7zXZ\x00": _XzFile,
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
        try:
            outcome = thread.submit(produce)
        except RuntimeError as error:  # no thread could start, as under a cap on memory
            os.close(sink)
            raise MemoryError from error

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
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
            raise InputError(
                f"{path} cannot be read as a zip or workbook: it is cut off or damaged"
            ) from error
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
        stored: BinaryIO
        shrinkage = 1.0
        if member:
            file = stack.enter_context(_Rationed(io.FileIO(path)))
            stored, shrinkage = _member(file, member, name, tally)
        elif str(path) == STDIN:
            stored = sys.stdin.buffer
        else:
            stored = stack.enter_context(Path(path).open("rb"))

        def take(most: int) -> bytes:
            data = read_some(stored, most)
            tally.bytes_read += round(len(data) * shrinkage)
            return data

        stream = stream_of(take)
        for _ in range(_MOST_LAYERS + 1):
            magic, stream = peek(stream, _MAGIC_LENGTH)
            unpack = next((kind for sign, kind in _ARCHIVES.items() if re.match(sign, magic)), None)
            if unpack:
                stream = _unpacked(stack.enter_context(unpack(stream)), name, tally)
            elif magic.startswith(_COMPRESS):
                stream = stack.enter_context(produced_by(partial(_uncompress, stream, name)))
            else:
                yield stream
                return
        raise InputError(f"{name} is packed more than {_MOST_LAYERS} times over; unpack it first")


def _member(file: _Rationed, member: str, name: str, tally: Tally) -> tuple[BinaryIO, float]:
    """A zip's member, and its stored size over its own."""
    try:
        archive = zipfile.ZipFile(file)
        entry, opened = archive.getinfo(member), archive.open(member)
    except (zipfile.BadZipFile, RuntimeError, ValueError, OSError) as error:  # or a password
        raise InputError(f"{name} cannot be unpacked ({error})") from error
    assert isinstance(opened, io.BufferedIOBase)
    file.most = _PACKED_AT_ONCE.get(entry.compress_type)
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
        except MemoryError as error:
            raise InputError(f"{name}: there is too little memory to unpack it") from error
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError) as error:
            if isinstance(error, lzma.LZMAError) and "limit" in str(error):
                raise InputError(
                    f"{name} needs over {_XZ_MEMORY >> 20} MiB of memory to unpack, which is the "
                    "limit; unpack it first, or pack it with a smaller dictionary"
                ) from error
            # Unlike a cut, damage puts what was already unpacked in doubt.
            raise InputError(f"{name}: the archive is damaged ({error})") from error

    return stream_of(take)
